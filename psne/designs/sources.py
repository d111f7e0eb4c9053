"""Where each outcome came from: its item, its rater, and its place in the order of issue.

Tallies take every sample for an independent one. Claims, panels and the warnings about repeats and
raters need more, and read it here. An outcome with neither an item nor a rater is left out.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..matrix.arrays import Floats, Ints, grown
from ..matrix.problem import Cell

# Stands for no item, or no rater. Items with lower numbers are `foreign`.
UNNAMED = -1
# Above every index of a label, so that a pair is one number.
WIDTH = 1 << 13


class Fate(IntEnum):
    ANSWERED = 0
    SKIPPED = 1
    # The query expired, or its answer is void.
    LOST = 2
    OPEN = 3


class Source(NamedTuple):
    """`number` is the query's, or 0 for an import. `place` is the same, unless it came late.

    An import's `place` may be a negative lot. One that keeps an export's draws has their numbers.
    """

    i: int
    j: int
    item: int
    rater: int
    number: int
    place: int
    fate: int
    samples: float = 0
    total: float = 0


COLUMNS = np.dtype(
    list(zip(Source._fields, ["i2", "i2", "i4", "i4", "i8", "i8", "i1", "f8", "f8"], strict=True))
)
Rows = NDArray[Any]


# The group of the votes that name no item, or no rater.
NO_GROUP = 0


class GroupSums(NamedTuple):
    """A file's sums by cell and by item or rater, for when a row for each vote is too much.

    A cell is a position in a list, and a group is known by the hash of its name.
    """

    cells: NDArray[np.int32]
    groups: NDArray[np.int64]
    samples: Floats
    totals: Floats

    def named(self) -> "GroupSums":
        return GroupSums._make(field[self.groups != NO_GROUP] for field in self)

    def rows(self, cells: Sequence[Cell], field: str) -> Rows:
        """The sums as sources, whose `field` numbers the groups in order."""
        rows = np.zeros(len(self.cells), COLUMNS)
        rows["i"], rows["j"] = np.array(cells, "i2")[self.cells].T
        rows["item"] = rows["rater"] = UNNAMED
        rows[field] = np.unique(self.groups, return_inverse=True)[1]
        rows["samples"], rows["total"] = self.samples, self.totals
        return rows


class Names:
    """Numbers texts in the order in which they were first met."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.all = list(names)
        self.numbers = {name: number for number, name in enumerate(self.all)}

    def number(self, name: str | None) -> int:
        if name is None:
            return UNNAMED
        if name not in self.numbers:
            self.numbers[name] = len(self.all)
            self.all.append(name)
        return self.numbers[name]


class Sources:
    """A row for each outcome, by permanent index and in order of arrival.

    `foreign` names the items that imports brought and the experiment does not have. `saved`
    counts the rows, raters and foreign items that are stored as they stand.
    """

    def __init__(
        self, rows: Rows | None = None, raters: Iterable[str] = (), foreign: Iterable[str] = ()
    ) -> None:
        self._rows = np.zeros(0, COLUMNS) if rows is None else rows
        self._size = len(self._rows)
        self._fresh: list[tuple[float, ...]] = []
        self.raters, self.foreign = Names(raters), Names(foreign)
        self.latest = int(self._rows["number"].max(initial=0))
        self.skippers = set(self._rows["rater"][self._rows["fate"] == Fate.SKIPPED].tolist())
        self.saved: tuple[int, int, int] | None = None

    def __len__(self) -> int:
        return self._size + len(self._fresh)

    @property
    def rows(self) -> Rows:
        if self._fresh:
            self._rows = grown(self._rows, len(self))
            self._rows[self._size : len(self)] = np.array(self._fresh, COLUMNS)
            self._size, self._fresh = len(self), []
        return self._rows[: self._size]

    def add(
        self,
        cell: Cell,
        item: int | None,
        rater: str | None,
        number: int,
        fate: Fate,
        samples: int = 0,
        total: float = 0.0,
        *,
        late: bool = False,
    ) -> None:
        """A negative `number` is an import's lot."""
        self.latest = max(self.latest, number)
        who, place = self.raters.number(rater), self.latest if late else number
        number = max(number, 0)
        shown = UNNAMED if item is None else item
        self._fresh.append((*cell, shown, who, number, place, int(fate), samples, total))
        if fate is Fate.SKIPPED:
            self.skippers.add(who)
        if len(self._fresh) > 10_000:
            # Tuples take five times the memory of rows.
            _ = self.rows

    def extend(self, more: Rows) -> None:
        """Adds the rows of an import."""
        start = len(self.rows)
        self._size += len(more)
        self._rows = grown(self._rows, self._size)
        self._rows[start : self._size] = more
        self.latest = int(more["number"].max(initial=self.latest))
        self.skippers.update(more["rater"][more["fate"] == Fate.SKIPPED].tolist())

    def foreign_item(self, name: str) -> int:
        return UNNAMED - 1 - self.foreign.number(name)

    def adopt(self, positions: Mapping[str, int]) -> None:
        """These foreign items are now the experiment's own."""
        items = self.rows["item"]
        foreign = np.flatnonzero(items < UNNAMED)
        now = [positions.get(name, self.foreign_item(name)) for name in self.foreign.all]
        items[foreign] = np.array(now, int)[UNNAMED - 1 - items[foreign]]
        self.saved = None

    def clear(self) -> None:
        self._size, self._fresh, self.skippers, self.saved = 0, [], set(), None


def pairs_of(rows: Rows) -> Ints:
    """A duel's pairs as numbers, whichever way round they were shown."""
    i, j = rows["i"].astype(np.int64), rows["j"].astype(np.int64)
    pairs: Ints = np.minimum(i, j) * WIDTH + np.maximum(i, j)
    return pairs


def pair_of(cell: Cell) -> int:
    return min(cell) * WIDTH + max(cell)


def totals_of(rows: Rows) -> Floats:
    """Each row's total score for the option with the lower index."""
    return np.where(rows["i"] < rows["j"], rows["total"], rows["samples"] - rows["total"])


def item_keys(rows: Rows, is_duel: bool) -> Ints:
    """One number for each cell and item."""
    cells = pairs_of(rows) if is_duel else rows["i"].astype(np.int64) * WIDTH + rows["j"]
    keys: Ints = rows["item"].astype(np.int64) * WIDTH**2 + cells
    return keys


def repeats_in(rows: Rows, is_duel: bool) -> int:
    """How many of these samples are on an item that their cell had already met."""
    rows = rows.compress(rows["item"] != UNNAMED)
    keys = np.sort(item_keys(rows, is_duel))
    return int(rows["samples"].sum()) - int(np.count_nonzero(np.diff(keys))) - bool(len(keys))


class PairIndex:
    """A duel's rows by pair, with its open queries among them. `changed` is for one reader."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._indexed = self._longest = 0
        self._rows_of: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
        self._open: defaultdict[int, dict[int, Source]] = defaultdict(dict)
        self._changed: set[int] = set()

    def afresh(self) -> "PairIndex":
        """A copy for a second reader, to whom every pair has changed."""
        other = PairIndex(self.sources)
        other._open, other._changed = self._open.copy(), set(self._open)
        return other

    def hold(self, cell: Cell, item: int | None, rater: str | None, number: int) -> None:
        who, shown = self.sources.raters.numbers.get(rater or ""), UNNAMED if item is None else item
        source = Source(*cell, shown, UNNAMED if who is None else who, number, number, Fate.OPEN)
        self._open[pair_of(cell)][number] = source
        self._changed.add(pair_of(cell))

    def release(self, cell: Cell, number: int) -> None:
        self._open[pair_of(cell)].pop(number, None)
        self._changed.add(pair_of(cell))

    @property
    def longest(self) -> int:
        """The most closed rows that a pair has."""
        self._index()
        return self._longest

    def changed(self) -> list[int]:
        """The pairs that have changed since it was last called."""
        self._index()
        if not self._changed:
            return []
        changed, self._changed = sorted(self._changed), set()
        return changed

    def rows(self, pairs: Iterable[int]) -> Rows:
        """The rows of these pairs: the closed ones in order of arrival, and then the open ones."""
        self._index()
        pairs = list(pairs)
        which = b"".join([self._rows_of[pair] for pair in pairs if pair in self._rows_of])
        closed = self.sources.rows.take(np.frombuffer(which, np.int64))
        held = [tuple(each) for pair in pairs for each in self._open.get(pair, {}).values()]
        if not held:
            return closed
        # Joined as bytes, since NumPy copies records a field at a time.
        return np.frombuffer(closed.tobytes() + np.array(held, COLUMNS).tobytes(), COLUMNS)

    def _index(self) -> None:
        if self._indexed < len(self.sources):
            pairs = pairs_of(self.sources.rows[self._indexed :]).tolist()
            for row, pair in enumerate(pairs, self._indexed):
                self._rows_of[pair].append(row)
            self._changed.update(pairs)
            self._longest = max(self._longest, *(len(self._rows_of[pair]) for pair in set(pairs)))
            self._indexed = len(self.sources)
