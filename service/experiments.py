"""The use cases. Each change is one transaction, committed before anything is returned."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from psne.errors import InvalidInputError, WrongStateError
from psne.ledger import Ledger
from psne.log import Concluded, Halted, Order
from psne.messages import TellReply
from psne.settings import Settings
from psne.status import cell_page, standing_page
from psne.status.models import CellPage, StandingPage, Status, Summary

from .cache import Desk, LedgerCache
from .errors import NameTakenError, NoSuchExperimentError, RefusalError
from .exchanges import Exchange, make_exchanges
from .live import Live
from .monitoring.events import record_step
from .store import Database, Logged, Transaction
from .webhooks.messages import announce_end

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
        with (
            self._cache.desk(settings.name) as desk,
            self._database.writing(claiming=settings.name) as transaction,
        ):
            is_new = transaction.head(settings.name) is None
            if is_new:
                ledger = Ledger.start(settings)
                desk.live = Live(transaction.add_experiment(ledger, self._clock()), ledger)
        with self.current(settings.name) as live:
            stored, status = live.ledger.settings, live.status()
        differing = [f for f in Settings.model_fields if getattr(settings, f) != getattr(stored, f)]
        if differing:
            raise NameTakenError(settings.name, differing)
        return status, is_new

    def exchange(self, name: str, exchanges: Sequence[Exchange]) -> list[TellReply | RefusalError]:
        """Serve some asks and tells in order. Each is its own step, and they share a commit."""
        with self._cache.desk(name) as desk:
            return self._exchange(desk, name, exchanges)

    def obey(self, name: str, order: Order) -> Status:
        with self._cache.desk(name) as desk:
            # Leases that have run out may end the experiment before the order reaches it.
            self._refresh(desk, name)
            try:
                return self._obey(desk, name, order)
            except (WrongStateError, InvalidInputError) as error:
                # It changed nothing, so it is raised once the ledger is back in the cache.
                refusal = error
        raise refusal

    def delete(self, name: str) -> None:
        with self._cache.desk(name) as desk, self._database.writing() as transaction:
            transaction.delete(transaction.find(name, lock=True))
            desk.live = None

    def status(self, name: str) -> Status:
        with self.current(name) as live:
            return live.status()

    def cells(self, name: str, offset: int, limit: int) -> CellPage:
        with self.current(name) as live:
            return cell_page(live.ledger, offset, limit)

    def standings(self, name: str, offset: int, limit: int) -> StandingPage:
        with self.current(name) as live:
            return standing_page(live.ledger, offset, limit)

    def summaries(self, after: str, limit: int, only: str | None) -> tuple[list[Summary], bool]:
        """In order of name, and whether more follow. Loads a ledger only to expire a lease."""
        with self._database.reading() as transaction:
            listed = transaction.listed(after, limit + 1, only)
        now, summaries = self._clock(), []
        for summary, next_expiry in listed[:limit]:
            is_stale = next_expiry is not None and next_expiry <= now
            try:
                summaries.append(self.status(summary.name) if is_stale else summary)
            except NoSuchExperimentError:
                # It was deleted a moment ago, and the page shows the moment before.
                summaries.append(summary)
        return summaries, len(listed) > limit

    @contextmanager
    def current(self, name: str) -> Iterator[Live]:
        """An experiment to read. This writes only if a lease has run out."""
        with self._cache.desk(name) as desk:
            yield self._refresh(desk, name)

    def _refresh(self, desk: Desk, name: str) -> Live:
        with self._database.reading() as transaction:
            live = desk.bring_to(transaction.find(name), transaction)
        if live.ledger.has_overdue(self._clock()):
            self._exchange(desk, name, [Exchange()])
        return desk.live or live

    def _obey(self, desk: Desk, name: str, order: Order) -> Status:
        with self._database.writing() as transaction:
            live = desk.bring_to(transaction.find(name, lock=True), transaction)
            step = live.ledger.obey(order).entries
            live.backlog.take(step)
            _store(transaction, live, [Logged(step)] if step else [], self._clock())
        record_step(name, step, ())
        return live.status()

    def _exchange(
        self, desk: Desk, name: str, exchanges: Sequence[Exchange]
    ) -> list[TellReply | RefusalError]:
        with self._database.writing() as transaction:
            live = desk.bring_to(transaction.find(name, lock=True), transaction)
            now = self._clock()
            replies, logged = make_exchanges(transaction, live, exchanges, now)
            _store(transaction, live, logged, now)
        entries = [entry for step, _ in logged for entry in step]
        results = [r for reply in replies if isinstance(reply, TellReply) for r in reply.results]
        record_step(name, entries, results)
        return replies


def _store(transaction: Transaction, live: Live, logged: Sequence[Logged], now: float) -> None:
    live.store(transaction, logged, now)
    if live.ledger.has_ended and any(_is_an_ending(entry) for step, _ in logged for entry in step):
        announce_end(transaction, live.head, live.ledger, now)


def _is_an_ending(entry: object) -> bool:
    return isinstance(entry, Concluded) or entry == Halted("cancelled")
