"""Keeps a short key for each cell of the columns that are not read, beside each row's result."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...calendar import day_of, is_date
from ...matrix.arrays import Floats, Ints
from ...models.votes import Duels, Shares
from ..tables import Table
from ..tables.cells import Nested, trim
from ..tables.spans import Spans, hashes_of
from .meanings import Meaning

Keys = NDArray[np.uint32]

MOST_COLUMNS = 40
# Each key takes four bytes. Past this many, the columns with the fewest repeats are let go.
MOST_KEYS = 12_000_000
_MOST_NAMED = 1100
_SLOTS = 1 << 16
# A longer text is known by its start and its length.
_LONGEST_KEY = 64
_NO_SQUARES = np.nan


class Column:
    """Rows with the same text form a *group*. `texts` names the first groups, by key."""

    def __init__(self, name: str, *, is_dated: bool = False) -> None:
        self.name, self.is_dated = name, is_dated
        self.texts: dict[int, str] = {}
        self._parts: list[Keys] = []
        self._is_named = np.zeros(_SLOTS, bool)

    @property
    def keys(self) -> Keys:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def see(self, cells: Sequence[Any], used: Ints | slice) -> None:
        if self.is_dated or not (isinstance(cells, Spans) and cells.longest <= _LONGEST_KEY):
            texts = {cell: _text(cell, self.is_dated) for cell in {*cells}}
            cells = [*map(texts.__getitem__, cells)]
        keys = hashes_of(cells).astype(np.uint32)
        self._parts.append(keys[used])
        if len(self.texts) < _MOST_NAMED:
            new = np.flatnonzero(~self._is_named[keys.astype(np.uint16)])
            found, first = np.unique(keys[new], return_index=True)
            self._is_named[found.astype(np.uint16)] = True
            rows = new[first[:_MOST_NAMED]].tolist()
            self.texts.update((keys.item(row), cells[row]) for row in rows)


class Results(NamedTuple):
    """The different results. A duel's labels are in sorted order, and its total is the first's."""

    labels: list[tuple[str, str]]
    cells: Ints
    samples: Floats
    total: Floats
    # NaN where the file gives none.
    squares: Floats


class SpareColumns:
    """`columns` are in question. `known` are a duel's raters and items, and `period` is as read."""

    def __init__(
        self,
        table: Table,
        names: Sequence[str],
        known: Collection[str],
        period: str | None = None,
        *,
        is_duel: bool,
        has_totals: bool = False,
    ) -> None:
        plain = [name for name in names if not _is_nested(table, name)][:MOST_COLUMNS]
        self.columns = [Column(n, is_dated=not is_duel and _is_dated(table, n)) for n in plain]
        self.known = [Column(name) for name in known if plain]
        # A period's column can hold a subtotal too, if the rows are totals.
        self.period = Column(period) if period and (plain or has_totals) else None
        self.is_duel = is_duel
        self.let_go: list[str] = []
        self._rows = 0
        self._codes: list[NDArray[np.int32]] = []
        self._cells: dict[tuple[str, str], int] = {}
        self._results: list[Floats] = []
        self._meanings: list[Meaning] = []
        self._first = self._learnt = 0

    @property
    def names(self) -> list[str]:
        return [column.name for column in (*self.columns, *self.known)]

    def see(
        self,
        cells: dict[str, Sequence[Any]],
        periods: Sequence[str],
        codes: list[int],
        meanings: list[Meaning],
    ) -> None:
        """`cells` has each of `names`. A code below 0 is a row that is skipped."""
        columns = [*self.columns, *self.known, *filter(None, [self.period])]
        if not (codes and columns):
            return
        self._learn(meanings)
        own = np.fromiter(codes, np.int32, len(codes))
        used = np.flatnonzero(own >= 0) if own.min() < 0 else slice(len(codes))
        self._codes.append(own[used] + self._first)
        for column in columns:
            column.see(periods if column is self.period else cells[column.name], used)
        self._rows += len(codes)
        if self._rows * len(columns) > MOST_KEYS:
            self._let_one_go()

    def rows(self) -> tuple[Ints, Results]:
        """Each used row's place among the results."""
        cells, samples, total, squares = np.concatenate([np.zeros((0, 4)), *self._results]).T
        results = Results([*self._cells], cells.astype(np.int64), samples, total, squares)
        return np.concatenate([np.zeros(0, np.int64), *self._codes]), results

    def _learn(self, meanings: list[Meaning]) -> None:
        if meanings is not self._meanings:
            self._meanings, self._first = meanings, self._learnt
        if new := meanings[self._learnt - self._first :]:
            self._results.append(np.array([*map(self._result, new)], float))
            self._learnt += len(new)

    def _result(self, meaning: Meaning) -> tuple[float, ...]:
        first, second, result = meaning
        labels = first, second or ""
        if isinstance(result, Duels | Shares):
            duels = result.as_duels() if isinstance(result, Shares) else result
            won, tied, _ = duels if labels[0] < labels[1] else duels[::-1]
            labels, sums = (min(labels), max(labels)), (sum(duels), won + tied / 2, won + tied / 4)
        else:
            sums = result[0], result[1], _NO_SQUARES if result[2] is None else result[2]
        return self._cells.setdefault(labels, len(self._cells)), *sums

    def _let_one_go(self) -> None:
        if self.columns:
            self.columns.remove(column := max(self.columns[::-1], key=lambda c: len(c.texts)))
            self.let_go.append(column.name)
        if not self.columns:
            self.known, self.period, self._codes, self._results = [], None, [], []


def _text(cell: object, is_dated: bool) -> str:
    text = "" if cell is None else trim(str(getattr(cell, "text", cell)))
    if is_dated:
        return day_of(text)[:_LONGEST_KEY].replace("\0", " ")
    if len(text) > _LONGEST_KEY:
        # A template may fill a prompt's start, so its end tells more.
        text = f"{text[: _LONGEST_KEY // 2]}…{len(text)}…{text[-_LONGEST_KEY // 2 :]}"
    return text.replace("\0", " ")


def _is_nested(table: Table, name: str) -> bool:
    return any(isinstance(row.get(name), Nested | list | dict) for row in table.sample())


def _is_dated(table: Table, name: str) -> bool:
    texts = [text for row in table.sample() if (text := _text(row.get(name), False))]
    return 2 * sum(map(is_date, texts)) > len(texts)
