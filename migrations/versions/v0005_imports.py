"""What is remembered of each import."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import owned, required

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "imports",
        *owned("imports", "version"),
        *required(version=sa.BigInteger),
        sa.Column("batch", sa.Text),
        *required(votes=sa.Integer, in_order=sa.Text, in_any_order=sa.Text),
        sa.Column("opening", sa.Text),
        *required(file=sa.Text, counted=sa.Text, has_ids=sa.Boolean),
    )
