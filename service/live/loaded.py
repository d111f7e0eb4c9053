"""One experiment in memory, kept in step with the database."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from math import log
from typing import Any, Self, TypeVar, cast

from psne.ledger import Ledger
from psne.ledger.checkpoint import Checkpoint
from psne.ledger.queries import Lease
from psne.ledger.raters import RaterTotals
from psne.models.status import Status
from psne.status import status_of
from psne.status.report import progress_of

from ..store import Head, Transaction
from ..store.backlog import Backlog
from ..store.raters import folded_counts

# In log entries, which loading an experiment must replay. A query that is folded while open is
# written twice, so the backlog may grow with the open queries, up to a limit.
_USUAL_BACKLOG = 1000
_BACKLOG_PER_OPEN_QUERY = 16
_LONGEST_BACKLOG = 30_000
_WEIGHT_WHEN_EMPTY = 200
# Progress is stored each time that the samples have grown by about this share.
_GROWTH_BETWEEN_POINTS = 0.04

T = TypeVar("T")


class LoadedExperiment:
    """A ledger that is valid for `head` alone."""

    def __init__(self, head: Head, ledger: Ledger) -> None:
        self.head = head
        self.ledger = ledger
        self.backlog = Backlog()
        self.answered_at: float | None = None
        self._remembered: dict[str, tuple[object, Any]] = {}
        self._charted = self._milestone()
        self.mark_stored()

    @classmethod
    def load(cls, head: Head, transaction: Transaction, older: Self | None = None) -> Self:
        """`older` is brought up to `head`, if that is quicker than reading every cell."""
        (checkpoint, answered_at), loaded = transaction.checkpoint(head), older
        if not (
            loaded
            and loaded._is_quick_to_catch_up(head, checkpoint)
            and transaction.continues(head, loaded.head)
        ):
            ledger = transaction.folded_ledger(head, checkpoint)
            loaded = cls(head._replace(version=head.folded), ledger)
        if loaded.head != head:
            loaded._catch_up(head, checkpoint, transaction)
        loaded.answered_at = answered_at
        loaded.mark_stored()
        return loaded

    @property
    def marks(self) -> tuple[object, ...]:
        """Counters that every change moves, to detect one that is not stored yet."""
        return self.head, self.backlog.entries, self.ledger.marks

    @property
    def is_stored(self) -> bool:
        return self.marks == self._stored_marks

    def mark_stored(self) -> None:
        self._stored_marks = self.marks

    @property
    def weight(self) -> int:
        return _WEIGHT_WHEN_EMPTY + self.ledger.size + self.backlog.entries

    def remembered(self, name: str, moment: object, compute: Callable[[], T]) -> T:
        """Calls `compute` only if `moment` has changed since the last call under this name."""
        if name not in self._remembered or self._remembered[name][0] != moment:
            self._remembered[name] = moment, compute()
        return cast("T", self._remembered[name][1])

    def status(self) -> Status:
        status = self.remembered("status", self.head, lambda: status_of(self.ledger))
        if self.answered_at is not None:
            status.last_answer_at = datetime.fromtimestamp(self.answered_at, UTC)
        return status

    def _is_quick_to_catch_up(self, head: Head, checkpoint: Checkpoint) -> bool:
        if checkpoint.amendments != self.ledger.amendments.count:
            return False
        missed = checkpoint.counts.issued - self.ledger.counts.issued
        return head.folded <= self.head.version or missed <= self.weight

    def _catch_up(self, head: Head, checkpoint: Checkpoint, transaction: Transaction) -> None:
        steps = list(transaction.steps_after(head, self.head.version))
        self.ledger.catch_up(steps, checkpoint)
        if head.folded != self.head.folded:
            self.backlog = Backlog()
            steps = steps[head.folded - self.head.version :]
        for step in steps:
            self.backlog.take(step)
        self.head, self._charted = head, self._milestone()

    def closed_leases(self, transaction: Transaction, query_ids: Sequence[str]) -> dict[str, Lease]:
        """Finds the leases of these queries that are no longer open, and perhaps others."""
        closed = [key for key in query_ids if not self.ledger.open_query(key)]
        folded = (key for key in closed if key not in self.backlog.issued)
        return self.backlog.applied_to(transaction.leases(self.head, folded), closed)

    def rater_totals(self, transaction: Transaction) -> dict[str, RaterTotals]:
        """`transaction` must see `head`."""
        totals = transaction.rater_totals(self.head)
        for rater, more in self.backlog.raters.items():
            totals[rater] = totals.get(rater, RaterTotals()) + more
        return totals

    def votes_and_skips(
        self, transaction: Transaction, raters: Sequence[str]
    ) -> dict[str, tuple[int, int]]:
        """Reads these raters' rows alone. `transaction` must see `head`."""
        folded, counts = folded_counts(transaction, self.head, raters), {}
        for rater in raters:
            votes, skips = folded.get(rater, (0, 0))
            unfolded = self.backlog.raters.get(rater, RaterTotals())
            counts[rater] = votes + unfolded.samples, skips + unfolded.skips
        return counts

    def save(self, transaction: Transaction, now: float, *, amended: bool, active: bool) -> None:
        """An amendment is folded at once, so that no other process has to replay one."""
        ledger = self.ledger
        allowed = max(_USUAL_BACKLOG, _BACKLOG_PER_OPEN_QUERY * len(ledger.open_queries))
        if amended or ledger.has_ended or self.backlog.entries >= min(allowed, _LONGEST_BACKLOG):
            self.head = transaction.fold(self.head, ledger, self.backlog)
            self.backlog = Backlog()
        if amended:
            transaction.save_amendments(self.head, ledger.amendments)
        if (milestone := self._milestone()) != self._charted:
            self._charted = milestone
            if point := progress_of(ledger):
                transaction.add_progress(self.head, point, now)
        transaction.save(self.head, ledger, now, self.answered_at, active=active)

    def _milestone(self) -> tuple[object, ...]:
        ledger = self.ledger
        growth = log(1 + ledger.answered) // _GROWTH_BETWEEN_POINTS
        return growth, len(ledger.registers.periods), ledger.verdict, ledger.amendments.count
