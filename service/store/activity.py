"""What an experiment last did, read without loading its ledger."""

from sqlalchemy import Integer, bindparam, func, or_, select

from .tables import experiments, log, progress
from .transaction import Head, Transaction

# Asks and expiries go on while nobody answers, so they are no sign of life.
_SIGNS_OF_LIFE = ("answered", "import_ended", "halted", "budget_raised", "options_changed")
# Past this many steps without a sign, the last point of progress stands in for it.
_STEPS_SEARCHED = 1000

_experiment = bindparam("experiment", type_=Integer)
# Quotes in users' text are escaped in the log, so no label can match.
_LAST_SIGN = (
    select(log.c.logged_at)
    .where(log.c.experiment_id == _experiment, log.c.version > bindparam("after"))
    .where(or_(*(log.c.step.contains(f'"type":"{kind}"') for kind in _SIGNS_OF_LIFE)))
    .order_by(log.c.version.desc())
    .limit(1)
)
_LAST_LEADER = (
    select(progress.c.leader)
    .where(progress.c.experiment_id == _experiment)
    .order_by(progress.c.version.desc())
    .limit(1)
)
_LAST_ACTIVITY = select(
    func.coalesce(
        _LAST_SIGN.scalar_subquery(),
        _LAST_LEADER.with_only_columns(progress.c.logged_at).scalar_subquery(),
        experiments.c.created_at,
    )
).where(experiments.c.id == _experiment)


def last_activity(transaction: Transaction, head: Head) -> float:
    """When it was last answered, or else created, resumed or otherwise given cause to be."""
    which = {"experiment": head.id, "after": head.version - _STEPS_SEARCHED}
    at: float = transaction.connection.execute(_LAST_ACTIVITY, which).scalar_one()
    return at


def charted_leader(transaction: Transaction, head: Head) -> str | None:
    """As of the last point of progress, and there is one for every verdict."""
    leader: str | None = transaction.connection.scalar(_LAST_LEADER, {"experiment": head.id})
    return leader
