"""Hands the use cases an experiment to read or to change, up to date with the database."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar, TypeVarTuple

from psne.ledger import Ledger
from psne.ledger.entries import Step
from psne.ledger.packing import load_step
from psne.models.periods import Split
from psne.models.settings import Settings
from psne.models.status import Status
from psne.status.report import split_page

from ..errors import PATIENCE_SECONDS, RefusalError, ReservedError, UnavailableError
from ..store import Database, Head, Transaction, splits
from ..store.reservations import Reservation
from ..store.transaction import STEPS_AT_ONCE
from .cache import LedgerCache, Slot
from .group_commit import GroupCommit, Request
from .loaded import LoadedExperiment
from .people import is_anyone, people_awaited
from .unit_of_work import UnitOfWork

Clock = Callable[[], float]
T = TypeVar("T")
Args = TypeVarTuple("Args")

_POLL_SECONDS = 0.1
# Judging this many totals afresh takes about a tenth of a second.
_TOTALS_IN_A_TRANSACTION = 2000


class Experiments:
    def __init__(self, database: Database, clock: Clock) -> None:
        self.database = database
        self.clock = clock
        self._cache = LedgerCache()
        self.submit = GroupCommit(self._serve_together).submit

    def add(self, settings: Settings) -> bool:
        """Stores a new experiment, or returns False if the name is taken."""
        name = settings.name
        with self._cache.slot(name) as slot:
            with self.database.writing(claiming=name) as transaction:
                if transaction.head(name):
                    return False
                ledger = Ledger.start(settings)
                head = transaction.add_experiment(ledger, self.clock())
            slot.loaded = LoadedExperiment(head, ledger)
        return True

    def start_over(self, name: str, successor: Callable[[Ledger], Ledger]) -> None:
        """`successor` is called under the lock, so no answer can slip in between."""
        with self._cache.slot(name) as slot:
            with self.database.writing() as transaction:
                old = slot.load(transaction, transaction.find(name, lock=True))
                ledger = successor(old.ledger)
                head = transaction.start_over(old.head, ledger, self.clock())
            slot.loaded = LoadedExperiment(head, ledger)

    def delete(self, name: str) -> None:
        with self._cache.slot(name) as slot, self.database.writing() as transaction:
            slot.loaded = None
            transaction.delete(transaction.find(name, lock=True))

    def status(self, name: str) -> Status:
        with self.current(name) as loaded:
            return loaded.status()

    def read(self, name: str, view: Callable[[Ledger, *Args], T], *args: *Args) -> T:
        """Calls `view` with the experiment's ledger, and any further arguments."""
        with self.current(name) as loaded:
            return view(loaded.ledger, *args)

    @contextmanager
    def current(self, name: str) -> Iterator[LoadedExperiment]:
        """Yields an experiment to read. This writes only if a lease or a wait has run out."""
        with self._cache.slot(name) as slot:
            yield self._refresh(slot)

    @contextmanager
    def reading(self, name: str) -> Iterator[tuple[LoadedExperiment, Transaction]]:
        """Yields an experiment to read, with a transaction that sees the same moment."""
        with self._cache.slot(name) as slot:
            self._refresh(slot)
            with self.database.reading() as transaction:
                yield slot.load(transaction), transaction

    @contextmanager
    def changing(self, name: str, *, expire_first: bool = True) -> Iterator[UnitOfWork]:
        """Yields a locked experiment to change. All that is recorded is committed, or none of it.

        Leases that have run out may end the experiment before the change reaches it.
        """
        if expire_first:
            with self._cache.slot(name) as slot:
                self._refresh(slot)
        with self._committing(name) as work:
            yield work

    @contextmanager
    def changing_at_length(self, name: str) -> Iterator[UnitOfWork]:
        """Yields an experiment for a change that takes seconds. Only its own writers wait.

        What the work reads from its transaction lacks what the work has written.
        """
        with self._reserved(name).changing() as transaction:
            # Readers meanwhile load a ledger of their own.
            with self._cache.slot(name) as slot:
                loaded, slot.loaded = slot.load(transaction), None
            work = UnitOfWork(loaded, transaction, self.clock(), ())
            yield work
            work.finish()
        work.report()
        with suppress(UnavailableError), self._cache.slot(name) as slot:
            slot.loaded = loaded

    @contextmanager
    def judging_afresh(self, name: str, new_totals: int = 0) -> Iterator[UnitOfWork]:
        """Like `changing`, but with many totals the work is done outside any transaction.

        The experiment's own readers wait for it, which is quicker than loading it a second time.
        """
        with self.current(name) as loaded:
            totals = sum(len(period.cells) for period in loaded.ledger.registers.periods)
        if totals + new_totals <= _TOTALS_IN_A_TRANSACTION:
            with self.changing(name) as work:
                yield work
            return
        # After an upgrade the split has no copy yet, and its readers must not wait for this.
        self.split(name)
        reservation = self._reserved(name)
        with self._cache.slot(name) as slot:
            with reservation.changing() as transaction:
                work = UnitOfWork(slot.load(transaction), transaction, self.clock(), ())
                yield work
                work.finish()
            work.report()

    def split(self, name: str) -> Split:
        """A shop's traffic depends on this, so it neither loads the experiment nor waits for it."""
        with self.database.reading() as transaction:
            stored = splits.read(transaction, transaction.find(name))
        if stored:
            return stored
        with self.current(name) as loaded:
            head, split = loaded.head, split_page(loaded.ledger, loaded.status)
        with suppress(RefusalError), self.database.writing() as transaction:
            if transaction.find(name, lock=True) == head:
                splits.save(transaction, head, split)
        return split

    def log(self, name: str, head: Head) -> Iterator[tuple[float, Step]]:
        """Every step up to `head`, with its time. It holds no connection while it is waited on."""
        for after in range(0, head.version, STEPS_AT_ONCE):
            part = head._replace(version=min(after + STEPS_AT_ONCE, head.version))
            with self.database.reading() as transaction:
                transaction.check_continues(name, head)
                steps = transaction.stored_steps(part, after)
            yield from ((logged_at, load_step(step)) for logged_at, step in steps)

    def _reserved(self, name: str) -> Reservation:
        with self.changing(name) as brief:
            return Reservation(self.database, brief.transaction, brief.loaded.head)

    def _serve_together(self, name: str, requests: Sequence[Request[Any]]) -> list[object]:
        keys = [request.idempotency_key for request in requests if request.idempotency_key]
        with self._committing(name, keys) as work:
            return [request.serve(work) for request in requests]

    def _refresh(self, slot: Slot) -> LoadedExperiment:
        with self.database.reading() as transaction:
            loaded, now = slot.load(transaction), self.clock()
            # An earlier release kept no record of who was awaited after its verdicts.
            lacks_people = loaded.ledger.awaited is None and loaded.remembered(
                "people", loaded.head, lambda: is_anyone(people_awaited(loaded, transaction, now))
            )
        if not (lacks_people or loaded.ledger.has_overdue(now)):
            return loaded
        # During a long change, leases run out afterwards.
        with suppress(ReservedError), self._committing_in(slot) as work:
            work.step()
            loaded = work.loaded
        return loaded

    @contextmanager
    def _committing(self, name: str, keys: Sequence[str] = ()) -> Iterator[UnitOfWork]:
        """A long change is waited for outside the slot, so that readers do not wait too."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            with ExitStack() as stack:
                slot = stack.enter_context(self._cache.slot(name))
                try:
                    work = stack.enter_context(self._committing_in(slot, keys))
                except ReservedError:
                    if time.monotonic() > deadline:
                        raise
                else:
                    yield work
                    return
            time.sleep(_POLL_SECONDS)

    @contextmanager
    def _committing_in(self, slot: Slot, keys: Sequence[str] = ()) -> Iterator[UnitOfWork]:
        # Loading can be slow, and SQLite's one lock would keep every other experiment waiting.
        for may_load_first in (True, False):
            with self.database.writing() as transaction:
                head = transaction.find(slot.name, lock=True)
                if not (may_load_first and slot.is_far_behind(head)):
                    work = UnitOfWork(slot.load(transaction, head), transaction, self.clock(), keys)
                    yield work
                    work.finish()
                    break
            with self.database.reading() as transaction:
                slot.load(transaction)
        work.report()
