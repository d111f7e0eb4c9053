"""What happens to a crowd's workers between their turns: voids, and seeing that they have left."""

from contextlib import suppress

from psne.errors import InvalidInputError
from psne.models.changes import Void

from ...errors import NoSuchExperimentError, UnreadableExperimentError
from ...live.experiments import Experiments
from ...live.unit_of_work import UnitOfWork
from ...store import crowds as stored
from ...store.crowds import WorkerProgress
from ..amendments import make_void


def void_worker(experiments: Experiments, name: str, rater: str) -> None:
    """Makes the void that a worker's progress calls for. It is safe to repeat after a crash."""
    with experiments.database.reading() as transaction:
        progress = stored.progress_of(transaction, transaction.find(name), rater)
    if not (progress and progress.awaits_void):
        return
    void = Void.parse({"rater": rater, "reason": progress.void_reason})
    # The ledger has never heard of one who failed before their first real pair.
    with suppress(InvalidInputError):
        make_void(experiments, name, void, is_by_rule=True)
    with experiments.changing(name) as work:
        if progress := stored.progress_of(work.transaction, work.loaded.head, rater):
            _dismiss(work, rater, progress)


def dismiss_overdue(experiments: Experiments) -> None:
    """Dismisses the workers who have left, and makes any void that a crash has left undone."""
    with experiments.database.reading() as transaction:
        names = stored.experiments_with_due_workers(transaction, experiments.clock())
    for name in names:
        with suppress(NoSuchExperimentError, UnreadableExperimentError):
            for rater in _dismiss_those_who_left(experiments, name):
                void_worker(experiments, name, rater)


def _dismiss_those_who_left(experiments: Experiments, name: str) -> list[str]:
    """Returns the workers whose void is overdue."""
    to_void = []
    with experiments.changing(name) as work:
        for rater, _, progress in stored.watched_workers(work.transaction, work.loaded.head):
            if progress.due_at is not None and progress.due_at <= work.now:
                if progress.awaits_void:
                    to_void.append(rater)
                else:
                    _dismiss(work, rater, progress)
    return to_void


def _dismiss(work: UnitOfWork, rater: str, progress: WorkerProgress) -> None:
    progress.due_at = None
    stored.save_progress(work.transaction, work.loaded.head, rater, progress)
    work.record(work.ledger.dismiss(rater))
