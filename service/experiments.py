"""The use cases. Each change is one transaction, committed before anything is returned."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from psne.errors import InvalidInputError, WrongStateError
from psne.ledger import Ledger
from psne.log import STEP_JSON, Concluded, Order, Step
from psne.messages import TellReply
from psne.raters import RaterPage, rater_page
from psne.settings import Settings
from psne.status import cell_page, standing_page
from psne.status.models import CellPage, StandingPage, Status, Summary

from .cache import Desk, LedgerCache
from .errors import NameTakenError, NoSuchExperimentError, RefusalError
from .exchanges import Exchange, make_exchanges
from .live import Live
from .monitoring.events import record_step
from .store import Database, Head, Transaction
from .store.transaction import STEPS_AT_ONCE
from .webhooks.messages import announce_end
from .work import Work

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
            differing, status = _differences(settings, live.ledger), live.status()
        if differing:
            raise NameTakenError(settings.name, differing)
        return status, is_new

    def exchange(self, name: str, exchanges: Sequence[Exchange]) -> list[TellReply | RefusalError]:
        """Serve some asks and tells in order. Each is its own step, and they share a commit."""
        with self._cache.desk(name) as desk:
            return self._exchange(desk, name, exchanges)

    def obey(self, name: str, order: Order) -> Status:
        with self.changing(name) as work:
            work.record(work.ledger.obey(order).entries)
        return self.status(name)

    @contextmanager
    def changing(self, name: str) -> Iterator[Work]:
        """An experiment to change, locked. All that is recorded is committed, or none of it."""
        with self._cache.desk(name) as desk:
            # Leases that have run out may end the experiment before the change reaches it.
            self._refresh(desk, name)
            with self._database.writing() as transaction:
                live = desk.bring_to(transaction.find(name, lock=True), transaction)
                work = Work(live, transaction, self._clock())
                try:
                    yield work
                except (WrongStateError, InvalidInputError):
                    desk.is_intact = work.has_changed_nothing
                    raise
                work.finish()
        record_step(name, work.news, ())

    @contextmanager
    def reading(self, name: str) -> Iterator[tuple[Live, Transaction]]:
        """An experiment to read, and a transaction that sees it at the same moment."""
        with self._cache.desk(name) as desk:
            self._refresh(desk, name)
            with self._database.reading() as transaction:
                yield desk.bring_to(transaction.find(name), transaction), transaction

    def log(self, name: str, head: Head) -> Iterator[tuple[float, Step]]:
        """Every step up to `head`, with its time. It holds no connection while it is waited on."""
        for after in range(0, head.version, STEPS_AT_ONCE):
            part = head._replace(version=min(after + STEPS_AT_ONCE, head.version))
            with self._database.reading() as transaction:
                if transaction.find(name).id != head.id:
                    raise NoSuchExperimentError(name)
                steps = transaction.stored_steps(part, after)
            yield from ((logged_at, STEP_JSON.validate_json(step)) for logged_at, step in steps)

    def raters(self, name: str, offset: int, limit: int) -> RaterPage:
        with self.reading(name) as (live, transaction):
            totals, voids = live.rater_totals(transaction), live.ledger.amendments.voids
        return rater_page(totals, voids.raters, offset, limit)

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
        for summary, next_expiry, _ in listed[:limit]:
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

    def _exchange(
        self, desk: Desk, name: str, exchanges: Sequence[Exchange]
    ) -> list[TellReply | RefusalError]:
        with self._database.writing() as transaction:
            live = desk.bring_to(transaction.find(name, lock=True), transaction)
            now = self._clock()
            replies, logged = make_exchanges(transaction, live, exchanges, now)
            entries = [entry for step, _ in logged for entry in step]
            if logged:
                live.append(transaction, logged, now)
                live.save(transaction, now)
            if live.ledger.has_ended and any(isinstance(entry, Concluded) for entry in entries):
                announce_end(transaction, live.head, live.ledger, now)
        results = [r for reply in replies if isinstance(reply, TellReply) for r in reply.results]
        record_step(name, entries, results)
        return replies


def _differences(wanted: Settings, ledger: Ledger) -> list[str]:
    """A script may go on naming the first options, or name those now in play."""
    first, labels, in_play = ledger.settings, ledger.labels, ledger.run.lineup.in_play
    rows = [labels.row_labels[i] for i in in_play[0]]
    now = {"options": rows, "rows": rows, "columns": [labels.column_labels[j] for j in in_play[1]]}
    return [
        field
        for field in Settings.model_fields
        if (value := getattr(wanted, field)) != getattr(first, field)
        and (field not in now or value != now[field])
    ]
