"""Study links, and the workers who joined by them."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import bindparam, func, select, update

from psne.models.crowd import CrowdSettings

from .statements import insert_own, own, upsert
from .tables import crowds, experiments, workers
from .transaction import Head, Transaction

_READ = select(*crowds.c["token", "secret", "settings"]).where(own(crowds))
_UPSERT = upsert(crowds, "settings")
_ONE_WORKER = own(workers), workers.c.rater == bindparam("who")
_READ_PROGRESS = select(workers.c.progress).where(*_ONE_WORKER)
_SAVE_PROGRESS = update(workers).where(*_ONE_WORKER)


class StoredCrowd(NamedTuple):
    token: str
    secret: str
    settings: CrowdSettings


@dataclass(slots=True)
class WorkerProgress:
    """A worker's state, apart from their votes, which are in the log."""

    state: Literal["working", "finished", "failed"] = "working"
    # The choice made on each practice pair and check, by its id.
    choices: dict[str, str] = field(default_factory=dict)
    checks_passed: int = 0
    checks_failed: int = 0
    comments: list[str] = field(default_factory=list)
    # While the experiment has no pair for them.
    waiting_since: float | None = None
    has_waited_enough: bool = False


_PROGRESS = TypeAdapter(WorkerProgress)
# Every turn of every rater reads them.
_parsed = lru_cache(maxsize=16)(CrowdSettings.model_validate_json)


def crowd_of(transaction: Transaction, head: Head) -> StoredCrowd | None:
    row = transaction.run(_READ, head).first()
    return StoredCrowd(row.token, row.secret, _parsed(row.settings)) if row else None


def save_crowd(transaction: Transaction, head: Head, crowd: StoredCrowd) -> None:
    settings = crowd.settings.model_dump_json()
    transaction.run(_UPSERT, head, token=crowd.token, secret=crowd.secret, settings=settings)


def experiment_with(transaction: Transaction, token: str) -> str | None:
    found = select(experiments.c.name).join_from(crowds, experiments).where(crowds.c.token == token)
    return transaction.connection.execute(found).scalar()


def add_worker(transaction: Transaction, head: Head, rater: str, now: float) -> None:
    transaction.run(insert_own(workers), head, rater=rater, joined_at=now, progress="{}")


def progress_of(transaction: Transaction, head: Head, rater: str) -> WorkerProgress | None:
    stored = transaction.run(_READ_PROGRESS, head, who=rater).scalar()
    return _PROGRESS.validate_json(stored) if stored else None


def save_progress(
    transaction: Transaction, head: Head, rater: str, progress: WorkerProgress
) -> None:
    transaction.run(
        _SAVE_PROGRESS, head, who=rater, progress=_PROGRESS.dump_json(progress).decode()
    )


def count_workers(transaction: Transaction, head: Head) -> int:
    counting = select(func.count()).where(workers.c.experiment_id == head.id)
    return transaction.connection.execute(counting).scalar_one()


def workers_in(
    transaction: Transaction, head: Head, offset: int, limit: int
) -> list[tuple[str, float, WorkerProgress]]:
    """Lists workers, each with the time at which they joined."""
    joined = select(*workers.c["rater", "joined_at", "progress"]).where(own(workers))
    in_order = joined.order_by(workers.c.joined_at, workers.c.rater)
    found = transaction.run(in_order.offset(offset).limit(limit), head)
    return [(rater, at, _PROGRESS.validate_json(progress)) for rater, at, progress in found]
