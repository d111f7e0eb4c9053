"""The dashboard's sessions."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import required

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "sessions",
        *required(digest=sa.Text, key_id=sa.Text, expires_at=sa.Double),
        sa.PrimaryKeyConstraint("digest", name="pk_sessions"),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name="fk_sessions_key_id"),
    )
