"""Items and their contents."""

import sqlalchemy as sa
from alembic import op
from psne_migrations.columns import owned, required

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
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
