"""Amendments, raters' totals and progress."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import owned, required

revision = "0002"
down_revision = "0001"

_COUNTS = ("samples", "skips", "lefts", "rights", "timed", "hasty")


def upgrade() -> None:
    op.add_column("settings", sa.Column("amendments", sa.Text))
    op.create_table(
        "raters",
        *owned("raters", "rater"),
        *required(rater=sa.Text, **dict.fromkeys(_COUNTS, sa.BigInteger), log_seconds=sa.Double),
    )
    op.create_table(
        "progress",
        *owned("progress", "version"),
        *required(version=sa.BigInteger, logged_at=sa.Double, answered=sa.BigInteger),
        *required(leader=sa.Text, evidence=sa.Double, needed=sa.Double),
        *required(settled=sa.Integer, rivals=sa.Integer),
    )
