"""Which browser tab holds each pair of the rater page, and until when."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import bindparam, delete, select, text

from .tables import experiments, holds
from .transaction import Head, Transaction

_OWN = holds.c.experiment_id == bindparam("experiment")
_LISTED = holds.c.query_id.in_(bindparam("ids", expanding=True))
_IS_DUE = holds.c.due_at <= bindparam("now")
_READ = select(*holds.c["query_id", "tab", "call", "due_at"]).where(_OWN, _LISTED)
_DROP = delete(holds).where(_OWN, _LISTED)
_DROP_DUE = delete(holds).where(_OWN, _IS_DUE).returning(holds.c.query_id)
_FIND_DUE = select(experiments.c.name).join_from(holds, experiments).where(_IS_DUE).distinct()
_UPSERT = text(
    """
    INSERT INTO holds (experiment_id, query_id, tab, call, due_at)
    VALUES (:experiment, :query_id, :tab, :call, :due_at)
    ON CONFLICT (experiment_id, query_id) DO UPDATE SET
        tab = excluded.tab, call = excluded.call, due_at = excluded.due_at
    """
)


class Hold(NamedTuple):
    tab: str
    call: int
    due_at: float


def holds_on(transaction: Transaction, head: Head, query_ids: Collection[str]) -> dict[str, Hold]:
    if not query_ids:
        return {}
    found = transaction.connection.execute(_READ, {"experiment": head.id, "ids": list(query_ids)})
    return {query_id: Hold(*hold) for query_id, *hold in found}


def put_holds(transaction: Transaction, head: Head, changed: Mapping[str, Hold]) -> None:
    rows = [{"experiment": head.id, "query_id": k, **hold._asdict()} for k, hold in changed.items()]
    if rows:
        transaction.connection.execute(_UPSERT, rows)


def drop_holds(transaction: Transaction, head: Head, query_ids: Collection[str]) -> None:
    if query_ids:
        transaction.connection.execute(_DROP, {"experiment": head.id, "ids": list(query_ids)})


def drop_due_holds(transaction: Transaction, head: Head, now: float) -> list[str]:
    """Drops the holds that are due, and returns their queries' ids."""
    return list(transaction.connection.scalars(_DROP_DUE, {"experiment": head.id, "now": now}))


def experiments_with_due_holds(transaction: Transaction, now: float) -> list[str]:
    return list(transaction.connection.scalars(_FIND_DUE, {"now": now}))
