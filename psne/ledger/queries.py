"""Queries: who holds which and until when, and how each is put to its taker.

Sides and items follow from the seed and the number of the ask's first query.
"""

import hashlib
import heapq
import secrets
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from pydantic_core import to_jsonable_python

from ..designs import Turn
from ..designs.sources import PairIndex
from ..matrix.tallies import Tally
from ..models.ask_tell import Plain
from ..models.settings import Settings
from ..run import Run
from .entries import Issued


def new_query_ids(first: int, count: int) -> list[str]:
    """Ids sort in order of issue, and cannot be guessed or hit by a typing slip."""
    # Five bytes of its number, and six of noise.
    ids = bytearray(secrets.token_bytes(11 * count))
    numbers = np.arange(first, first + count).astype(">u8").tobytes()
    for place in range(5):
        ids[place::11] = numbers[3 + place :: 8]
    return ["q" + digits for digits in ids.hex(" ", 11).split()]


def number_of(query_id: str) -> int:
    """The number of a query that was issued, counting from 1."""
    return int(query_id[1:11], 16)


def page_of(query_id: str) -> str:
    """Sixteen consecutive queries share a page."""
    return query_id[:10]


# Whether a query had expired, and its answer.
Fate = tuple[bool, Tally | None]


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
        self._by_id: dict[str, Issued] = {}
        self._index: PairIndex | None = None
        # The queries of one ask expire together, so the heap has each time once.
        self._by_expiry: dict[float, dict[str, Issued]] = {}
        self._expiries: list[float] = []
        for query in sorted(queries, key=attrgetter("query_id")):
            self.add(query)

    def report_to(self, index: PairIndex | None) -> None:
        """Tell a new index of the open queries, now and as they change."""
        self._index = index
        for query in self.queries() if index else ():
            self._report(query)

    def __len__(self) -> int:
        return len(self._by_id)

    def queries(self) -> Collection[Issued]:
        return self._by_id.values()

    def get(self, query_id: str) -> Issued | None:
        return self._by_id.get(query_id)

    def add(self, query: Issued) -> None:
        if query.expires_at not in self._by_expiry:
            self._by_expiry[query.expires_at] = {}
            heapq.heappush(self._expiries, query.expires_at)
        self._by_id[query.query_id] = self._by_expiry[query.expires_at][query.query_id] = query
        if self._index:
            self._report(query)

    def discard(self, query_id: str) -> None:
        if (query := self._by_id.pop(query_id, None)) is None:
            return
        if self._index:
            self._index.release(query.cell, number_of(query_id))
        peers = self._by_expiry[query.expires_at]
        del peers[query_id]
        if not peers:
            del self._by_expiry[query.expires_at]
            # One old open query would otherwise keep every later, closed one in the heap.
            if len(self._expiries) > 2 * len(self._by_expiry) + 1024:
                self._expiries = sorted(self._by_expiry)

    def first_to_expire(self) -> Issued | None:
        """Among queries that expire together, the one that was issued first."""
        while self._expiries and self._expiries[0] not in self._by_expiry:
            heapq.heappop(self._expiries)
        return next(iter(self._by_expiry[self._expiries[0]].values())) if self._expiries else None

    def _report(self, query: Issued) -> None:
        if self._index:
            self._index.hold(query.cell, query.item, query.rater, number_of(query.query_id))


def issue(run: Run, turn: Turn, most: int, max_samples: int) -> list[Issued]:
    """Up to `most` queries, whose samples are outstanding from now on."""
    (rater, seed, first, expires_at, *_), items = turn, run.design.records.items[-1]
    # Each sample needs its own draw of an item.
    proposals = run.propose(most, 1 if items else max_samples, turn)
    each = [proposal for proposal in proposals for _ in range(proposal.copies)]
    count, shown = len(each), [proposal.item for proposal in each]
    if items and None in shown:
        # They are drawn with replacement, so each sample has its cell's mean whatever came before.
        shown = np.random.default_rng([seed, first]).integers(items, size=count).tolist()
    # Flipping duels at random cancels raters' bias towards one side.
    flips = [False] * count
    if run.problem.is_duel:
        flips = [byte < 128 for byte in hashlib.shake_128(f"{seed}:{first}".encode()).digest(count)]
    return [
        Issued(query_id, cell, flipped, samples, ticket, rater, expires_at, item)
        for (cell, samples, ticket, _, _), query_id, flipped, item in zip(
            each, new_query_ids(first, count), flips, shown, strict=True
        )
    ]


def describe(labels: Settings, queries: Iterable[Issued]) -> list[Plain]:
    """The fields of a `Query` for each, as plain data."""
    rows, columns = labels.row_labels, labels.column_labels
    row_field, column_field, *_ = *labels.traits.cell_fields, None
    described = []
    for query in queries:
        i, j = query.cell[::-1] if query.flipped else query.cell
        fields = {"id": query.query_id, "i": i, "j": j, row_field: rows[i]}
        if column_field:
            fields[column_field] = columns[j]
        fields["samples"], fields["expires_at"] = query.samples, _as_text(query.expires_at)
        described.append(fields)
    return described


@lru_cache(maxsize=1)
def _as_text(seconds: float) -> str:
    """The queries of one ask expire together."""
    return str(to_jsonable_python(datetime.fromtimestamp(seconds, UTC)))
