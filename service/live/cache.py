"""Ledgers kept between requests. Only a saving: the database is the one memory."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from weakref import WeakValueDictionary

from psne.errors import InvalidInputError, PsneError

from ..errors import UnreadableExperimentError, holding
from ..store import Head, Transaction
from .loaded import LoadedExperiment

logger = logging.getLogger(__name__)

# Counted in cells, queries and labels, each of which takes a few hundred bytes.
_CAPACITY = 400_000


@dataclass(slots=True)
class Slot:
    """One experiment's place in the cache, held by one thread."""

    name: str
    loaded: LoadedExperiment | None

    def is_far_behind(self, head: Head) -> bool:
        return not self.loaded or self.loaded.head.version < head.folded

    def load(self, transaction: Transaction, head: Head | None = None) -> LoadedExperiment:
        """The experiment as the transaction sees it, whichever process took it there."""
        cached, self.loaded = self.loaded, None
        head = head or transaction.find(self.name)
        if not cached or cached.head != head:
            try:
                cached = LoadedExperiment.load(head, transaction, cached)
            except (ValueError, LookupError, TypeError, AttributeError, InvalidInputError) as error:
                logger.exception("The experiment %s cannot be loaded", self.name)
                raise UnreadableExperimentError(self.name) from error
        self.loaded = cached
        return cached


class LedgerCache:
    """Bounded by weight; the ledger that was used longest ago goes first."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._capacity = capacity
        self._weight = 0
        self._heaviest = 0, ""
        self._cached: OrderedDict[str, LoadedExperiment] = OrderedDict()
        self._locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._guard = threading.Lock()

    @contextmanager
    def slot(self, name: str) -> Iterator[Slot]:
        """Sole use of an experiment's ledger, which is not thread-safe even to read.

        Commit inside the block. After an error the ledger goes back only if that was a refusal
        which changed nothing, so nothing that the database lacks can stay in memory.
        """
        with self._guard:
            lock = self._locks.setdefault(name, threading.Lock())
        with holding(lock):
            slot = Slot(name, self._take(name))
            try:
                yield slot
            except BaseException as error:
                if not (isinstance(error, PsneError) and slot.loaded and slot.loaded.is_stored):
                    slot.loaded = None
                raise
            finally:
                if slot.loaded:
                    self._put(name, slot.loaded)
                elif name == self._heaviest[1]:
                    self._heaviest = 0, ""

    def _take(self, name: str) -> LoadedExperiment | None:
        with self._guard:
            if loaded := self._cached.pop(name, None):
                self._weight -= loaded.weight
            return loaded

    def _put(self, name: str, loaded: LoadedExperiment) -> None:
        with self._guard:
            self._cached[name] = loaded
            self._weight += loaded.weight
            # The heaviest is spared, or one poll of any other would force its long reload.
            if name == self._heaviest[1] or loaded.weight > self._heaviest[0]:
                self._heaviest = loaded.weight, name
            spared = self._cached.get(self._heaviest[1])
            while self._weight - (spared.weight if spared else 0) > self._capacity:
                oldest = next(key for key, each in self._cached.items() if each is not spared)
                self._weight -= self._cached.pop(oldest).weight
