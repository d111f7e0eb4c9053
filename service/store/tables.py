"""The schema. Each change here needs a migration. Times are Unix seconds."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)


def experiment_id() -> Column[Any]:
    owner = ForeignKey("experiments.id", ondelete="CASCADE")
    return Column("experiment_id", Integer, owner, primary_key=True)


# The row that every step locks and rewrites. It holds all that a list shows.
experiments = Table(
    "experiments",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("algorithm", Text, nullable=False),
    Column("delta", Double, nullable=False),
    Column("epsilon", Double, nullable=False),
    Column("budget", BigInteger),
    Column("version", BigInteger, nullable=False),
    # The queries, cells and raters tables hold the log up to this version.
    Column("folded", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("answered", BigInteger, nullable=False),
    Column("outstanding", BigInteger, nullable=False),
    Column("next_expiry", Double),
    Column("created_at", Double, nullable=False),
    Column("updated_at", Double, nullable=False),
    Column("checkpoint", Text, nullable=False),
    # Caches trust an id and a version, so an id must never be used again.
    sqlite_autoincrement=True,
)

# Apart from the row above, because labels can run to megabytes.
settings = Table(
    "settings",
    metadata,
    experiment_id(),
    Column("requested", Text, nullable=False),
    # What has changed since, as JSON. Null if nothing has.
    Column("amendments", Text),
)

_HAS_KEY = text("ask_key IS NOT NULL")

# Append-only. The step with version v took its experiment from v - 1 to v.
log = Table(
    "log",
    metadata,
    experiment_id(),
    Column("version", BigInteger, primary_key=True),
    Column("logged_at", Double, nullable=False),
    Column("step", Text, nullable=False),
    # The Idempotency-Key of the ask that this step served, and what that ask was for.
    Column("ask_key", Text),
    Column("ask", Text),
    Index(
        "ix_log_ask_key",
        "experiment_id",
        "ask_key",
        unique=True,
        sqlite_where=_HAS_KEY,
        postgresql_where=_HAS_KEY,
    ),
)

# Literal, since a partial index serves only a query that repeats its condition.
HAS_OPEN = text("open > 0")

# Queries and their fates, as JSON, several to a row: a row for each would cost more than all the
# rest of a large batch. `open` counts those that are neither answered nor expired.
queries = Table(
    "queries",
    metadata,
    experiment_id(),
    Column("page", Text, primary_key=True),
    Column("open", Integer, nullable=False),
    Column("leases", Text, nullable=False),
    Index("ix_queries_open", "experiment_id", sqlite_where=HAS_OPEN, postgresql_where=HAS_OPEN),
)

cells = Table(
    "cells",
    metadata,
    experiment_id(),
    Column("slot", Integer, primary_key=True),
    Column("i", Integer, nullable=False),
    Column("j", Integer, nullable=False),
    Column("samples", BigInteger, nullable=False),
    Column("total", Double, nullable=False),
    Column("squares", Double, nullable=False),
    Column("outstanding", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

raters = Table(
    "raters",
    metadata,
    experiment_id(),
    Column("rater", Text, primary_key=True),
    *(
        Column(count, BigInteger, nullable=False)
        for count in ("samples", "skips", "lefts", "rights", "timed", "hasty")
    ),
    Column("log_seconds", Double, nullable=False),
)

# A few hundred points of each experiment's way to its verdict.
progress = Table(
    "progress",
    metadata,
    experiment_id(),
    Column("version", BigInteger, primary_key=True),
    Column("logged_at", Double, nullable=False),
    Column("answered", BigInteger, nullable=False),
    Column("leader", Text, nullable=False),
    Column("evidence", Double, nullable=False),
    Column("needed", Double, nullable=False),
    Column("settled", Integer, nullable=False),
    Column("rivals", Integer, nullable=False),
)
