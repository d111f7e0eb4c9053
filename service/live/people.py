"""Finds who could still have a say in a verdict. The ledger cannot, as it knows no links."""

from psne.ledger.entries import PeopleAwaited
from psne.models.ask_tell import CERTIFIED

from ..store import Transaction
from ..store.crowds import StoredWorker, crowd_of, watched_workers
from ..store.raters import invited_raters
from .loaded import LoadedExperiment


def people_awaited(loaded: LoadedExperiment, transaction: Transaction, now: float) -> PeopleAwaited:
    """Nobody is awaited unless there is a verdict, so a running experiment reads nothing."""
    if not (loaded.ledger.state in CERTIFIED and loaded.ledger.kind.has_sides):
        return PeopleAwaited()
    unchecked = _unchecked(loaded, transaction, now)
    # A void that is still to be made ends the wait by itself, and not by the passing of time.
    deadlines = (each.progress.due_at for each in unchecked if not each.progress.awaits_void)
    until = min(filter(None, deadlines), default=None)
    return PeopleAwaited(_silent(loaded, transaction), len(unchecked), until)


def is_anyone(awaited: PeopleAwaited | None) -> bool:
    return bool(awaited and (awaited.invited or awaited.unchecked))


def _silent(loaded: LoadedExperiment, transaction: Transaction) -> tuple[str, ...]:
    """The holders of personal links who have neither voted nor skipped."""
    counts = loaded.votes_and_skips(transaction, invited_raters(transaction, loaded.head))
    return tuple(
        rater for rater in counts if not (any(counts[rater]) or loaded.ledger.is_void(rater))
    )


def _unchecked(
    loaded: LoadedExperiment, transaction: Transaction, now: float
) -> list[StoredWorker]:
    """The workers who could yet be voided, and have given a vote or hold a pair."""
    ledger, crowd = loaded.ledger, crowd_of(transaction, loaded.head)
    if not (crowd and crowd.settings.checks):
        return []

    def is_at_risk(worker: StoredWorker) -> bool:
        progress = worker.progress
        if ledger.is_void(worker.rater) or progress.came_back_late:
            return False
        is_at_work = progress.state == "working" and not progress.has_left(now)
        could_fail = is_at_work and crowd.settings.could_fail(progress.checks_passed)
        return could_fail or progress.awaits_void

    at_risk = list(filter(is_at_risk, watched_workers(transaction, loaded.head)))
    counts = loaded.votes_and_skips(transaction, [each.rater for each in at_risk])
    holders = {query.rater for query in ledger.open_queries}
    return [each for each in at_risk if counts[each.rater][0] or each.rater in holders]
