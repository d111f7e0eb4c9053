"""The use cases. Each change is one transaction, committed before anything is returned."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from psne.ledger import Ledger
from psne.messages import Ask, Outcome, TellReply
from psne.settings import NAME_PATTERN, Settings
from psne.status import cell_page, standing_page, status_of
from psne.status.models import CellPage, StandingPage, Status, Summary

from .cache import Desk, LedgerCache, Live
from .errors import NameTakenError, NoSuchExperimentError
from .store import Database, Head, Transaction

Clock = Callable[[], float]


class Experiments:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._cache = LedgerCache()

    def check_health(self) -> None:
        with self._database.reading() as transaction:
            transaction.ping()

    def create(self, settings: Settings) -> tuple[Status, bool]:
        """The status, and whether the experiment is new."""
        with self._cache.desk(settings.name) as desk, self._database.writing() as transaction:
            is_new = transaction.head(settings.name) is None
            if is_new:
                ledger = Ledger.start(settings)
                desk.live = Live(transaction.add_experiment(ledger, self._clock()), ledger)
        with self._current(settings.name) as live:
            stored, status = live.ledger.settings, _status(live)
        differing = [f for f in Settings.model_fields if getattr(settings, f) != getattr(stored, f)]
        if differing:
            raise NameTakenError(settings.name, differing)
        return status, is_new

    def exchange(self, name: str, outcomes: Sequence[Outcome], ask: Ask | None) -> TellReply:
        """Count some outcomes, then hand out queries. An ask is this without outcomes."""
        with self._cache.desk(name) as desk:
            return self._step(desk, name, outcomes, ask)

    def status(self, name: str) -> Status:
        with self._current(name) as live:
            return _status(live)

    def cells(self, name: str, offset: int, limit: int) -> CellPage:
        with self._current(name) as live:
            return cell_page(live.ledger, offset, limit)

    def standings(self, name: str, offset: int, limit: int) -> StandingPage:
        with self._current(name) as live:
            return standing_page(live.ledger, offset, limit)

    def summaries(self, after: str, limit: int) -> tuple[list[Summary], bool]:
        """In order of name, and whether more follow. Loads a ledger only to expire a lease."""
        with self._database.reading() as transaction:
            listed = transaction.listed(after, limit + 1)
        now = self._clock()
        summaries = [
            summary if next_expiry is None or now < next_expiry else self.status(summary.name)
            for summary, next_expiry in listed[:limit]
        ]
        return summaries, len(listed) > limit

    @contextmanager
    def _current(self, name: str) -> Iterator[Live]:
        """An experiment to read. This writes only if a lease has run out."""
        with self._cache.desk(name) as desk:
            with self._database.reading() as transaction:
                live = desk.bring_to(_find(transaction, name), transaction)
            if live.ledger.has_overdue(self._clock()):
                self._step(desk, name, (), None)
            yield desk.live or live

    def _step(
        self, desk: Desk, name: str, outcomes: Sequence[Outcome], ask: Ask | None
    ) -> TellReply:
        with self._database.writing() as transaction:
            head = _find(transaction, name, lock=True)
            ledger = desk.bring_to(head, transaction).ledger
            not_open = [o.query_id for o in outcomes if not ledger.open.get(o.query_id)]
            now = self._clock()
            reply, changes = ledger.step(now, outcomes, ask, transaction.leases(head, not_open))
            if changes.entries:
                desk.live = Live(transaction.add_step(head, ledger, changes, now), ledger)
        return reply


def _find(transaction: Transaction, name: str, *, lock: bool = False) -> Head:
    # A path can hold text that a database refuses even to compare, such as NUL.
    head = transaction.head(name, lock=lock) if re.fullmatch(NAME_PATTERN, name) else None
    if head is None:
        raise NoSuchExperimentError(name)
    return head


def _status(live: Live) -> Status:
    if live.status is None:
        live.status = status_of(live.ledger)
    return live.status
