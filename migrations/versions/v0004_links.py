"""Raters' links."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import owned, required

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "links",
        *owned("links", "digest"),
        *required(digest=sa.Text, rater=sa.Text, created_at=sa.Double),
        sa.Column("revoked_at", sa.Double),
        sa.UniqueConstraint("digest", name="uq_links_digest"),
    )
