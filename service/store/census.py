"""Counts what the database holds, for the metrics."""

from typing import NamedTuple

from sqlalchemy import func, select

from .tables import experiments
from .transaction import Transaction
from .webhooks import Outbox

_COUNT_BY_STATE = select(experiments.c.state, func.count()).group_by(experiments.c.state)


class Census(NamedTuple):
    """The experiments in each state, and the messages that wait for a webhook."""

    experiments: dict[str, int]
    pending: int


def take_census(transaction: Transaction) -> Census:
    by_state = dict(transaction.connection.execute(_COUNT_BY_STATE).all())
    return Census(by_state, Outbox(transaction).count_pending())
