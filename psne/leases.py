"""Queries as leases: who holds which, and until when."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .log import Issued
from .tallies import Tally


@dataclass(frozen=True, slots=True)
class Lease:
    """A query and its fate. `answer` is the cell's tally, and is empty for a skip."""

    query: Issued
    expired: bool = False
    answer: Tally | None = None


class OpenQueries:
    """The queries that are neither answered nor expired, ordered by expiry."""

    def __init__(self, queries: Iterable[Issued] = ()) -> None:
        self._by_id = {query.query_id: query for query in queries}
        self._rebuild_heap()

    def __len__(self) -> int:
        return len(self._by_id)

    def __iter__(self) -> Iterator[Issued]:
        return iter(self._by_id.values())

    def get(self, query_id: str) -> Issued | None:
        return self._by_id.get(query_id)

    def add(self, query: Issued) -> None:
        self._by_id[query.query_id] = query
        heapq.heappush(self._expiries, (query.expires_at, query.query_id))

    def discard(self, query_id: str) -> None:
        self._by_id.pop(query_id, None)
        # One old open query would otherwise keep every later, closed one in the heap.
        if len(self._expiries) > 2 * len(self._by_id) + 1024:
            self._rebuild_heap()

    def first_to_expire(self) -> Issued | None:
        while self._expiries and self._expiries[0][1] not in self._by_id:
            heapq.heappop(self._expiries)
        return self._by_id[self._expiries[0][1]] if self._expiries else None

    def _rebuild_heap(self) -> None:
        self._expiries = sorted((query.expires_at, query.query_id) for query in self)
