"""Queries as leases: who holds which, and until when."""

import heapq
import secrets
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .log import Issued
from .tallies import Tally


def new_query_ids(first: int, count: int) -> list[str]:
    """Ids sort in order of issue, and cannot be guessed or hit by a typing slip."""
    noise = secrets.token_hex(6 * count)
    return [f"q{first + k:010x}{noise[12 * k : 12 * k + 12]}" for k in range(count)]


def number_of(query_id: str) -> int:
    """Of a query that was issued. The first is 1."""
    return int(query_id[1:11], 16)


def page_of(query_id: str) -> str:
    """Sixteen consecutive queries share a page."""
    return query_id[:10]


class Lease(NamedTuple):
    """A query and its fate. `answer` is the cell's tally, and is empty for a skip."""

    query: Issued
    expired: bool = False
    answer: Tally | None = None

    @property
    def is_open(self) -> bool:
        return self.answer is None and not self.expired


class OpenQueries:
    """The queries that are neither answered nor expired, ordered by expiry."""

    def __init__(self, queries: Iterable[Issued] = ()) -> None:
        self._by_id = {query.query_id: query for query in queries}
        self._rebuild_heap()

    def __contains__(self, query_id: str) -> bool:
        return query_id in self._by_id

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
