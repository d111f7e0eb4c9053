"""What is particular to SQLite: its file, its pragmas and its single writer."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Table, create_engine, event

from ..errors import PATIENCE_SECONDS, RefusalError, StartupError, UnavailableError, holding
from . import troubles

# The first with upserts.
_OLDEST = (3, 24)
# SQLite's own default, of 1,000 pages.
_LONGEST_LOG_BYTES = 4 * 1024 * 1024
_TROUBLES: dict[int, Callable[[], RefusalError]] = {
    sqlite3.SQLITE_READONLY: troubles.read_only,
    sqlite3.SQLITE_FULL: troubles.full,
    sqlite3.SQLITE_CORRUPT: troubles.damaged,
    sqlite3.SQLITE_NOTADB: troubles.damaged,
    sqlite3.SQLITE_ERROR: troubles.unsupported,
    sqlite3.SQLITE_TOOBIG: troubles.unsupported,
}


class Sqlite:
    def __init__(self, path: str) -> None:
        if path in ("", ":memory:"):
            raise StartupError("database: answers must outlive the server; give the path of a file")
        if sqlite3.sqlite_version_info < _OLDEST:
            raise StartupError(
                f"database: this Python has SQLite {sqlite3.sqlite_version}, and psne needs "
                f"{_OLDEST[0]}.{_OLDEST[1]} or later; use a newer Python, or PostgreSQL"
            )
        self.file = file = Path(os.path.realpath(os.path.expanduser(path)))
        self._opened_as: os.stat_result | None = None
        if not os.path.isdir(file.parent):
            raise StartupError(f"database: the folder of {path!r} does not exist; create it first")
        self.name = path
        self.engine = create_engine(
            URL.create("sqlite", database=str(file)),
            # Without an isolation level the driver leaves BEGIN to us.
            connect_args={"isolation_level": None, "timeout": PATIENCE_SECONDS},
            max_overflow=-1,
            hide_parameters=True,
        )
        event.listen(self.engine, "connect", _configure)
        # SQLite makes a writer wait by sleeping and polling; our own threads queue here instead.
        self._writer = threading.Lock()

    def migrating(self) -> AbstractContextManager[Connection]:
        self._use_write_ahead_log()
        return self.writing()

    def _use_write_ahead_log(self) -> None:
        """Switch to WAL, which the file remembers, so that readers never wait for the writer."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        with closing(self.engine.raw_connection()) as connection:
            while True:
                try:
                    connection.cursor().execute("PRAGMA journal_mode = WAL").fetchall()
                    return
                except sqlite3.OperationalError as error:
                    # This pragma does not wait for another server that is starting.
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise StartupError(f"{error}; check its permissions") from error
                    time.sleep(0.01)

    def reading(self) -> AbstractContextManager[Connection]:
        """Sees one snapshot throughout."""
        return self._transaction("BEGIN")

    @contextmanager
    def writing(self, claiming: str | None = None) -> Iterator[Connection]:
        """Claims all at the start, since a reader that turns writer fails without waiting."""
        with holding(self._writer):
            self._checkpoint_long_log()
            with self._transaction("BEGIN IMMEDIATE") as connection:
                self.check_writable()
                yield connection

    def lift_time_limits(self, connection: Connection) -> None:
        """SQLite has no time limits."""

    def continue_ids(self, connection: Connection, tables: Iterable[Table]) -> None:
        """SQLite continues its ids by itself."""

    def check_writable(self) -> None:
        """SQLite would go on writing to a file that has lost its name, and nobody would read it."""
        try:
            found = self.file.stat()
        except FileNotFoundError:
            raise troubles.moved() from None
        self._opened_as = self._opened_as or found
        if not os.path.samestat(found, self._opened_as):
            raise troubles.moved()

    def refusal(self, error: BaseException | None) -> RefusalError:
        if str(error).startswith(("no such table", "no such column")):
            return troubles.without_tables()
        # The higher bytes only refine the code.
        return _TROUBLES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, UnavailableError)()

    def _checkpoint_long_log(self) -> None:
        """Move the write-ahead log into the file, while no process can write.

        SQLite's own checkpoints run after the lock is released. Up to version 3.51.2, a commit
        at that moment can be lost: https://sqlite.org/wal.html#walresetbug.
        """
        try:
            is_long = os.path.getsize(f"{self.file}-wal") > _LONGEST_LOG_BYTES
        except FileNotFoundError:
            return
        if is_long:
            with self._transaction("BEGIN IMMEDIATE"), self.engine.connect() as other:
                other.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql(begin)
            yield connection
            try:
                connection.commit()
            except BaseException:
                # A failed COMMIT can leave its transaction open, for the next user to commit.
                connection.invalidate()
                raise


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    # On macOS, a plain fsync leaves the data in the drive's cache.
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA wal_autocheckpoint = 0")
    # The first commit after a checkpoint cuts the log back, so its size says when the next is due.
    connection.execute(f"PRAGMA journal_size_limit = {_LONGEST_LOG_BYTES}")
