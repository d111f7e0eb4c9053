"""Study links, and the workers who joined by them."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import bindparam, func, insert, select, text, update

from psne.models.crowd import CrowdSettings

from .tables import crowds, experiments, workers
from .transaction import Head, Transaction

_READ = select(*crowds.c["token", "secret", "settings"]).where(
    crowds.c.experiment_id == bindparam("experiment")
)
_UPSERT = text(
    """
    INSERT INTO crowds (experiment_id, token, secret, settings)
    VALUES (:experiment, :token, :secret, :settings)
    ON CONFLICT (experiment_id) DO UPDATE SET settings = excluded.settings
    """
)
_ONE_WORKER = (
    workers.c.experiment_id == bindparam("experiment"),
    workers.c.rater == bindparam("who"),
)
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
    row = transaction.connection.execute(_READ, {"experiment": head.id}).first()
    return StoredCrowd(row.token, row.secret, _parsed(row.settings)) if row else None


def save_crowd(transaction: Transaction, head: Head, crowd: StoredCrowd) -> None:
    values = crowd._asdict() | {"experiment": head.id, "settings": crowd.settings.model_dump_json()}
    transaction.connection.execute(_UPSERT, values)


def experiment_with(transaction: Transaction, token: str) -> str | None:
    found = select(experiments.c.name).join_from(crowds, experiments).where(crowds.c.token == token)
    name: str | None = transaction.connection.scalar(found)
    return name


def add_worker(transaction: Transaction, head: Head, rater: str, now: float) -> None:
    values = {"experiment_id": head.id, "rater": rater, "joined_at": now, "progress": "{}"}
    transaction.connection.execute(insert(workers), values)


def progress_of(transaction: Transaction, head: Head, rater: str) -> WorkerProgress | None:
    stored = transaction.connection.scalar(_READ_PROGRESS, {"experiment": head.id, "who": rater})
    return _PROGRESS.validate_json(stored) if stored else None


def save_progress(
    transaction: Transaction, head: Head, rater: str, progress: WorkerProgress
) -> None:
    values = {
        "experiment": head.id,
        "who": rater,
        "progress": _PROGRESS.dump_json(progress).decode(),
    }
    transaction.connection.execute(_SAVE_PROGRESS, values)


def count_workers(transaction: Transaction, head: Head) -> int:
    counting = select(func.count()).where(workers.c.experiment_id == head.id)
    return transaction.connection.execute(counting).scalar_one()


def workers_in(
    transaction: Transaction, head: Head, offset: int, limit: int
) -> list[tuple[str, float, WorkerProgress]]:
    """Lists workers, each with the time at which they joined."""
    in_order = (
        select(*workers.c["rater", "joined_at", "progress"])
        .where(workers.c.experiment_id == head.id)
        .order_by(workers.c.joined_at, workers.c.rater)
    )
    found = transaction.connection.execute(in_order.offset(offset).limit(limit))
    return [(rater, at, _PROGRESS.validate_json(progress)) for rater, at, progress in found]
