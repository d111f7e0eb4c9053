"""Each experiment's doubts, bound and last upload, workers' deadlines, and webhooks' messages.

The first list of experiments fills in the doubts of older rows.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("experiments", sa.Column("assurance", sa.Text))
    op.add_column("settings", sa.Column("last_upload", sa.Text))
    op.add_column(
        "webhooks", sa.Column("withdrawals", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("workers", sa.Column("due_at", sa.Double))
    op.create_index("ix_workers_due", "workers", ["due_at"])
    # No worker has answered since their experiment last changed, and each gets 15 minutes more.
    op.execute(
        "UPDATE workers SET due_at = 900 + (SELECT CASE WHEN updated_at > workers.joined_at "
        "THEN updated_at ELSE workers.joined_at END FROM experiments WHERE id = experiment_id)"
    )
