"""What a rater is asked to do: any number of real pairs, and for a crowd some exercises."""

import hmac
import sys
from collections.abc import Collection, Sequence
from typing import NamedTuple

from psne.models.items import Content

from ...live.unit_of_work import UnitOfWork
from ...store.crowds import StoredCrowd
from .messages import Answer, Completion, Turn


class Exercise(NamedTuple):
    """A practice pair or a check. The ledger never hears of either."""

    id: str
    prompt: Content | None
    left: Content
    right: Content
    practice: str | None = None
    # Of a check: the side that passes, and how many real pairs come before it.
    better: str | None = None
    after: int = 0
    # Of a check: that it is dealt again, because it failed to load.
    is_second_try: bool = False


def counts_of(work: UnitOfWork, rater: str) -> tuple[int, int]:
    """A rater's votes and skips."""
    return work.loaded.votes_and_skips(work.transaction, [rater])[rater]


class Assignment:
    """That of a personal link, which has no exercises and goes on until the experiment ends."""

    total: int | None = None
    quota: int | None = None

    def __init__(self, work: UnitOfWork, rater: str) -> None:
        self._work, self._rater = work, rater

    @property
    def is_barred(self) -> bool:
        return self._work.ledger.is_void(self._rater)

    @property
    def is_over(self) -> bool:
        return self._work.ledger.has_ended

    @property
    def is_paused(self) -> bool:
        return self._work.ledger.state == "paused"

    @property
    def takes_votes(self) -> bool:
        """Whether the real pairs that the page holds can still be answered."""
        return True

    @property
    def awaits_void(self) -> bool:
        return False

    @property
    def answered(self) -> int:
        return counts_of(self._work, self._rater)[0]

    @property
    def completion(self) -> Completion | None:
        return None

    @property
    def exercises_left(self) -> list[Exercise]:
        return []

    def begin(self, turn: Turn) -> None:
        """Starts the turn."""

    def admit(self, fresh: Sequence[Answer]) -> Sequence[Answer]:
        """Which of these first answers to real pairs may be counted."""
        return fresh

    def take_exercises(self, answers: Sequence[Answer]) -> set[str]:
        """The ids of those that are answers to exercises, and stand."""
        return set()

    def next_exercise(self, dealt: Collection[str]) -> Exercise | None:
        return None

    def room(self, dealt: Collection[str]) -> int:
        """For real pairs, before the next exercise or the end."""
        return sys.maxsize

    def moves_on(self) -> bool:
        """Hears that the rater's share is done, and says whether something else follows it."""
        return False

    def settle(self, *, holds_pairs: bool, found_none: bool) -> None:
        """Ends the turn. `found_none` means that a real pair was asked for in vain."""


def derived_secret(crowd: StoredCrowd, rater: str, purpose: str) -> bytes:
    """Random bytes that are the same at every call, and that only the server can work out."""
    return hmac.digest(crowd.secret.encode(), f"{purpose}\0{rater}".encode(), "sha256")


def exercises_for(crowd: StoredCrowd, rater: str, unloaded: Collection[str]) -> list[Exercise]:
    """In order. Each check has a random place within its own stretch of the quota.

    A check whose id is among the `unloaded` comes once more, at the end.
    """
    practice, checks, quota = crowd.settings.practice, crowd.settings.checks, crowd.settings.quota

    def id_of(name: str) -> str:
        """Shaped like a query's."""
        return f"q{derived_secret(crowd, rater, name).hex()[:14]:0>22}"

    exercises = [
        Exercise(
            id_of(f"practice {k}"), pair.prompt, pair.left, pair.right, f"{k} of {len(practice)}"
        )
        for k, pair in enumerate(practice, 1)
    ]
    side, *places = derived_secret(crowd, rater, "checks")
    for k, check in enumerate(checks):
        # Sides alternate, so two checks always catch one who always picks the same side.
        is_left = (side + k) % 2 == 0
        left, right = (check.better, check.worse) if is_left else (check.worse, check.better)
        better, after = "left" if is_left else "right", (k + places[k] / 256) * quota / len(checks)
        exercises.append(
            Exercise(id_of(f"check {k}"), check.prompt, left, right, None, better, int(after))
        )
    return exercises + [
        each._replace(id=id_of(f"{each.id} again"), after=quota, is_second_try=True)
        for each in exercises
        if each.id in unloaded
    ]
