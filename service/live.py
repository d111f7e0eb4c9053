"""One experiment in memory, kept in step with the database."""

from collections.abc import Sequence
from typing import Self

from psne.leases import Lease
from psne.ledger import Checkpoint, Ledger
from psne.status import status_of
from psne.status.models import Status

from .store import Head, Logged, Transaction
from .store.backlog import Backlog

# In log entries, which loading an experiment must replay. A query that is folded while open is
# written twice, so the backlog may grow with the open queries, up to a limit.
_USUAL_BACKLOG = 1000
_BACKLOG_PER_OPEN_QUERY = 16
_LONGEST_BACKLOG = 30_000
_WEIGHT_WHEN_EMPTY = 200


class Live:
    """A ledger that is valid for `head` alone."""

    def __init__(self, head: Head, ledger: Ledger) -> None:
        self.head = head
        self.ledger = ledger
        self.backlog = Backlog()
        self._status: tuple[Head, Status] | None = None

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
        return _WEIGHT_WHEN_EMPTY + run.tallies.size + queries + labels

    def status(self) -> Status:
        if self._status is None or self._status[0] != self.head:
            self._status = self.head, status_of(self.ledger)
        return self._status[1]

    def is_quick_to_catch_up(self, head: Head, checkpoint: Checkpoint) -> bool:
        """Beside loading, which reads every cell and also replays the unfolded steps."""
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
        self.head = head

    def closed_leases(self, transaction: Transaction, query_ids: Sequence[str]) -> dict[str, Lease]:
        """At least those of these queries that were issued and are no longer open."""
        closed = [key for key in query_ids if key not in self.ledger.open]
        folded = (key for key in closed if key not in self.backlog.issued)
        return self.backlog.applied_to(transaction.leases(self.head, folded), closed)

    def store(self, transaction: Transaction, logged: Sequence[Logged], now: float) -> None:
        """Store steps that the ledger has made and the backlog has taken."""
        if not logged:
            return
        self.head = transaction.append(self.head, logged, now)
        allowed = max(_USUAL_BACKLOG, _BACKLOG_PER_OPEN_QUERY * len(self.ledger.open))
        if self.backlog.entries >= min(allowed, _LONGEST_BACKLOG) or self.ledger.has_ended:
            self.head = transaction.fold(self.head, self.ledger, self.backlog)
            self.backlog = Backlog()
        transaction.save(self.head, self.ledger, now)
