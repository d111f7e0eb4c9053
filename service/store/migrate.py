"""Brings a database to the schema of this release."""

import threading
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, column, inspect, select, table, update

from ..errors import StartupError

VERSION_TABLE = "psne_schema"

_revision = table(VERSION_TABLE, column("version_num"))
# Alembic keeps the migration in progress in module globals.
_alembic_lock = threading.Lock()


def versions() -> list[str]:
    """Every version of the schema, this release's first."""
    return [script.revision for script in ScriptDirectory(_scripts()).walk_revisions()]


def version_of(connection: Connection) -> str | None:
    """None unless the database is psne's."""
    has_table = inspect(connection).has_table(VERSION_TABLE)
    return connection.scalar(select(_revision)) if has_table else None


def check(connection: Connection) -> None:
    """Refuse a database that is another program's, or a newer release's. Writes nothing."""
    tables = inspect(connection).get_table_names()
    if VERSION_TABLE not in tables:
        if tables:
            raise StartupError("it holds another program's tables; choose another database")
        return
    if not set(versions()).issuperset(connection.scalars(select(_revision))):
        raise StartupError("it comes from a newer release of psne; upgrade psne")


def upgrade(connection: Connection, version: str = "head") -> None:
    """The caller holds the write lock, so servers that start together migrate once."""
    # A newer release may have been among them.
    check(connection)
    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", _scripts().replace("%", "%%"))
    with _alembic_lock:
        command.upgrade(config, version)
    # A read-only database should fail now, and not at the first answer.
    connection.execute(update(_revision).values(version_num=_revision.c.version_num))


def _scripts() -> str:
    return str(files("psne_migrations"))
