"""Which rows and columns are in play, once some have been added or retired.

An option's *permanent* index never changes. Queries, the log and the status use it. The judge and
the sampler see only the options in play, which are numbered from 0 by their *active* index.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .arrays import Flags, Floats, Ints
from .problem import Cell, History, Problem, Verdict
from .tallies import CellRecord, CellTable, Tallies, Tally


@dataclass(frozen=True, slots=True)
class OptionsChanged:
    """`axis` is 1 for a game's columns, and otherwise 0. Added labels take the next indices."""

    axis: int
    added: list[str]
    restored: list[int]
    retired: list[int]
    type: Literal["options_changed"] = "options_changed"

    def keeps(self, verdict: Verdict) -> bool:
        """A winner still wins against fewer rivals."""
        if self.added or self.restored or verdict.state != "identified" or not verdict.cell:
            return False
        if verdict.places or verdict.mix:
            return False
        return verdict.cell[self.axis] not in self.retired


class Lineup:
    """`ever` is the problem with every option that there has been, and `problem` is today's."""

    def __init__(self, first: Problem, changes: Iterable[OptionsChanged] = ()) -> None:
        sizes = [first.rows, first.columns]
        retired: tuple[set[int], set[int]] = set(), set()
        has_retired = False
        for change in changes:
            for axis in (0, 1) if first.is_duel else (change.axis,):
                sizes[axis] += len(change.added)
                retired[axis].difference_update(change.restored)
                retired[axis].update(change.retired)
            has_retired = has_retired or bool(change.retired)
        self.retired = retired
        self.in_play = [[k for k in range(sizes[a]) if k not in retired[a]] for a in (0, 1)]
        self._indices = [{index: k for k, index in enumerate(line)} for line in self.in_play]
        self.ever = self.problem = first
        if has_retired or sizes != [first.rows, first.columns]:
            history = History(first.rows, first.columns, sizes[0], sizes[1], has_retired)
            self.ever = replace(first, rows=sizes[0], columns=sizes[1], history=history)
            rows, columns = map(len, self.in_play)
            self.problem = replace(self.ever, rows=rows, columns=columns)

    def permanent(self, active: Cell) -> Cell:
        return self.in_play[0][active[0]], self.in_play[1][active[1]]

    def active(self, cell: Cell) -> Cell | None:
        """The cell by active index, or None if its row or its column is retired."""
        i, j = self._indices[0].get(cell[0]), self._indices[1].get(cell[1])
        return None if i is None or j is None else (i, j)

    def permanent_verdict(self, verdict: Verdict) -> Verdict:
        rows, columns = self.in_play
        places, mix = verdict.places, verdict.mix
        if mix:
            by_row = tuple((rows[k], weight) for k, weight in mix.rows)
            mix = replace(mix, rows=by_row, columns=tuple((columns[k], w) for k, w in mix.columns))
        cell = verdict.cell and self.permanent(verdict.cell)
        places = places and tuple(tuple(rows[k] for k in place) for place in places)
        return replace(verdict, cell=cell, places=places, mix=mix)

    def tallies(self, cells: Iterable[CellRecord]) -> tuple[Tallies, Tallies]:
        """The tallies of every cell, and of those in play. The first keeps the second up."""
        if self.problem == self.ever:
            all_tallies = Tallies(self.problem, cells)
            return all_tallies, all_tallies
        in_play = Tallies(self.problem)
        return _Forwarding(self, in_play, cells), in_play


class _Forwarding(Tallies):
    def __init__(self, lineup: Lineup, in_play: Tallies, cells: Iterable[CellRecord]) -> None:
        self._lineup, self._in_play = lineup, in_play
        super().__init__(lineup.ever, cells)

    def fill(self, table: CellTable) -> None:
        super().fill(table)
        is_active, i, j = self._active_among(table.rows["i"], table.rows["j"])
        rows = table.rows[is_active]
        rows["i"], rows["j"] = i, j
        self._in_play.fill(CellTable(rows))

    def add_many(self, cells: Ints, tallies: Floats) -> None:
        super().add_many(cells, tallies)
        is_active, *active = self._active_among(*cells.T)
        self._in_play.add_many(np.column_stack(active), tallies[is_active])

    def _active_among(self, i: Ints, j: Ints) -> tuple[Flags, Ints, Ints]:
        """Which cells are in play, and their active indices."""
        rows, columns = self._lineup.in_play
        which = np.isin(i, rows) & np.isin(j, columns)
        return which, np.searchsorted(rows, i[which]), np.searchsorted(columns, j[which])

    def hold(self, cell: Cell, samples: int) -> None:
        super().hold(cell, samples)
        if active := self._lineup.active(cell):
            self._in_play.hold(active, samples)

    def close(self, cell: Cell, held: int, tally: Tally) -> None:
        super().close(cell, held, tally)
        if active := self._lineup.active(cell):
            self._in_play.close(active, held, tally)
