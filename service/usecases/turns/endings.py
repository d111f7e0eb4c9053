"""How a crowd worker's task ends, and what follows from that for their code and their place."""

from psne.ledger import Ledger
from psne.models.crowd import CrowdSettings, Ending

from ...store.crowds import WorkerProgress

_SHORTEST_ABSENCE_SECONDS = 900
# A worker who is let go early has mostly skipped only if they skipped at least so many pairs.
_FEWEST_SKIPS = 4
# The owner should look at these workers before paying them, so they get the `failed_code`.
_TO_REVIEW = ("skipped", "unloadable", "failed", "voided")
# A platform sends a replacement for each of these workers.
REPLACED = ("left", "skipped", "failed", "voided")


def leaving_time(ledger: Ledger, now: float) -> float:
    """When a worker who does nothing after `now` has left. One answer may take a whole lease."""
    return now + max(_SHORTEST_ABSENCE_SECONDS, ledger.settings.lease_seconds)


def has_passed_enough(settings: CrowdSettings, progress: WorkerProgress) -> bool:
    """A check that does not load is not failed, but half of all checks must still be passed."""
    checks = len(settings.checks)
    return not settings.could_fail(progress.checks_passed) or 2 * progress.checks_passed >= checks


def ending_by_counts(quota: int, progress: WorkerProgress, votes: int, skips: int) -> Ending:
    """The ending of a worker who has reached the end, and has not failed the checks."""
    has_met_enough = skips >= min(quota, _FEWEST_SKIPS) or (progress.share_done and not votes)
    if has_met_enough and 2 * votes < min(skips, quota):
        return "unloadable" if 2 * progress.unloaded_pairs > skips else "skipped"
    return "completed" if max(votes, skips) >= quota else "not_needed"


def ending_of(
    settings: CrowdSettings,
    progress: WorkerProgress,
    votes: int,
    *,
    is_void: bool,
    now: float,
) -> Ending | None:
    """Where a worker stands now, or None if they are at work."""
    if progress.state == "failed":
        return "failed"
    if is_void and not progress.void_reason:
        return "voided"
    if progress.state == "working":
        return "left" if progress.has_left(now) else None
    # An earlier release stored no ending, and gave all who finished the completion code.
    return progress.ending or ("completed" if votes >= settings.quota else "not_needed")


def code_for(settings: CrowdSettings, progress: WorkerProgress) -> str:
    """The code of a worker who has stopped, or whom the owner has voided while they worked.

    A code that has been given stays, whatever becomes of the settings or of the worker.
    """
    assert settings.completion_code
    is_in_doubt = progress.state != "finished" or progress.ending in _TO_REVIEW
    return progress.code or (is_in_doubt and settings.failed_code) or settings.completion_code
