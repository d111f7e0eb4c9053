"""Webhooks and their deliveries."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _owner(table: str, target: str) -> sa.Column[int]:
    owner = sa.ForeignKey(target, name=f"fk_{table}_experiment_id", ondelete="CASCADE")
    return sa.Column("experiment_id", sa.Integer, owner, nullable=False)


def upgrade() -> None:
    op.create_table(
        "webhooks",
        _owner("webhooks", "experiments.id"),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("experiment_id", name="pk_webhooks"),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text, nullable=False),
        _owner("deliveries", "webhooks.experiment_id"),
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
