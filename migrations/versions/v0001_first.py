"""Experiments with their log, queries and cells; API keys; webhooks."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import owned, owner, required

revision = "0001"
down_revision = None


def upgrade() -> None:
    _experiments()
    _keys()
    _webhooks()


def _experiments() -> None:
    op.create_table(
        "experiments",
        *required(id=sa.Integer, name=sa.Text, kind=sa.Text, algorithm=sa.Text),
        *required(delta=sa.Double, epsilon=sa.Double),
        sa.Column("budget", sa.BigInteger),
        *required(version=sa.BigInteger, folded=sa.BigInteger, state=sa.Text),
        *required(answered=sa.BigInteger, outstanding=sa.BigInteger),
        sa.Column("next_expiry", sa.Double),
        *required(created_at=sa.Double, updated_at=sa.Double, checkpoint=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_experiments"),
        sa.UniqueConstraint("name", name="uq_experiments_name"),
        sqlite_autoincrement=True,
    )
    op.create_table("settings", *owned("settings"), *required(requested=sa.Text))
    op.create_table(
        "log",
        *owned("log", "version"),
        *required(version=sa.BigInteger, logged_at=sa.Double, step=sa.Text),
        sa.Column("ask_key", sa.Text),
        sa.Column("ask", sa.Text),
    )
    has_key = sa.text("ask_key IS NOT NULL")
    op.create_index(
        "ix_log_ask_key",
        "log",
        ["experiment_id", "ask_key"],
        unique=True,
        sqlite_where=has_key,
        postgresql_where=has_key,
    )
    op.create_table(
        "queries",
        *owned("queries", "page"),
        *required(page=sa.Text, open=sa.Integer, leases=sa.Text),
    )
    is_open = sa.text("open > 0")
    op.create_index(
        "ix_queries_open",
        "queries",
        ["experiment_id"],
        sqlite_where=is_open,
        postgresql_where=is_open,
    )
    op.create_table(
        "cells",
        *owned("cells", "slot"),
        *required(slot=sa.Integer, i=sa.Integer, j=sa.Integer, samples=sa.BigInteger),
        *required(total=sa.Double, squares=sa.Double, outstanding=sa.BigInteger),
        sqlite_with_rowid=False,
    )


def _keys() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("experiment", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
    )


def _webhooks() -> None:
    op.create_table(
        "webhooks",
        owner("webhooks", "experiments.id"),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("experiment_id", name="pk_webhooks"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text, nullable=False),
        owner("deliveries", "webhooks.experiment_id"),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("next_attempt_at", sa.Double),
        sa.Column("delivered_at", sa.Double),
        sa.Column("last_result", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
    )
    op.create_index("ix_deliveries_experiment", "deliveries", ["experiment_id", "version"])
    op.create_index("ix_deliveries_due", "deliveries", ["next_attempt_at"])
