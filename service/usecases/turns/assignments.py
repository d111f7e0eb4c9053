"""What one rater is asked to do: any number of pairs, or a crowd worker's share of a study."""

import hmac
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import NamedTuple
from urllib.parse import quote

from psne.errors import InvalidInputError
from psne.ledger import amend
from psne.ledger.raters import RaterTotals
from psne.models.changes import Void
from psne.models.crowd import CrowdSettings
from psne.models.items import Content

from ...live.unit_of_work import UnitOfWork
from ...store import crowds as stored
from ...store.crowds import StoredCrowd, WorkerProgress
from ...store.raters import folded_counts
from .messages import Answer, Completion
from .tabs import held_by

# A paid worker who is dealt nothing for this long is let go, with their code.
LONGEST_WAIT_SECONDS = 120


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


def counts_of(work: UnitOfWork, rater: str) -> tuple[int, int]:
    """A rater's votes and skips."""
    unfolded = work.loaded.backlog.raters.get(rater, RaterTotals())
    votes, skips = folded_counts(work.transaction, work.loaded.head, rater)
    return votes + unfolded.samples, skips + unfolded.skips


def code_for(settings: CrowdSettings, *, is_set_aside: bool) -> str:
    assert settings.completion_code
    return (is_set_aside and settings.failed_code) or settings.completion_code


class Assignment:
    """That of a personal link, which has no exercises and goes on until the experiment ends."""

    total: int | None = None

    def __init__(self, work: UnitOfWork, rater: str) -> None:
        self._work, self._rater = work, rater

    @property
    def is_barred(self) -> bool:
        return self._work.ledger.is_void(self._rater)

    @property
    def is_over(self) -> bool:
        return self._work.ledger.has_ended

    @property
    def answered(self) -> int:
        return counts_of(self._work, self._rater)[0]

    @property
    def completion(self) -> Completion | None:
        return None

    @property
    def exercises_left(self) -> list[Exercise]:
        return []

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

    def settle(self, *, holds_pairs: bool, found_none: bool) -> None:
        """Ends the turn. `found_none` means that a real pair was asked for in vain."""


class WorkerAssignment(Assignment):
    """Practice, then a quota of real pairs with checks among them, then a code."""

    def __init__(
        self, work: UnitOfWork, rater: str, crowd: StoredCrowd, progress: WorkerProgress
    ) -> None:
        super().__init__(work, rater)
        self._settings, self._exercises = crowd.settings, _exercises_for(crowd, rater)
        self._progress, self._stored_progress = progress, deepcopy(progress)
        self.total = crowd.settings.quota + len(crowd.settings.checks)

    @property
    def is_barred(self) -> bool:
        """Even one who was voided gets a code."""
        return False

    @property
    def is_over(self) -> bool:
        return self._progress.state != "working" or self._is_set_aside

    @property
    def answered(self) -> int:
        return super().answered + self._progress.checks_passed + self._progress.checks_failed

    @property
    def completion(self) -> Completion | None:
        if not self.is_over:
            return None
        code = code_for(self._settings, is_set_aside=self._is_set_aside)
        url = self._settings.redirect
        return Completion(code=code, redirect=url and url.replace("{code}", quote(code, safe="")))

    @property
    def exercises_left(self) -> list[Exercise]:
        left = (each for each in self._exercises if each.id not in self._progress.choices)
        return [] if self.is_over else list(left)

    def admit(self, fresh: Sequence[Answer]) -> Sequence[Answer]:
        """A pair that lapsed and was replaced could otherwise bring one vote too many."""
        room = max(self._settings.quota - super().answered, 0)
        skips = [answer for answer in fresh if answer.choice == "skip"]
        return skips + [answer for answer in fresh if answer.choice != "skip"][:room]

    def take_exercises(self, answers: Sequence[Answer]) -> set[str]:
        progress = self._progress
        for answer in answers:
            if exercise := next((e for e in self.exercises_left if e.id == answer.id), None):
                progress.choices[answer.id] = answer.choice
                if exercise.better:
                    self._mark(answer, passed=answer.choice == exercise.better)
        return {answer.id for answer in answers if progress.choices.get(answer.id) == answer.choice}

    def next_exercise(self, dealt: Collection[str]) -> Exercise | None:
        """Checks are set even after the experiment has ended.

        Whose votes stand must not depend on when it ended, since that depends on the votes.
        """
        left = (each for each in self.exercises_left if each.id not in dealt)
        if self._needs_no_more_pairs:
            return next((each for each in left if each.better), None)
        exercise = next(left, None)
        return exercise if exercise and exercise.after <= self._pairs_so_far else None

    def room(self, dealt: Collection[str]) -> int:
        if self.is_over or self._needs_no_more_pairs:
            return 0
        stops = (each.after for each in self.exercises_left if each.id not in dealt)
        return min(stops, default=self._settings.quota) - self._pairs_so_far

    def settle(self, *, holds_pairs: bool, found_none: bool) -> None:
        work, progress = self._work, self._progress
        if holds_pairs or work.ledger.state != "running":
            progress.waiting_since = None
        elif found_none:
            progress.waiting_since = progress.waiting_since or work.now
            progress.has_waited_enough = work.now - progress.waiting_since >= LONGEST_WAIT_SECONDS
        if not self.is_over and self._needs_no_more_pairs:
            has_checks_left = any(each.better for each in self.exercises_left)
            if not (has_checks_left and (holds_pairs or super().answered)):
                progress.state = "finished"
        if self.is_over:
            work.record(work.ledger.give_back(held_by(work.ledger, self._rater)))
        if progress != self._stored_progress:
            stored.save_progress(work.transaction, work.loaded.head, self._rater, progress)

    @property
    def _is_set_aside(self) -> bool:
        return self._progress.state == "failed" or self._work.ledger.is_void(self._rater)

    @property
    def _pairs_so_far(self) -> int:
        return super().answered + len(held_by(self._work.ledger, self._rater))

    @property
    def _needs_no_more_pairs(self) -> bool:
        """One who can judge nothing must come to an end too, so skips have the same quota."""
        has_had_enough = max(counts_of(self._work, self._rater)) >= self._settings.quota
        return has_had_enough or self._progress.has_waited_enough or self._work.ledger.has_ended

    def _mark(self, answer: Answer, *, passed: bool) -> None:
        progress = self._progress
        progress.checks_passed += passed
        progress.checks_failed += not passed
        if answer.comment:
            progress.comments.append(answer.comment)
        if progress.checks_failed > self._settings.allowed_failures:
            progress.state = "failed"
            self._void()

    def _void(self) -> None:
        """In the transaction that stores the failure, so that no crash can come between them."""
        work, failed = self._work, self._progress.checks_failed
        reason = f"failed {failed} attention check{'s' * (failed > 1)}"
        if work.ledger.can_be_amended:
            void = Void.parse({"rater": self._rater, "reason": reason})
            recount = amend.recount_for(work.ledger, void)
            recount.read(work.log())
            # The ledger has never heard of one who failed before their first real pair.
            with suppress(InvalidInputError):
                work.record(amend.void(work.ledger, recount, is_by_rule=True))


def assignment_for(work: UnitOfWork, rater: str, crowd: StoredCrowd | None) -> Assignment:
    if crowd and (progress := stored.progress_of(work.transaction, work.loaded.head, rater)):
        return WorkerAssignment(work, rater, crowd, progress)
    return Assignment(work, rater)


def derived_secret(crowd: StoredCrowd, rater: str, purpose: str) -> bytes:
    """Random bytes that are the same at every call, and that only the server can work out."""
    return hmac.digest(crowd.secret.encode(), f"{purpose}\0{rater}".encode(), "sha256")


def _exercises_for(crowd: StoredCrowd, rater: str) -> list[Exercise]:
    """In order. Each check has a random place within its own stretch of the quota."""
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
    return exercises
