"""A crowd worker's task: practice, a quota of real pairs with checks among them, and a code."""

from collections.abc import Collection, Sequence
from copy import deepcopy
from urllib.parse import quote

from psne.models.ask_tell import CERTIFIED
from psne.models.crowd import Ending

from ...live.unit_of_work import UnitOfWork
from ...store import crowds as stored
from ...store.crowds import StoredCrowd, WorkerProgress
from .assignments import Assignment, Exercise, counts_of, exercises_for
from .endings import code_for, ending_by_counts, has_passed_enough, leaving_time
from .messages import Answer, Completion, Turn
from .tabs import held_by

# A paid worker who is dealt nothing for this long is let go, with their code.
LONGEST_WAIT_SECONDS = 120
# The request that decides on a void makes it too. After this long, it is taken to have died.
_VOID_SECONDS = 30


def assignment_for(
    work: UnitOfWork, rater: str, crowd: StoredCrowd | None, *, is_revoked: bool
) -> Assignment:
    if crowd and (progress := stored.progress_of(work.transaction, work.loaded.head, rater)):
        return WorkerAssignment(work, rater, crowd, progress, is_revoked=is_revoked)
    return Assignment(work, rater)


class WorkerAssignment(Assignment):
    def __init__(
        self,
        work: UnitOfWork,
        rater: str,
        crowd: StoredCrowd,
        progress: WorkerProgress,
        *,
        is_revoked: bool,
    ) -> None:
        super().__init__(work, rater)
        self._crowd, self._settings, self._is_revoked = crowd, crowd.settings, is_revoked
        self._progress, self._stored_progress = progress, deepcopy(progress)
        self._exercises = exercises_for(crowd, rater, progress.unloaded_checks)
        self.quota = crowd.settings.quota
        self.total = crowd.settings.quota + len(crowd.settings.checks)
        if progress.state == "working" and work.ledger.is_void(rater):
            self._end("voided")
        elif progress.state == "working" and is_revoked:
            self._end("revoked")

    @property
    def is_barred(self) -> bool:
        """Even a worker who was voided or revoked gets a code."""
        return False

    @property
    def is_over(self) -> bool:
        return self._progress.state != "working"

    @property
    def is_paused(self) -> bool:
        """A worker who needs no more real pairs goes on to their checks, even during a pause."""
        return super().is_paused and not self._needs_no_more_pairs

    @property
    def takes_votes(self) -> bool:
        progress = self._progress
        return not (self._is_revoked or progress.came_back_late or progress.has_waited_enough)

    @property
    def awaits_void(self) -> bool:
        return self._progress.awaits_void

    @property
    def answered(self) -> int:
        progress = self._progress
        checks = progress.checks_passed + progress.checks_failed + progress.checks_unloadable
        return super().answered + checks

    @property
    def completion(self) -> Completion | None:
        if not self.is_over:
            return None
        code = code_for(self._settings, self._progress)
        url = self._settings.redirect
        return Completion(code=code, redirect=url and url.replace("{code}", quote(code, safe="")))

    @property
    def exercises_left(self) -> list[Exercise]:
        left = (each for each in self._exercises if each.id not in self._progress.choices)
        return [] if self.is_over else list(left)

    def begin(self, turn: Turn) -> None:
        """A page that lies open calls too, but it neither answers nor wants a pair."""
        if self.is_over:
            return
        ledger, now, progress = self._work.ledger, self._work.now, self._progress
        progress.has_closed_tab = turn.tab.presence == "closed"
        if turn.answers or turn.want or turn.tab.is_new:
            is_final = ledger.state in CERTIFIED and not (
                ledger.awaited and ledger.awaited.unchecked
            )
            progress.came_back_late |= is_final and progress.has_left(now)
            progress.due_at = leaving_time(ledger, now)

    def admit(self, fresh: Sequence[Answer]) -> Sequence[Answer]:
        """A pair that lapsed and was replaced could otherwise bring one vote too many."""
        if not self.takes_votes:
            return []
        room = max(self._settings.quota - super().answered, 0)
        skips = [answer for answer in fresh if answer.choice == "skip"]
        self._progress.unloaded_pairs += sum(answer.unloadable for answer in skips)
        return skips + [answer for answer in fresh if answer.choice != "skip"][:room]

    def take_exercises(self, answers: Sequence[Answer]) -> set[str]:
        progress = self._progress
        for answer in answers:
            if exercise := next((e for e in self.exercises_left if e.id == answer.id), None):
                progress.choices[answer.id] = answer.choice
                if exercise.better:
                    self._mark(exercise, answer)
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

    def moves_on(self) -> bool:
        self._progress.share_done = True
        return True

    def settle(self, *, holds_pairs: bool, found_none: bool) -> None:
        work, progress = self._work, self._progress
        if not self.is_over:
            self._count_the_wait(is_waiting=self.is_paused or (found_none and not holds_pairs))
        holds_pairs &= self.takes_votes
        votes, skips = counts_of(work, self._rater)
        has_voted_all = votes >= self._settings.quota or (
            self._needs_no_more_pairs and not holds_pairs
        )
        if not self.is_over and self._needs_no_more_pairs:
            self._end_if_checked(votes, skips, holds_pairs=holds_pairs)
        # Dismissing a worker before their void could bring a verdict that rests on them.
        if (self.is_over or has_voted_all) and not self.awaits_void:
            work.record(work.ledger.dismiss(self._rater))
        if progress != self._stored_progress:
            stored.save_progress(work.transaction, work.loaded.head, self._rater, progress)

    @property
    def _pairs_so_far(self) -> int:
        """Skips bring the checks nearer as votes do, since either can use up the quota."""
        held = held_by(self._work.ledger, self._rater)
        return max(counts_of(self._work, self._rater)) + len(held)

    @property
    def _needs_no_more_pairs(self) -> bool:
        """One who can judge nothing must come to an end too, so skips have the same quota."""
        if self._work.ledger.has_ended or self._progress.share_done or not self.takes_votes:
            return True
        return max(counts_of(self._work, self._rater)) >= self._settings.quota

    def _count_the_wait(self, *, is_waiting: bool) -> None:
        progress, now = self._progress, self._work.now
        if is_waiting:
            progress.waiting_since = progress.waiting_since or now
            progress.has_waited_enough = now - progress.waiting_since >= LONGEST_WAIT_SECONDS
        elif held_by(self._work.ledger, self._rater) or self._work.ledger.has_ended:
            progress.waiting_since = None

    def _end_if_checked(self, votes: int, skips: int, *, holds_pairs: bool) -> None:
        """A worker who has met no real pair has nothing to be checked for."""
        progress, has_begun = self._progress, bool(votes or skips or holds_pairs)
        if has_begun and any(each.better for each in self.exercises_left):
            return
        if holds_pairs and progress.share_done and not self._work.ledger.has_ended:
            return
        if has_begun and not has_passed_enough(self._settings, progress):
            self._end("unloadable", void_reason="too few attention checks loaded")
        else:
            self._end(ending_by_counts(self._settings.quota, progress, votes, skips))

    def _mark(self, check: Exercise, answer: Answer) -> None:
        progress = self._progress
        if answer.comment:
            progress.comments.append(answer.comment)
        if answer.choice == "skip" and answer.unloadable and check.is_second_try:
            progress.checks_unloadable += 1
        elif answer.choice == "skip" and answer.unloadable:
            progress.unloaded_checks.append(check.id)
            self._exercises = exercises_for(self._crowd, self._rater, progress.unloaded_checks)
        elif answer.choice == check.better:
            progress.checks_passed += 1
        else:
            progress.checks_failed = failed = progress.checks_failed + 1
            if failed > self._settings.most_failures:
                reason = f"failed {failed} attention check{'s' * (failed > 1)}"
                self._end("failed", void_reason=reason)

    def _end(self, ending: Ending, void_reason: str | None = None) -> None:
        """A void is only noted here. It reads the whole log, so it cannot share a transaction."""
        work, progress = self._work, self._progress
        progress.state = "failed" if ending == "failed" else "finished"
        progress.ending, progress.due_at = ending, None
        progress.code = code_for(self._settings, progress)
        if void_reason and work.ledger.can_be_amended and not progress.came_back_late:
            progress.void_reason, progress.due_at = void_reason, work.now + _VOID_SECONDS
