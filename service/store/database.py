"""Opens a database, and hands out transactions on it."""

import logging
import re
import weakref
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from sqlalchemy import Connection, Engine, Table, func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from ..errors import RefusalError, StartupError, UnavailableError
from . import migrate
from .sqlite import Sqlite
from .statements import PING
from .tables import deliveries, experiments
from .transaction import Transaction

logger = logging.getLogger(__name__)

_POSTGRES_URL = re.compile(r"postgres(ql)?(\+psycopg)?://")
# Another database's URL, or a mistyped one of ours. It may hold a password.
_NOT_A_PATH = re.compile(r"://|:.*@|password\s*=")


class Backend(Protocol):
    """Each block is one transaction, committed if it ends without an error."""

    engine: Engine
    # For messages, so never a URL.
    name: str

    def reading(self) -> AbstractContextManager[Connection]: ...
    def writing(self, claiming: str | None = None) -> AbstractContextManager[Connection]: ...
    def migrating(self) -> AbstractContextManager[Connection]: ...

    def lift_time_limits(self, connection: Connection) -> None:
        """For the rest of its transaction."""

    def continue_ids(self, connection: Connection, tables: Iterable[Table]) -> None:
        """After rows were inserted with their ids, give new rows higher ones."""

    def check_writable(self) -> None:
        """Waits for no other writer."""

    def refusal(self, error: BaseException | None) -> RefusalError:
        """For an error of the driver's."""


class Database:
    """Opening one creates or migrates it. `location` is a path, or a URL."""

    def __init__(self, location: str) -> None:
        self._backend = backend_for(location)
        # Closing the last connection folds SQLite's write-ahead log into the one file.
        weakref.finalize(self, self._backend.engine.dispose)
        try:
            self._migrate()
        except (StartupError, UnavailableError, OSError) as error:
            name = self._backend.name
            raise StartupError(f"cannot use the database {name!r}: {error}") from error

    def reading(self) -> AbstractContextManager[Transaction]:
        """Sees one snapshot throughout."""
        return self._as_transaction(self._backend.reading())

    def writing(self, claiming: str | None = None) -> AbstractContextManager[Transaction]:
        """Once the block has ended without an error, its changes are durable.

        Blocks that claim the same name take turns, even if it has no row to lock yet.
        """
        return self._as_transaction(self._backend.writing(claiming))

    def check_health(self) -> None:
        """Raises unless an answer could be stored."""
        with self._explaining_failure():
            self._backend.check_writable()
        with self.reading() as transaction:
            transaction.connection.execute(PING).all()

    def close(self) -> None:
        self._backend.engine.dispose()

    def _migrate(self) -> None:
        try:
            with self._backend.reading() as connection:
                migrate.check(connection)
            with self._backend.migrating() as connection:
                migrate.upgrade(connection)
        except DBAPIError as error:
            remedy = "give a psne database that you can reach and write"
            raise StartupError(f"{cause_of(error)}; {remedy}") from error
        finally:
            self.close()

    @contextmanager
    def _as_transaction(self, begun: AbstractContextManager[Connection]) -> Iterator[Transaction]:
        with self._explaining_failure(), begun as connection:
            yield Transaction(connection)

    @contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            logger.error("The database failed: %s", cause_of(error))
            raise self._backend.refusal(error.orig) from error
        except PoolTimeoutError as error:
            logger.error("Every connection to the database is in use")
            raise UnavailableError from error


def backend_for(location: str) -> Backend:
    if _POSTGRES_URL.match(location):
        # Importing the driver takes a tenth of a second, which SQLite's users need not wait.
        from .postgres import Postgres

        return Postgres(location)
    path = location.removeprefix("sqlite:///")
    if _NOT_A_PATH.search(path):
        raise StartupError(
            "database: only SQLite and PostgreSQL are supported; "
            "give a path, or postgresql://USER:PASSWORD@HOST:PORT/NAME"
        )
    return Sqlite(path)


def cause_of(error: DBAPIError) -> str:
    """PostgreSQL's further lines can quote a row, and a row can hold a secret."""
    return str(error.orig).partition("\n")[0]


_COUNT_BY_STATE = select(experiments.c.state, func.count()).group_by(experiments.c.state)
_COUNT_PENDING = select(func.count()).where(deliveries.c.next_attempt_at.is_not(None))


def take_census(transaction: Transaction) -> tuple[dict[str, int], int]:
    """Counts the experiments in each state, and the messages that wait for a webhook."""
    execute = transaction.connection.execute
    return dict(execute(_COUNT_BY_STATE).all()), execute(_COUNT_PENDING).scalar_one()
