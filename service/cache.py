"""Ledgers kept between requests. Only a saving: the database is the one memory."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from weakref import WeakValueDictionary

from .live import Live
from .locks import holding
from .store import Head, Transaction

# Counted in cells, queries and labels, each of which takes a few hundred bytes.
_CAPACITY = 400_000


@dataclass(slots=True)
class Desk:
    """Where one thread works on one experiment."""

    live: Live | None
    # Set by a block that is about to fail, if it knows that it changed nothing.
    is_intact: bool = False

    def bring_to(self, head: Head, transaction: Transaction) -> Live:
        """The experiment at `head`, whichever process took it there."""
        if self.live and self.live.head.id == head.id and self.live.head.version < head.version:
            checkpoint = transaction.checkpoint(head)
            if self.live.is_quick_to_catch_up(head, checkpoint):
                self.live.catch_up(head, checkpoint, transaction)
        if not self.live or self.live.head != head:
            self.live = Live.load(head, transaction)
        return self.live


class LedgerCache:
    """Bounded by weight; the ledger that was used longest ago goes first."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._capacity = capacity
        self._weight = 0
        self._heaviest = 0, ""
        self._shelf: OrderedDict[str, Live] = OrderedDict()
        self._locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._guard = threading.Lock()

    @contextmanager
    def desk(self, name: str) -> Iterator[Desk]:
        """Sole use of an experiment's ledger, which is not thread-safe even to read.

        The ledger goes back only if the block succeeds or leaves it intact. Commit inside the
        block, and nothing that the database refused can stay in memory.
        """
        with self._guard:
            lock = self._locks.setdefault(name, threading.Lock())
        with holding(lock):
            desk = Desk(self._take(name))
            try:
                yield desk
            except BaseException:
                if not desk.is_intact:
                    desk.live = None
                raise
            finally:
                if desk.live:
                    self._put(name, desk.live)
                elif name == self._heaviest[1]:
                    self._heaviest = 0, ""

    def _take(self, name: str) -> Live | None:
        with self._guard:
            if live := self._shelf.pop(name, None):
                self._weight -= live.weight
            return live

    def _put(self, name: str, live: Live) -> None:
        with self._guard:
            self._shelf[name] = live
            self._weight += live.weight
            # The heaviest is spared, or one poll of any other would force its long reload.
            if name == self._heaviest[1] or live.weight > self._heaviest[0]:
                self._heaviest = live.weight, name
            spared = self._shelf.get(self._heaviest[1])
            while self._weight - (spared.weight if spared else 0) > self._capacity:
                oldest = next(key for key, each in self._shelf.items() if each is not spared)
                self._weight -= self._shelf.pop(oldest).weight
