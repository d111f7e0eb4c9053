"""The schema. Each change here needs a migration. Times are Unix seconds."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
    text,
)
from sqlalchemy.schema import SchemaItem

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)


def _per_experiment(name: str, *parts: SchemaItem, **options: Any) -> Table:
    """A table whose key starts with `experiment_id`, and whose rows go with their experiment."""
    owner = ForeignKey("experiments.id", ondelete="CASCADE")
    key = Column("experiment_id", Integer, owner, primary_key=True)
    return Table(name, metadata, key, *parts, **options)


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
    # The queries, cells, pages and raters tables hold the log up to this version.
    Column("folded", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("answered", BigInteger, nullable=False),
    Column("outstanding", BigInteger, nullable=False),
    Column("next_expiry", Double),
    Column("created_at", Double, nullable=False),
    Column("updated_at", Double, nullable=False),
    Column("checkpoint", Text, nullable=False),
    # The last answer, or the owner's last change that should bring some. Null before either.
    Column("active_at", Double),
    # The last answer, import or period alone.
    Column("answered_at", Double),
    # Drawn afresh whenever the log grows. After a restore or a failover, ids and versions are
    # used again for other steps, and only this tells the two histories apart.
    Column("stamp", BigInteger, nullable=False, server_default="0"),
    # Set while a long change is under way: see reservations.py.
    Column("reserved_by", BigInteger),
    Column("reserved_until", Double),
    # The `doubts` and `delta_bound` for a list, as JSON. Null in rows from before schema 0004.
    Column("assurance", Text),
    sqlite_autoincrement=True,
)

# Apart from the row above, because labels can run to megabytes.
settings = _per_experiment(
    "settings",
    Column("requested", Text, nullable=False),
    # What has changed since, as JSON. Null if nothing has.
    Column("amendments", Text),
    # How the dashboard read the last file of totals, as JSON: see uploads.py.
    Column("last_upload", Text),
)

_HAS_KEY = text("ask_key IS NOT NULL")

# Append-only. The step with version v took its experiment from v - 1 to v. Those past the
# experiment's own version belong to a long change that has not been committed.
log = _per_experiment(
    "log",
    Column("version", BigInteger, primary_key=True),
    Column("logged_at", Double, nullable=False),
    Column("step", Text, nullable=False),
    # The Idempotency-Key of the ask that this step served, and what that ask was for.
    Column("ask_key", Text),
    Column("ask", Text),
    # The experiment's stamp before this step was written. Null in steps from before schema 0003.
    Column("follows", BigInteger),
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
queries = _per_experiment(
    "queries",
    Column("page", Text, primary_key=True),
    Column("open", Integer, nullable=False),
    Column("leases", Text, nullable=False),
    Index("ix_queries_open", "experiment_id", sqlite_where=HAS_OPEN, postgresql_where=HAS_OPEN),
)

cells = _per_experiment(
    "cells",
    Column("slot", Integer, primary_key=True),
    Column("i", Integer, nullable=False),
    Column("j", Integer, nullable=False),
    Column("samples", BigInteger, nullable=False),
    Column("total", Double, nullable=False),
    Column("squares", Double, nullable=False),
    Column("outstanding", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# Cells from slot 1, as compressed rows of a `CellTable`. A row in `cells` is newer.
cell_blocks = _per_experiment(
    "cell_blocks",
    Column("block", Integer, primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)

# What a ledger knows beyond its cells, as JSON: see psne.ledger.registers.
pages = _per_experiment(
    "pages",
    Column("key", Text, primary_key=True),
    Column("page", Text, nullable=False),
)

raters = _per_experiment(
    "raters",
    Column("rater", Text, primary_key=True),
    *(
        Column(count, BigInteger, nullable=False)
        for count in ("samples", "skips", "lefts", "rights", "timed", "hasty")
    ),
    Column("log_seconds", Double, nullable=False),
)

# A few hundred points of each experiment's way to its verdict.
progress = _per_experiment(
    "progress",
    Column("version", BigInteger, primary_key=True),
    Column("logged_at", Double, nullable=False),
    Column("answered", BigInteger, nullable=False),
    Column("leader", Text, nullable=False),
    Column("evidence", Double, nullable=False),
    Column("needed", Double, nullable=False),
    Column("settled", Integer, nullable=False),
    Column("rivals", Integer, nullable=False),
)

# A revoked key keeps its row, so that a database that has had a key is never open again.
api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("name", Text),
    Column("role", Text, nullable=False),
    # A name and not a reference, since a key may be made before its experiment.
    Column("experiment", Text),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_id", Text, ForeignKey(api_keys.c.id), nullable=False),
    Column("expires_at", Double, nullable=False),
)

imports = _per_experiment(
    "imports",
    # The step that ended it.
    Column("version", BigInteger, primary_key=True),
    Column("batch", Text),
    Column("votes", Integer, nullable=False),
    Column("in_order", Text, nullable=False),
    Column("in_any_order", Text, nullable=False),
    Column("opening", Text),
    Column("file", Text, nullable=False),
    Column("counted", Text, nullable=False),
    Column("has_ids", Boolean, nullable=False),
)

item_sets = _per_experiment(
    "item_sets",
    # Of the items as they were sent, without the contents of options added since.
    Column("digest", Text, nullable=False),
    # Of any one prompt or content.
    Column("largest_bytes", Integer, nullable=False),
)
items = _per_experiment(
    "items",
    Column("item", Integer, primary_key=True),
    Column("id", Text, nullable=False),
    Column("prompt", Text, nullable=False),
)
contents = _per_experiment(
    "contents",
    Column("item", Integer, primary_key=True),
    Column("option", Integer, primary_key=True),
    Column("content", Text, nullable=False),
)

links = _per_experiment(
    "links",
    Column("digest", Text, primary_key=True),
    Column("rater", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    UniqueConstraint("digest"),
)

# Which browser tab has each pair of the rater page. `call` numbers that tab's requests, which can
# cross. The pair is taken back at `due_at`, unless the tab is heard from first.
holds = _per_experiment(
    "holds",
    Column("query_id", Text, primary_key=True),
    Column("tab", Text, nullable=False),
    Column("call", BigInteger, nullable=False),
    Column("due_at", Double, nullable=False),
)

# `id` is the SHA-256 of the file. Its row is written last, so it vouches for all of its parts.
media = _per_experiment(
    "media",
    Column("id", Text, primary_key=True),
    Column("type", Text, nullable=False),
    Column("bytes", BigInteger, nullable=False),
)
media_parts = _per_experiment(
    "media_parts",
    Column("id", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

comments = _per_experiment(
    "comments",
    Column("query_id", Text, primary_key=True),
    Column("comment", Text, nullable=False),
)

# `token` is in the study link, which is posted for a crowd to see and so is kept as it is.
# `secret` never leaves the server: each worker's own link follows from it.
crowds = _per_experiment(
    "crowds",
    Column("token", Text, nullable=False),
    Column("secret", Text, nullable=False),
    Column("settings", Text, nullable=False),
    UniqueConstraint("token"),
)
workers = _per_experiment(
    "workers",
    Column("rater", Text, primary_key=True),
    Column("joined_at", Double, nullable=False),
    Column("progress", Text, nullable=False),
    # When the server must act unasked, to see that the worker has left or to void their votes.
    Column("due_at", Double),
    Index("ix_workers_due", "due_at"),
)

# The secret is kept as it is, since signing needs it.
webhooks = _per_experiment(
    "webhooks",
    Column("url", Text, nullable=False),
    Column("secret", Text, nullable=False),
    # Whether its receiver has asked to be told when a verdict is withdrawn.
    Column("withdrawals", Boolean, nullable=False, server_default=false()),
)
# Pending while it has a `next_attempt_at`. Without that or a `delivered_at`, it has failed.
deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Text, primary_key=True),
    Column(
        "experiment_id",
        Integer,
        ForeignKey("webhooks.experiment_id", ondelete="CASCADE"),
        nullable=False,
    ),
    Column("version", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_attempt_at", Double),
    Column("delivered_at", Double),
    Column("last_result", Text),
    Index("ix_deliveries_experiment", "experiment_id", "version"),
    Index("ix_deliveries_due", "next_attempt_at"),
)
