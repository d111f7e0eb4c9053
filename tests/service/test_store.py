"""The schema, opening a database, and what is kept in memory."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from psne_service.cache import LedgerCache, Live
from psne_service.errors import StartupError
from psne_service.store import Database, Head, statements
from psne_service.store.schema import VERSION_TABLE
from psne_service.store.sqlite import Sqlite
from psne_service.store.tables import metadata
from sqlalchemy import create_engine

from psne.ledger import Ledger
from psne.settings import Settings
from tests.service.calls import DUEL, sql


def test_migrations_build_the_declared_tables(database, tmp_path):
    Database(str(database))
    migrated, declared = (create_engine(f"sqlite:///{f}") for f in (database, tmp_path / "d.db"))
    with migrated.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []
    # Alembic compares neither primary keys, nor index conditions, nor SQLite's table options.
    metadata.create_all(declared)
    ddl = f"SELECT sql FROM sqlite_master WHERE sql NOT LIKE '%{VERSION_TABLE}%' ORDER BY name"
    assert sql(database, ddl) == sql(tmp_path / "d.db", ddl)


def test_commits_are_synced_to_a_write_ahead_log(database):
    Database(str(database))
    with Sqlite(str(database)).writing() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_loading_open_queries_does_not_scan_the_closed_ones(database):
    Database(str(database))
    statement = re.sub(r":\w+", "1", str(statements.READ_OPEN_QUERIES))
    assert "ix_queries_open" in str(sql(database, f"EXPLAIN QUERY PLAN {statement}"))


def test_servers_that_start_together_migrate_once(database):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(Database, [str(database)] * 4))
    assert len(sql(database, f"SELECT * FROM {VERSION_TABLE}")) == 1


@pytest.mark.parametrize("prefix", ["", "sqlite:///"])
def test_database_is_a_path_or_a_url(tmp_path, prefix):
    file = tmp_path / "50% of é #1?.db"
    Database(f"{prefix}{file}")
    assert sql(file, "SELECT * FROM experiments") == []


def newer(database):
    Database(str(database))
    sql(database, f"UPDATE {VERSION_TABLE} SET version_num = '9999'")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (newer, "newer release"),
        (lambda file: sql(file, "CREATE TABLE invoices (id)"), "another program"),
        (lambda file: file.write_text("left,right,winner\n" * 50), "not a database"),
    ],
)
def test_unusable_database_is_refused_untouched(database, make, cause):
    make(database)
    before = database.read_bytes()
    with pytest.raises(StartupError, match=cause):
        Database(str(database))
    assert database.read_bytes() == before


def test_read_only_database_is_refused_at_the_start(database):
    Database(str(database))
    # Unlike file modes, this mark in SQLite's header makes it read-only for root too.
    with database.open("r+b") as file:
        file.seek(18)
        file.write(b"\x03")
    with pytest.raises(StartupError, match="readonly"):
        Database(str(database))


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        (":memory:", "path of a file"),
        ("missing/psne.db", "folder does not exist"),
        (".", "unable to open"),
        ("mysql://me:hunter2@localhost/db", "only SQLite"),
    ],
)
def test_unusable_location_is_explained(location, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StartupError, match=cause) as raised:
        Database(location)
    assert "hunter2" not in str(raised.value)


def test_full_cache_drops_the_ledger_used_longest_ago():
    live = Live(Head(1, 0), Ledger.start(Settings.parse({"name": "any", **DUEL})))
    cache = LedgerCache(capacity=2 * live.weight)
    for name in "abac":
        with cache.desk(name) as desk:
            desk.live = live
    kept = []
    for name in "abc":
        with cache.desk(name) as desk:
            kept.append(desk.live is not None)
    assert kept == [True, False, True]
