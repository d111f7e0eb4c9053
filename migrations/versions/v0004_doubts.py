"""Each experiment's doubts and bound, for the list. The first list fills in older rows."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("experiments", sa.Column("assurance", sa.Text))
