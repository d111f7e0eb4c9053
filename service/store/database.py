"""Opens a database, and hands out transactions on it."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from ..errors import StartupError, UnavailableError
from . import schema
from .sqlite import Sqlite
from .transaction import Transaction

logger = logging.getLogger(__name__)


class Database:
    """Opening one creates or migrates it. `location` is a path, or a URL."""

    def __init__(self, location: str) -> None:
        path = location.removeprefix("sqlite:///")
        if "://" in path:
            # Not echoed, since a URL may hold a password.
            raise StartupError("database: only SQLite is supported; give a path, or sqlite:///PATH")
        try:
            self._backend = Sqlite(path)
            self._migrate()
        except (StartupError, OSError) as error:
            raise StartupError(f"cannot use the database {path!r}: {error}") from error

    def reading(self) -> AbstractContextManager[Transaction]:
        return _as_transaction(self._backend.reading())

    def writing(self) -> AbstractContextManager[Transaction]:
        """Once the block has ended without an error, its changes are durable."""
        return _as_transaction(self._backend.writing())

    def close(self) -> None:
        self._backend.engine.dispose()

    def _migrate(self) -> None:
        try:
            with self._backend.reading() as connection:
                schema.check(connection)
            self._backend.prepare()
            with self._backend.writing() as connection:
                schema.migrate(connection)
        except DBAPIError as error:
            raise StartupError(f"{error.orig}; give a psne database that you can write") from error
        finally:
            self.close()


@contextmanager
def _as_transaction(begun: AbstractContextManager[Connection]) -> Iterator[Transaction]:
    try:
        with begun as connection:
            yield Transaction(connection)
    except DBAPIError as error:
        logger.error("The database failed: %s", error.orig)
        raise UnavailableError from error
