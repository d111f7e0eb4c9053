"""Study links, and the workers who joined by them."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import Row, bindparam, func, select, update

from psne.models.crowd import CrowdSettings, Ending

from .statements import insert_own, own, upsert
from .tables import crowds, experiments, workers
from .transaction import Head, Transaction

_READ = select(*crowds.c["token", "secret", "settings"]).where(own(crowds))
_UPSERT = upsert(crowds, "settings")
_ONE_WORKER = own(workers), workers.c.rater == bindparam("who")
_WORKERS = select(*workers.c["rater", "joined_at", "progress", "due_at"])
_READ_ONE = _WORKERS.where(*_ONE_WORKER)
_READ_WATCHED = _WORKERS.where(own(workers), workers.c.due_at.is_not(None))
_FIND_DUE = (
    select(experiments.c.name)
    .join_from(workers, experiments)
    .where(workers.c.due_at <= bindparam("now"))
    .distinct()
)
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
    # The experiment has said that it wants no more of their votes.
    share_done: bool = False
    # The ids of the checks that failed to load, and how many real pairs did.
    unloaded_checks: list[str] = field(default_factory=list)
    unloaded_pairs: int = 0
    # The checks that failed to load at their second try too.
    checks_unloadable: int = 0
    has_closed_tab: bool = False
    # They had left, and the verdict became final without waiting for them.
    came_back_late: bool = False
    # Earlier releases stored neither how a task ended nor the code that was given.
    ending: Ending | None = None
    code: str | None = None
    # Set if their votes are to be voided, which is done after the turn that decides it.
    void_reason: str | None = None
    # When they will be taken to have left, or their void is overdue. It has a column of its own.
    due_at: float | None = None

    def has_left(self, now: float) -> bool:
        return self.state == "working" and (self.due_at is None or self.due_at <= now)

    @property
    def awaits_void(self) -> bool:
        return self.void_reason is not None and self.due_at is not None


class StoredWorker(NamedTuple):
    rater: str
    joined_at: float
    progress: WorkerProgress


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


def add_worker(transaction: Transaction, head: Head, rater: str, now: float, due_at: float) -> None:
    values = {"rater": rater, "joined_at": now, "progress": "{}", "due_at": due_at}
    transaction.run(insert_own(workers), head, **values)


def progress_of(transaction: Transaction, head: Head, rater: str) -> WorkerProgress | None:
    row = transaction.run(_READ_ONE, head, who=rater).first()
    return _worker_from(row).progress if row else None


def save_progress(
    transaction: Transaction, head: Head, rater: str, progress: WorkerProgress
) -> None:
    as_json = _PROGRESS.dump_json(progress, exclude={"due_at"}).decode()
    transaction.run(_SAVE_PROGRESS, head, who=rater, progress=as_json, due_at=progress.due_at)


def count_workers(transaction: Transaction, head: Head) -> int:
    counting = select(func.count()).where(workers.c.experiment_id == head.id)
    return transaction.connection.execute(counting).scalar_one()


def workers_in(
    transaction: Transaction, head: Head, offset: int = 0, limit: int | None = None
) -> list[StoredWorker]:
    """Lists workers in the order in which they joined."""
    in_order = _WORKERS.where(own(workers)).order_by(workers.c.joined_at, workers.c.rater)
    return list(map(_worker_from, transaction.run(in_order.offset(offset).limit(limit), head)))


def watched_workers(transaction: Transaction, head: Head) -> list[StoredWorker]:
    """Lists the workers who have a `due_at`: those at work, and those who await a void."""
    return list(map(_worker_from, transaction.run(_READ_WATCHED, head)))


def experiments_with_due_workers(transaction: Transaction, now: float) -> list[str]:
    return list(transaction.connection.execute(_FIND_DUE, {"now": now}).scalars())


def _worker_from(row: Row[*tuple[Any, ...]]) -> StoredWorker:
    progress = _PROGRESS.validate_json(row.progress)
    progress.due_at = row.due_at
    return StoredWorker(row.rater, row.joined_at, progress)
