"""Ledgers kept between requests. Only a saving: the database is the one memory."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from weakref import WeakValueDictionary

from psne.ledger import Ledger
from psne.status.models import Status

from .locks import holding
from .store import Head, Transaction

# Counted in cells, open queries and labels, each of which takes a few hundred bytes.
_CAPACITY = 400_000
_WEIGHT_WHEN_EMPTY = 200
# Reading a step from the log costs about as much as reading this many cells.
_CELLS_PER_STEP = 8


@dataclass(slots=True)
class Live:
    """A ledger that is valid for `head` alone, and its status once somebody has asked."""

    head: Head
    ledger: Ledger
    status: Status | None = None

    @property
    def weight(self) -> int:
        run = self.ledger.run
        labels = run.problem.rows + run.problem.columns
        return _WEIGHT_WHEN_EMPTY + run.tallies.size + len(self.ledger.open) + labels


@dataclass(slots=True)
class Desk:
    """Where one thread works on one experiment."""

    live: Live | None

    def bring_to(self, head: Head, transaction: Transaction) -> Live:
        """The ledger at `head`, whichever process took the experiment there."""
        live = self.live
        if live and live.head == head:
            return live
        if live and _is_a_little_behind(live, head):
            checkpoint = transaction.checkpoint(head)
            live.ledger.catch_up(transaction.steps_after(live.head), checkpoint)
            self.live = Live(head, live.ledger)
        else:
            self.live = Live(head, transaction.ledger(head))
        return self.live


def _is_a_little_behind(live: Live, head: Head) -> bool:
    steps = head.version - live.head.version
    return live.head.id == head.id and 0 < steps * _CELLS_PER_STEP <= live.weight


class LedgerCache:
    """Bounded by weight; the ledger that was used longest ago goes first."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._capacity = capacity
        self._weight = 0
        self._shelf: OrderedDict[str, Live] = OrderedDict()
        self._locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._guard = threading.Lock()

    @contextmanager
    def desk(self, name: str) -> Iterator[Desk]:
        """Sole use of an experiment's ledger, which is not thread-safe even to read.

        The ledger goes back only if the block succeeds. Commit inside the block, and nothing
        that the database refused can stay in memory.
        """
        with self._guard:
            lock = self._locks.setdefault(name, threading.Lock())
        with holding(lock):
            desk = Desk(self._take(name))
            yield desk
            if desk.live:
                self._put(name, desk.live)

    def _take(self, name: str) -> Live | None:
        with self._guard:
            if live := self._shelf.pop(name, None):
                self._weight -= live.weight
            return live

    def _put(self, name: str, live: Live) -> None:
        with self._guard:
            self._shelf[name] = live
            self._weight += live.weight
            while self._weight > self._capacity and len(self._shelf) > 1:
                self._weight -= self._shelf.popitem(last=False)[1].weight
