"""One change by an experiment's owner, made of steps that share a transaction."""

from psne.log import Concluded, Entry, Expired, Halted, Imported, Step

from .live import Live
from .store import Logged, Transaction
from .webhooks.messages import announce_end


class Work:
    def __init__(self, live: Live, transaction: Transaction, now: float) -> None:
        self.live = live
        self.ledger = live.ledger
        self.transaction = transaction
        self.now = now
        # The entries that are worth a metric or a log line.
        self.news: list[Entry] = []
        self._marks_before = self._marks()
        self._amendments_before = live.ledger.amendments.count
        self._ending_before = self._ending()

    @property
    def has_changed_nothing(self) -> bool:
        return self._marks() == self._marks_before

    def record(self, step: Step) -> None:
        """Log a step that the ledger has just made."""
        if step:
            self.live.backlog.take(step)
            self.live.append(self.transaction, [Logged(step)], self.now)
            self.news += [entry for entry in step if not isinstance(entry, Imported | Expired)]

    def finish(self) -> None:
        if self.has_changed_nothing:
            return
        amended = self.ledger.amendments.count != self._amendments_before
        self.live.save(self.transaction, self.now, amended=amended)
        if self._ending() == self._ending_before:
            # The same verdict was reached again, and has been announced.
            self.news = [entry for entry in self.news if not isinstance(entry, Concluded | Halted)]
        elif self.ledger.has_ended:
            announce_end(self.transaction, self.live.head, self.ledger, self.now)

    def _marks(self) -> tuple[int, ...]:
        """An import that fails has touched the tallies, and perhaps recorded no step."""
        books = self.ledger.run.books
        return self.live.head.version, books.revision, books.size

    def _ending(self) -> tuple[object, ...]:
        verdict = self.ledger.verdict
        return (
            self.ledger.state,
            verdict.cell if verdict and verdict.state == "identified" else None,
        )
