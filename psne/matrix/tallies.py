"""Sufficient statistics of every cell touched so far, in the engine's unit."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Floats, Ints, grown
from .problem import Cell, Problem


class Tally(NamedTuple):
    """Some samples of one cell. In a duel a sample is the row's score: 1, ½ or 0."""

    samples: int = 0
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of_duels(cls, wins: int, ties: int, losses: int) -> "Tally":
        return cls(wins + ties + losses, wins + ties / 2, wins + ties / 4)

    def plus(self, other: "Tally") -> "Tally":
        return Tally(self[0] + other[0], self[1] + other[1], self[2] + other[2])

    def mirrored(self) -> "Tally":
        """The same samples as 1 - x, which is a duel seen from the other side."""
        samples, total, squares = self
        return Tally(samples, samples - total, (samples - total) - (total - squares))

    def duels(self) -> tuple[int, int, int]:
        """Wins, ties and losses."""
        ties = round(4 * (self.total - self.squares))
        wins = round(self.total - ties / 2)
        return wins, ties, self.samples - wins - ties


class CellRecord(NamedTuple):
    """One cell as it is stored. Restoring them by `slot` keeps every sum's rounding the same."""

    slot: int
    i: int
    j: int
    samples: int
    total: float
    squares: float
    outstanding: int


class CellTable:
    """Every touched cell's record, from slot 1, at a sixth of the memory of a list of them."""

    # Stored tables have this layout.
    ROW = np.dtype(
        list(zip(CellRecord._fields[1:], ["<i4", "<i4", "<i8", "<f8", "<f8", "<i8"], strict=True))
    )

    def __init__(self, rows: NDArray[Any]) -> None:
        self.rows = rows

    def __iter__(self) -> Iterator[CellRecord]:
        return (CellRecord(slot, *row.item()) for slot, row in enumerate(self.rows, 1))

    def put(self, records: Sequence[CellRecord]) -> None:
        """Replace the records in these slots. New slots must leave no gap."""
        slots = np.array([record.slot for record in records], np.int64)
        if (missing := slots.max(initial=0) - len(self.rows)) > 0:
            self.rows = np.concatenate([self.rows, np.zeros(missing, self.ROW)])
        self.rows[slots - 1] = np.array([record[1:] for record in records], self.ROW)


class Block(NamedTuple):
    """The tallies of several cells, side by side."""

    samples: Floats
    total: Floats
    squares: Floats
    outstanding: Floats

    @property
    def means(self) -> Floats:
        """0 where there is no sample."""
        return self.total / np.maximum(self.samples, 1)

    @property
    def variances(self) -> Floats:
        """Each cell's variance about its own mean, for bounded values."""
        return np.maximum(self.squares / np.maximum(self.samples, 1) - self.means**2, 0)

    def pick(self, which: Ints | slice) -> "Block":
        return Block(*(field[which] for field in self))

    def mirrored(self, where: Flags | None = None) -> "Block":
        """The same samples as 1 - x, in every cell or in the flagged ones."""
        total = self.samples - self.total
        squares = total - (self.total - self.squares)
        if where is not None:
            total = np.where(where, total, self.total)
            squares = np.where(where, squares, self.squares)
        return Block(self.samples, total, squares, self.outstanding)


class Tallies:
    """Memory grows with the cells touched, not with the matrix.

    Each cell gets a slot when it is first touched. Slot 0 stays empty and stands for every
    untouched cell, so that a whole row can be read with one index. A duel keeps only i < j.
    """

    def __init__(self, problem: Problem, records: Iterable[CellRecord] = ()) -> None:
        self.problem = problem
        self._is_duel = problem.is_duel
        self.answered = 0
        self.outstanding = 0
        self.revision = 0
        self.size = 1
        # By row and then column, which takes half the memory of keys that are pairs.
        self._slots: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self._in_row: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
        self._in_column: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
        self._i, self._j, self._samples, self._outstanding, self._revised = np.zeros(
            (5, 16), dtype=np.int64
        )
        self._total, self._squares = np.zeros((2, 16))
        self._grow()
        if isinstance(records, CellTable):
            self.fill(records)
            return
        for _, i, j, samples, total, squares, outstanding in sorted(records):
            self.add((i, j), Tally(samples, total, squares))
            self.hold((i, j), outstanding)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_views": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._grow()

    def fill(self, table: CellTable) -> None:
        """What adding each record in turn would do to empty tallies, all at once."""
        rows, self.size = table.rows, 1 + len(table.rows)
        self._grow()
        for field in CellRecord._fields[1:]:
            getattr(self, f"_{field}")[1 : self.size] = rows[field]
        answered = 1 + np.flatnonzero(rows["samples"])
        self.revision = len(answered)
        self._revised[answered] = 1 + np.arange(self.revision)
        self.answered, self.outstanding = int(rows["samples"].sum()), int(rows["outstanding"].sum())
        for lines, in_line in ((rows["i"], self._in_row), (rows["j"], self._in_column)):
            slots = np.argsort(lines, kind="stable").astype(np.int64) + 1
            for line, own in enumerate(np.split(slots, np.bincount(lines).cumsum()[:-1])):
                in_line[line].frombytes(own.tobytes())
        for i, in_row in self._in_row.items():
            self._slots[i] = dict(zip(self._indices[self._j[in_row]], in_row, strict=True))

    def add(self, cell: Cell, tally: Tally) -> None:
        """Count answered samples."""
        self.close(cell, 0, tally)

    def add_many(self, cells: Ints, tallies: Floats) -> None:
        """The same as adding each row of `tallies` in turn, to the last digit."""
        (i, j), (samples, total, squares) = cells.T, tallies.T
        if self._is_duel:
            samples, total, squares, _ = Block(samples, total, squares, samples).mirrored(i > j)
            i, j = np.minimum(i, j), np.maximum(i, j)
        slots, counts = self._claim_many(i, j), samples.astype(np.int64)
        for sums, more in ((self._samples, counts), (self._total, total), (self._squares, squares)):
            np.add.at(sums, slots, more)
        answered = slots[counts > 0]
        np.maximum.at(self._revised, answered, self.revision + 1 + np.arange(len(answered)))
        self.revision += len(answered)
        self.answered += int(counts.sum())

    def hold(self, cell: Cell, samples: int) -> None:
        """Add to a cell's outstanding samples; a negative number releases them."""
        slot = self.slot(cell) or self._claim(cell)
        self._outstanding[slot] += samples
        self.outstanding += samples

    def close(self, cell: Cell, held: int, tally: Tally) -> None:
        """Release the samples that a query held, and count those that it brought."""
        i, j = cell
        if self._is_duel and i > j:
            i, j, tally = j, i, tally.mirrored()
        slot = self._slots[i].get(j) or self._claim(cell)
        outstanding, all_samples, totals, all_squares, revised = self._views
        outstanding[slot] -= held
        self.outstanding -= held
        samples, total, squares = tally
        if samples:
            all_samples[slot] += samples
            totals[slot] += total
            all_squares[slot] += squares
            self.answered += samples
            self.revision += 1
            revised[slot] = self.revision

    def put(self, cell: Cell, tally: Tally, outstanding: int) -> int:
        """Replace all that a cell holds, and return its slot. A duel's has i < j."""
        slot = self.slot(cell) or self._claim(cell)
        self.answered += tally.samples - self._samples.item(slot)
        self.outstanding += outstanding - self._outstanding.item(slot)
        self._samples[slot], self._total[slot], self._squares[slot] = tally
        self.revision += 1
        self._outstanding[slot], self._revised[slot] = outstanding, self.revision
        return slot

    def __getitem__(self, cell: Cell) -> Tally:
        slot = self.slot(cell)
        tally = Tally(self._samples.item(slot), self._total.item(slot), self._squares.item(slot))
        return tally.mirrored() if self._is_mirrored(cell) else tally

    def slot(self, cell: Cell) -> int:
        i, j = cell
        return self._slots[j].get(i, 0) if self._is_duel and i > j else self._slots[i].get(j, 0)

    def slots(self, cells: Iterable[Cell]) -> Ints:
        return np.array([self.slot(cell) for cell in cells], np.int64)

    def record(self, slot: int) -> CellRecord:
        return CellRecord(
            slot,
            self._i.item(slot),
            self._j.item(slot),
            self._samples.item(slot),
            self._total.item(slot),
            self._squares.item(slot),
            self._outstanding.item(slot),
        )

    def records(self, revised: Iterable[tuple[Cell, Tally]] = ()) -> list[CellRecord]:
        return list(self.table(revised))

    def table(self, revised: Iterable[tuple[Cell, Tally]] = ()) -> CellTable:
        """Every touched cell. Those in `revised` get that tally in place of their own."""
        table = CellTable(np.empty(self.size - 1, CellTable.ROW))
        for field in CellRecord._fields[1:]:
            table.rows[field] = getattr(self, f"_{field}")[1 : self.size]
        new_slots, changed = count(self.size), []
        for cell, tally in revised:
            slot = self.slot(cell)
            old = self.record(slot) if slot else CellRecord(next(new_slots), *cell, 0, 0.0, 0.0, 0)
            changed.append(old._replace(**tally._asdict()))
        table.put(changed)
        return table

    def block(self, slots: Ints) -> Block:
        return Block(
            self._samples[slots].astype(float),
            self._total[slots],
            self._squares[slots],
            self._outstanding[slots].astype(float),
        )

    def block_at(self, cells: Sequence[Cell]) -> Block:
        """A duel's cell may be either way round, and gives the scores of its row."""
        block = self.block(self.slots(cells))
        return block.mirrored(np.array([self._is_mirrored(cell) for cell in cells], bool))

    def samples_by_line(self) -> tuple[Floats, Floats]:
        """The samples of each row and of each column. In a duel, both are each option's."""
        i, j, block = self.answered_cells()
        rows = np.bincount(i, block.samples, self.problem.rows).astype(float)
        columns = np.bincount(j, block.samples, self.problem.columns).astype(float)
        return (rows + columns, rows + columns) if self._is_duel else (rows, columns)

    def cells(self, slots: Ints) -> tuple[Ints, Ints]:
        """The row and the column of each slot."""
        return self._i[slots], self._j[slots]

    def answered_since(self, revision: int = 0) -> Ints:
        """The slots whose answers have changed since `revision`; by default, all with answers."""
        slots = np.flatnonzero(self._revised[: self.size] > revision)
        return slots[self._samples[slots] > 0]

    def answered_cells(self) -> tuple[Ints, Ints, Block]:
        """The row, the column and the tally of each cell that has answers."""
        slots = self.answered_since()
        return *self.cells(slots), self.block(slots)

    def awaited(self) -> Ints:
        """The slots that have answers, and samples outstanding too."""
        return np.flatnonzero(
            (self._outstanding[: self.size] > 0) & (self._samples[: self.size] > 0)
        )

    def touched_in_rows(self, rows: Iterable[int]) -> Ints:
        return np.frombuffer(b"".join([self._in_row[i] for i in rows]), dtype=np.int64)

    def touched_in_columns(self, columns: Iterable[int]) -> Ints:
        return np.frombuffer(b"".join([self._in_column[j] for j in columns]), dtype=np.int64)

    def row(self, i: int) -> Ints:
        """The slot of each cell in a row. In a duel, those before `i` are stored mirrored."""
        slots = self.column(i) if self.problem.is_duel else np.zeros(self.problem.columns, np.int64)
        touched = self.touched_in_rows([i])
        slots[self._j[touched]] = touched
        return slots

    def column(self, j: int) -> Ints:
        slots = np.zeros(self.problem.rows, np.int64)
        touched = self.touched_in_columns([j])
        slots[self._i[touched]] = touched
        return slots

    def duels_of(self, option: int) -> Block:
        """An option's scores against every option. Its own entry is empty."""
        stored_mirrored = np.arange(self.problem.rows) < option
        return self.block(self.row(option)).mirrored(stored_mirrored)

    def _is_mirrored(self, cell: Cell) -> bool:
        return self._is_duel and cell[0] > cell[1]

    def _claim(self, cell: Cell) -> int:
        """Give an untouched cell its slot."""
        i, j = cell[::-1] if self._is_mirrored(cell) else cell
        slot = self._slots[i][j] = self.size
        self.size += 1
        if self.size > len(self._i):
            self._grow()
        self._i[slot], self._j[slot] = i, j
        self._in_row[i].append(slot)
        self._in_column[j].append(slot)
        return slot

    def _claim_many(self, i: Ints, j: Ints) -> Ints:
        """The slot of each of these cells, as they are stored."""
        found = []
        for row, column in zip(i.tolist(), self._indices[j], strict=True):
            found.append(slot := self._slots[row].setdefault(column, self.size))
            if slot == self.size:
                self.size += 1
                self._in_row[row].append(slot)
                self._in_column[column].append(slot)
        self._grow()
        slots = np.array(found, np.int64)
        self._i[slots], self._j[slots] = i, j
        return slots

    @cached_property
    def _indices(self) -> NDArray[Any]:
        """One Python integer for each index, which the keys of many cells then share."""
        return np.arange(max(self.problem.rows, self.problem.columns)).astype(object)

    def _grow(self) -> None:
        for name in ("_i", "_j", "_samples", "_outstanding", "_revised", "_total", "_squares"):
            setattr(self, name, grown(getattr(self, name), self.size))
        # One number is changed three times as fast through these.
        sums = self._outstanding, self._samples, self._total, self._squares, self._revised
        self._views: list[Any] = [values.data for values in sums]
