"""Raters and what they see, amendments, imports, and the dashboard."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import owned, required

revision = "0002"
down_revision = "0001"

_COUNTS = ("samples", "skips", "lefts", "rights", "timed", "hasty")


def upgrade() -> None:
    _add_raters()
    _add_items()
    _add_amendments()
    _add_dashboard()


def _add_raters() -> None:
    op.create_table(
        "raters",
        *owned("raters", "rater"),
        *required(rater=sa.Text, **dict.fromkeys(_COUNTS, sa.BigInteger), log_seconds=sa.Double),
    )
    op.create_table(
        "links",
        *owned("links", "digest"),
        *required(digest=sa.Text, rater=sa.Text, created_at=sa.Double),
        sa.Column("revoked_at", sa.Double),
        sa.UniqueConstraint("digest", name="uq_links_digest"),
    )


def _add_items() -> None:
    op.create_table(
        "item_sets", *owned("item_sets"), *required(digest=sa.Text, largest_bytes=sa.Integer)
    )
    op.create_table(
        "items", *owned("items", "item"), *required(item=sa.Integer, id=sa.Text, prompt=sa.Text)
    )
    op.create_table(
        "contents",
        *owned("contents", "item", "option"),
        *required(item=sa.Integer, option=sa.Integer, content=sa.Text),
    )


def _add_amendments() -> None:
    op.add_column("settings", sa.Column("amendments", sa.Text))
    op.create_table(
        "imports",
        *owned("imports", "version"),
        *required(version=sa.BigInteger),
        sa.Column("batch", sa.Text),
        *required(votes=sa.Integer, in_order=sa.Text, in_any_order=sa.Text),
        sa.Column("opening", sa.Text),
        *required(file=sa.Text, counted=sa.Text, has_ids=sa.Boolean),
    )


def _add_dashboard() -> None:
    op.create_table(
        "progress",
        *owned("progress", "version"),
        *required(version=sa.BigInteger, logged_at=sa.Double, answered=sa.BigInteger),
        *required(leader=sa.Text, evidence=sa.Double, needed=sa.Double),
        *required(settled=sa.Integer, rivals=sa.Integer),
    )
    op.create_table(
        "sessions",
        *required(digest=sa.Text, key_id=sa.Text, expires_at=sa.Double),
        sa.PrimaryKeyConstraint("digest", name="pk_sessions"),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name="fk_sessions_key_id"),
    )
