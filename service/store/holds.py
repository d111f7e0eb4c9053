"""Which browser tab holds each pair of the rater page, and until when."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import bindparam, delete, select

from .statements import IDS, own, upsert
from .tables import experiments, holds
from .transaction import Head, Transaction

_LISTED = holds.c.query_id.in_(IDS)
_IS_DUE = holds.c.due_at <= bindparam("now")
_READ = select(*holds.c["query_id", "tab", "call", "due_at"]).where(own(holds), _LISTED)
_DROP = delete(holds).where(own(holds), _LISTED)
_READ_DUE = select(holds.c.query_id).where(own(holds), _IS_DUE)
_DROP_DUE = delete(holds).where(own(holds), _IS_DUE)
_FIND_DUE = select(experiments.c.name).join_from(holds, experiments).where(_IS_DUE).distinct()
_UPSERT = upsert(holds, "tab", "call", "due_at")


class Hold(NamedTuple):
    tab: str
    call: int
    due_at: float


def holds_on(transaction: Transaction, head: Head, query_ids: Collection[str]) -> dict[str, Hold]:
    found = transaction.among(_READ, head, list(query_ids))
    return {query_id: Hold(*hold) for query_id, *hold in found}


def put_holds(transaction: Transaction, head: Head, changed: Mapping[str, Hold]) -> None:
    rows = ({"query_id": key, **hold._asdict()} for key, hold in changed.items())
    transaction.run_each(_UPSERT, head, rows)


def drop_holds(transaction: Transaction, head: Head, query_ids: Collection[str]) -> None:
    if query_ids:
        transaction.run(_DROP, head, ids=list(query_ids))


def drop_due_holds(transaction: Transaction, head: Head, now: float) -> list[str]:
    """Drops the holds that are due, and returns their queries' ids."""
    # SQLite before 3.35 cannot return what it deletes. The experiment's lock keeps the two in step.
    due = list(transaction.run(_READ_DUE, head, now=now).scalars())
    transaction.run(_DROP_DUE, head, now=now)
    return due


def experiments_with_due_holds(transaction: Transaction, now: float) -> list[str]:
    return list(transaction.connection.execute(_FIND_DUE, {"now": now}).scalars())
