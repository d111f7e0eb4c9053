import re
import shutil
import sqlite3
from contextlib import ExitStack, closing
from functools import partial

import anyio
import pytest
from fastapi.testclient import TestClient
from psne_service.app import create_app
from psne_service.config import AppConfig
from psne_service.store import Database
from psne_service.store.tables import metadata
from psne_service.usecases.turns import watcher
from psne_service.webhooks import courier
from psne_service.webhooks.sender import Sender
from sqlalchemy import Engine, event

from tests.support import databases
from tests.support.api import Study
from tests.support.receiver import Receiver
from tests.support.watching import ALLOW_LOOPBACK

# What SQLite has learnt since 3.24, the oldest version that the server accepts.
NEWER_SQL = re.compile(
    r"\b(RETURNING|NULLS (FIRST|LAST)|(RIGHT|FULL)( OUTER)? JOIN|(DROP|RENAME) COLUMN|MATERIALIZED"
    r"|DISTINCT FROM|GENERATED ALWAYS|VACUUM INTO)\b|\b(OVER|FILTER|IIF|CONCAT|UNIXEPOCH) ?\(|->"
    r"|^UPDATE [^(]* FROM ",
    re.IGNORECASE,
)
MOST_PARAMETERS = 999


@pytest.fixture(autouse=True)
def _oldest_sqlite(monkeypatch):
    """Makes a statement fail in any test, if it would fail on the oldest SQLite."""

    def check(connection, _cursor, statement, *_):
        if connection.dialect.name == "sqlite":
            assert not NEWER_SQL.search(statement), statement
            assert statement.count("?") <= MOST_PARAMETERS, statement

    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 24, 0))
    event.listen(Engine, "before_cursor_execute", check)
    yield
    event.remove(Engine, "before_cursor_execute", check)


class Clock:
    now = 1_800_000_000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


def may_begin_migrated(request):
    """Migrating takes longer than most tests. The store's tests and real servers still do it."""
    return "start" in request.fixturenames and request.path.parent.name != "store"


@pytest.fixture(scope="session")
def migrated_sqlite_file(tmp_path_factory):
    Database(str(file := tmp_path_factory.mktemp("migrated") / "psne.db"))
    return file


@pytest.fixture(scope="session")
def migrated_postgres_database(postgres_server):
    with databases.temporary(postgres_server) as url:
        Database(url)
        yield url, databases.outline(url)


@pytest.fixture
def sqlite_file(request, sqlite_file):
    if may_begin_migrated(request):
        shutil.copy(request.getfixturevalue("migrated_sqlite_file"), sqlite_file)
    return sqlite_file


@pytest.fixture
def postgres_url(request, reused_postgres_database):
    if not may_begin_migrated(request):
        databases.empty(reused_postgres_database)
        return reused_postgres_database
    url, outline = request.getfixturevalue("migrated_postgres_database")
    if databases.outline(url) == outline:
        databases.disconnect_others(url)
        tables = reversed(metadata.sorted_tables)
        databases.sql(url, "; ".join(f"DELETE FROM {table.name}" for table in tables))
    else:
        # The last test broke the schema on purpose.
        databases.empty(url)
    return url


@pytest.fixture
def start_on(clock):
    with ExitStack() as stack:

        def start_on(database, **options):
            app = create_app(str(database), clock=clock)
            return stack.enter_context(TestClient(app, "http://127.0.0.1:8000", **options))

        yield start_on


@pytest.fixture
def start(database, start_on):
    """Starts another app on the same database, with nothing in its memory."""
    return partial(start_on, database)


@pytest.fixture
def http(start):
    return start()


@pytest.fixture
def study(http):
    return Study(http)


@pytest.fixture
def allow_loopback(monkeypatch):
    for name, value in ALLOW_LOOPBACK.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def opened(database):
    with closing(Database(str(database))) as opened:
        yield opened


@pytest.fixture
def deliver(opened, clock):
    """One poll of a new courier, to the end of the attempts that it starts."""

    async def poll():
        sender = Sender(AppConfig.read().webhook_allowed_networks)
        async with anyio.create_task_group() as tasks:
            await courier.Courier(opened, clock, sender).start_due(tasks)

    return lambda: anyio.run(poll)


@pytest.fixture(autouse=True)
def _idle_couriers(monkeypatch):
    """An app delivers nothing by itself, so that each test decides when."""
    monkeypatch.setattr(courier, "POLL_SECONDS", 3600)
    monkeypatch.setattr(watcher, "POLL_SECONDS", 3600)
