"""Counts what the database holds, for the metrics."""

from sqlalchemy import func, select

from .tables import deliveries, experiments
from .transaction import Transaction

_COUNT_BY_STATE = select(experiments.c.state, func.count()).group_by(experiments.c.state)
_COUNT_PENDING = select(func.count()).where(deliveries.c.next_attempt_at.is_not(None))


def take_census(transaction: Transaction) -> tuple[dict[str, int], int]:
    """Counts the experiments in each state, and the messages that wait for a webhook."""
    execute = transaction.connection.execute
    return dict(execute(_COUNT_BY_STATE).all()), execute(_COUNT_PENDING).scalar_one()
