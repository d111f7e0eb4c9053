"""One experiment in memory, kept in step with the database."""

from collections.abc import Sequence
from math import log
from typing import Self

from psne.checkpoint import Checkpoint
from psne.leases import Lease
from psne.ledger import Ledger
from psne.raters import RaterTotals
from psne.status import status_of
from psne.status.models import Status
from psne.status.progress import progress_of

from .store import Head, Logged, Transaction
from .store.backlog import Backlog

# In log entries, which loading an experiment must replay. A query that is folded while open is
# written twice, so the backlog may grow with the open queries, up to a limit.
_USUAL_BACKLOG = 1000
_BACKLOG_PER_OPEN_QUERY = 16
_LONGEST_BACKLOG = 30_000
_WEIGHT_WHEN_EMPTY = 200
# Progress is stored each time that the samples have grown by about this share.
_GROWTH_BETWEEN_POINTS = 0.04


class Live:
    """A ledger that is valid for `head` alone."""

    def __init__(self, head: Head, ledger: Ledger) -> None:
        self.head = head
        self.ledger = ledger
        self.backlog = Backlog()
        self._status: tuple[Head, Status] | None = None
        self._charted = self._milestone()

    @classmethod
    def load(cls, head: Head, transaction: Transaction) -> Self:
        checkpoint = transaction.checkpoint(head)
        live = cls(head._replace(version=head.folded), transaction.folded_ledger(head, checkpoint))
        if live.head != head:
            live.catch_up(head, checkpoint, transaction)
        return live

    @property
    def weight(self) -> int:
        run, queries = self.ledger.run, len(self.ledger.open) + self.backlog.entries
        labels = run.problem.rows + run.problem.columns
        return _WEIGHT_WHEN_EMPTY + run.books.size + queries + labels

    def status(self) -> Status:
        if self._status is None or self._status[0] != self.head:
            self._status = self.head, status_of(self.ledger)
        return self._status[1]

    def is_quick_to_catch_up(self, head: Head, checkpoint: Checkpoint) -> bool:
        """Beside loading, which reads every cell and also replays the unfolded steps."""
        if checkpoint.amendments != self.ledger.amendments.count:
            return False
        missed = checkpoint.counts.issued - self.ledger.counts.issued
        return head.folded <= self.head.version or missed <= self.weight

    def catch_up(self, head: Head, checkpoint: Checkpoint, transaction: Transaction) -> None:
        steps = list(transaction.steps_after(head, self.head.version))
        self.ledger.catch_up(steps, checkpoint)
        if head.folded != self.head.folded:
            self.backlog = Backlog()
            steps = steps[head.folded - self.head.version :]
        for step in steps:
            self.backlog.take(step)
        self.head, self._charted = head, self._milestone()

    def closed_leases(self, transaction: Transaction, query_ids: Sequence[str]) -> dict[str, Lease]:
        """At least those of these queries that were issued and are no longer open."""
        closed = [key for key in query_ids if key not in self.ledger.open]
        folded = (key for key in closed if key not in self.backlog.issued)
        return self.backlog.applied_to(transaction.leases(self.head, folded), closed)

    def rater_totals(self, transaction: Transaction) -> dict[str, RaterTotals]:
        """`transaction` must see `head`."""
        totals = transaction.rater_totals(self.head)
        for rater, more in self.backlog.raters.items():
            totals[rater] = totals.get(rater, RaterTotals()) + more
        return totals

    def append(self, transaction: Transaction, logged: Sequence[Logged], now: float) -> None:
        """Log steps that the ledger has made and the backlog has taken. `save` must follow."""
        self.head = transaction.append(self.head, logged, now)

    def save(self, transaction: Transaction, now: float, *, amended: bool = False) -> None:
        """An amendment is folded at once, so that no other process has to replay one."""
        ledger = self.ledger
        allowed = max(_USUAL_BACKLOG, _BACKLOG_PER_OPEN_QUERY * len(ledger.open))
        if amended or ledger.has_ended or self.backlog.entries >= min(allowed, _LONGEST_BACKLOG):
            self.head = transaction.fold(self.head, ledger, self.backlog)
            self.backlog = Backlog()
        if amended:
            transaction.save_amendments(self.head, ledger.amendments)
        if (milestone := self._milestone()) != self._charted:
            self._charted = milestone
            if point := progress_of(ledger):
                transaction.add_progress(self.head, point, now)
        transaction.save(self.head, ledger, now)

    def _milestone(self) -> tuple[object, ...]:
        run = self.ledger.run
        growth = log(1 + run.books.answered) // _GROWTH_BETWEEN_POINTS
        return growth, run.state, self.ledger.amendments.count
