"""Certifies a saddle point, or that there is none. Arms are a game of one column."""

from collections.abc import Iterator
from copy import deepcopy
from math import log

import numpy as np

from ..matrix.arrays import Flags, Floats, Ints, grown
from ..matrix.problem import Cell, Problem
from ..matrix.tallies import Tallies
from .base import Judge, Rivals, ThresholdsFor
from .estimates import Estimates, estimate, estimate_leads
from .evidence import Evidence, in_parts
from .line import Line

# The part of δ that a lift in percent spends on the control's own mean.
BASELINE_SHARE = 0.05


class Extremes:
    """Keeps each row's least value and each column's greatest, over the cells that have one."""

    def __init__(self, tallies: Tallies) -> None:
        self._tallies = tallies
        self._for_rows = np.full(1, np.inf)
        self._for_columns = np.full(1, -np.inf)
        self.row_least = np.full(tallies.problem.rows, np.inf)
        self.column_greatest = np.full(tallies.problem.columns, -np.inf)

    def copy(self) -> "Extremes":
        return deepcopy(self, memo={id(self._tallies): self._tallies})

    @property
    def maximin(self) -> float:
        return float(self.row_least.max())

    @property
    def minimax(self) -> float:
        return float(self.column_greatest.min())

    def update(self, slots: Ints, for_rows: Floats, for_columns: Floats) -> None:
        """Give these cells new values, and go over only the lines that hold them."""
        tallies = self._tallies
        self._for_rows = grown(self._for_rows, tallies.size, np.inf)
        self._for_columns = grown(self._for_columns, tallies.size, -np.inf)
        self._for_rows[slots], self._for_columns[slots] = for_rows, for_columns
        rows, columns = tallies.cells(slots)

        self.row_least[rows] = np.inf
        members = tallies.touched_in_rows(set(rows.tolist()))
        np.minimum.at(self.row_least, tallies.cells(members)[0], self._for_rows[members])

        self.column_greatest[columns] = -np.inf
        members = tallies.touched_in_columns(set(columns.tolist()))
        np.maximum.at(self.column_greatest, tallies.cells(members)[1], self._for_columns[members])


class GameJudge(Judge):
    """A cell wins when it tops its column and bottoms its row.

    There is no solution when confidence bounds put the maximin below the minimax.
    """

    def __init__(self, tallies: Tallies, thresholds_for: ThresholdsFor) -> None:
        super().__init__(tallies, thresholds_for)
        self._means = Extremes(tallies)
        self._seen = np.zeros(1, bool)
        self._seen_in_row = np.zeros(self.problem.rows, np.int64)
        self._seen_in_column = np.zeros(self.problem.columns, np.int64)
        self._bounds = Extremes(tallies)
        self._bounds_revision = 0

    @property
    def interval_threshold(self) -> float:
        return max(self.thresholds.passing[0], log(2 / self.problem.delta / (1 - BASELINE_SHARE)))

    def passes(self, cell: Cell, problem: Problem, *, guarded: bool = False) -> bool:
        thresholds = self._thresholds_for(problem).passing
        lines = self.lines(cell)
        return all(line.may_pass(problem, thresholds[0]) for line in lines) and all(
            line.passes(problem, thresholds, guarded=guarded) for line in lines
        )

    def rivals(self, cell: Cell) -> Rivals:
        column, row = self.lines(cell)
        i = np.concatenate([column.others, np.full_like(row.others, cell[0])])
        j = np.concatenate([np.full_like(column.others, cell[1]), row.others])
        slots = [self.tallies.column(cell[1])[column.others], self.tallies.row(cell[0])[row.others]]
        lines = [line for line in (column, row) if len(line.others)]
        return Rivals(
            i,
            j,
            self.tallies.block(np.concatenate(slots)),
            np.concatenate([line.gaps() for line in lines]),
            np.concatenate([line.pair_evidence(self.problem) for line in lines]),
            self.tallies[cell],
        )

    def advantages(self, cell: Cell, rivals: Rivals, which: Ints) -> Estimates:
        others = list(zip(rivals.i[which].tolist(), rivals.j[which].tolist(), strict=True))
        leads = self.leads(cell, others, self.interval_threshold)
        return leads.negated().where(rivals.i[which] == cell[0], leads)

    def leads(self, cell: Cell, others: list[Cell], threshold: float) -> Estimates:
        """How far a cell's mean is above that of each of the others."""
        own, theirs = self.tallies.block_at([cell]), self.tallies.block_at(others)
        return estimate_leads(self.problem, own, theirs, threshold)

    def baselines(self, cell: Cell, others: list[Cell], threshold: float) -> Estimates:
        """The cell's own mean, over the samples that each of those leads rests on."""
        own = self.tallies.block_at([cell] * len(others))
        return estimate(self.problem, own, threshold, guarded=False)

    def bounds(self, *, guarded: bool = False) -> Extremes:
        """The least upper bound in each row, and the greatest lower bound in each column."""
        if self._bounds_revision != self.tallies.revision:
            changed = self.tallies.answered_since(self._bounds_revision)
            self._measure(self._bounds, changed, guarded=False)
            self._bounds_revision = self.tallies.revision
        if not guarded:
            return self._bounds
        bounds = self._bounds.copy()
        self._measure(bounds, self.tallies.awaited(), guarded=True)
        return bounds

    def ruled_out(self, *, guarded: bool = False) -> tuple[Flags, Flags]:
        """A saddle's value is its row's least entry, and is at least the minimax."""
        bounds = self.bounds(guarded=guarded)
        return bounds.row_least < bounds.minimax, bounds.column_greatest > bounds.maximin

    def witness(self, axis: int, index: int) -> Cell:
        if axis == 0:
            slots = self.tallies.touched_in_rows([index])
            strongest = self._highs(slots, guarded=False).argmin()
        else:
            slots = self.tallies.touched_in_columns([index])
            strongest = self._lows(slots, guarded=False).argmax()
        record = self.tallies.record(int(slots[strongest]))
        return record.i, record.j

    def cause(self, axis: int, index: int, solution: Cell | None) -> Cell:
        if self.problem.kind == "arms":
            # An arm has only its own cell, so the better arm is named.
            return solution or self.witness(1, 0)
        if solution:
            return (solution[0], index) if axis else (index, solution[1])
        return self.witness(axis, index)

    def lines(self, cell: Cell) -> tuple[Line, Line]:
        i, j = cell
        column = self.tallies.block(self.tallies.column(j))
        row = self.tallies.block(self.tallies.row(i)).mirrored()
        return Line.around(column, i), Line.around(row, j)

    def _absorb(self, slots: Ints) -> None:
        means = self.tallies.block(slots).means
        self._means.update(slots, means, means)
        self._seen = grown(self._seen, self.tallies.size)
        if len(fresh := slots[~self._seen[slots]]):
            rows, columns = self.tallies.cells(fresh)
            np.add.at(self._seen_in_row, rows, 1)
            np.add.at(self._seen_in_column, columns, 1)
            self._seen[fresh] = True

    def _candidates(self) -> Iterator[Cell]:
        """A cell needs a sample of every rival, and a mean within ε of both its lines' best."""
        epsilon, means = self.problem.epsilon, self._means
        full_rows = self._seen_in_row == self.problem.columns
        columns = np.flatnonzero(self._seen_in_column == self.problem.rows)
        if not len(columns):
            return
        floors = means.column_greatest[columns] - epsilon
        rows = np.flatnonzero(full_rows & (means.row_least + epsilon >= floors.min()))
        slots = self.tallies.touched_in_rows(rows.tolist())
        i, j = self.tallies.cells(slots)
        mean = self.tallies.block(slots).means
        near = (
            (self._seen_in_column[j] == self.problem.rows)
            & (mean >= means.column_greatest[j] - epsilon)
            & (mean <= means.row_least[i] + epsilon)
        )
        slots = slots[near]
        if len(slots) > 1:
            if not epsilon:
                # A strict saddle leaves no room for a second one.
                return
            # Many cells can be near the best, and testing each in full reads its lines.
            slots = slots[self._pass_their_greatest_threats(slots)]
        i, j = self.tallies.cells(slots)
        yield from sorted(zip(i.tolist(), j.tolist(), strict=True))

    def _pass_their_greatest_threats(self, slots: Ints) -> Flags:
        """Tests all these cells at once, each against one rival in each of its lines."""
        tallies, problem = self.tallies, self.problem
        passed = np.ones(len(slots), bool)
        for axis, touched in enumerate((tallies.touched_in_rows, tallies.touched_in_columns)):
            lines = tallies.cells(slots)[axis]
            members = touched(set(lines.tolist()))
            own, theirs = tallies.block(slots), tallies.block(members)
            if axis == 0:
                own, theirs = own.mirrored(), theirs.mirrored()
            hopes = theirs.means + 3 * problem.scale.sigma / np.sqrt(theirs.samples)
            their_lines = tallies.cells(members)[axis]
            order = np.lexsort((-hopes, their_lines))
            threats = order[np.searchsorted(their_lines[order], lines)]
            evidence = Line(own, theirs.pick(threats), threats).pair_evidence(problem, steps=0)
            passed &= (evidence >= self.thresholds.passing[0]) | (members[threats] == slots)
        return passed

    def is_refuted(self, *, guarded: bool) -> bool:
        self._refresh()
        return self.has_no_solution(guarded=guarded)

    def has_no_solution(self, *, guarded: bool) -> bool:
        # Bounds lie outside the means, so the means must cross first.
        if self._means.maximin >= self._means.minimax:
            return False
        bounds = self.bounds(guarded=guarded)
        return bounds.maximin < bounds.minimax

    def _measure(self, bounds: Extremes, slots: Ints, *, guarded: bool) -> None:
        for part in in_parts(slots):
            bounds.update(
                part, self._highs(part, guarded=guarded), self._lows(part, guarded=guarded)
            )

    def _lows(self, slots: Ints, *, guarded: bool) -> Floats:
        evidence = Evidence.above(self.problem, self.tallies.block(slots), guarded=guarded)
        return evidence.bound(self.thresholds.refuting)

    def _highs(self, slots: Ints, *, guarded: bool) -> Floats:
        evidence = Evidence.below(self.problem, self.tallies.block(slots), guarded=guarded)
        return evidence.bound(self.thresholds.refuting)
