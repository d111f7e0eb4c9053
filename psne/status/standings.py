"""Which options, rows and columns are ruled out, and by what."""

import numpy as np

from ..ledger import Ledger
from ..problem import Cell
from .models import CellName, LineName, Standing


def name_cell(ledger: Ledger, seats: Cell) -> CellName:
    i, j = ledger.run.lineup.lasting(seats)
    return CellName(i=i, j=j, **ledger.labels.labels_of((i, j)))


def name_line(ledger: Ledger, axis: int, index: int) -> LineName:
    """A row (axis 0) or a column (axis 1), given its lasting index."""
    labels = ledger.labels
    if labels.kind != "game":
        return LineName(role="option", index=index, label=labels.row_labels[index])
    if axis:
        return LineName(role="column", index=index, label=labels.column_labels[index])
    return LineName(role="row", index=index, label=labels.row_labels[index])


def name_seat(ledger: Ledger, axis: int, seat: int) -> LineName:
    return name_line(ledger, axis, ledger.run.lineup.in_play[axis][seat])


class Standings:
    """Numbers the options, or else the rows and then the columns."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._judge = ledger.run.judge
        rows, columns = self._judge.ruled_out(guarded=True)
        self.ruled_out = (
            np.concatenate([rows, columns]) if ledger.settings.kind == "game" else rows.copy()
        )

        if ledger.run.sampler.certifies:
            # The judge's evidence settles nothing for a sampler with a rule of its own.
            self.ruled_out[:] = False

        # A verdict stands, whatever late answers have since done to the evidence.
        verdict = ledger.run.verdict
        self._sole_solution = None
        if verdict and verdict.state == "no_solution":
            self.ruled_out[:] = True
        elif verdict and verdict.state == "identified" and verdict.cell:
            if not ledger.settings.epsilon:
                self._sole_solution = verdict.cell
                self.ruled_out[:] = True
            self.ruled_out[verdict.cell[0]] = False
            if ledger.settings.kind == "game":
                self.ruled_out[len(rows) + verdict.cell[1]] = False

    def __len__(self) -> int:
        return len(self.ruled_out)

    def describe(self, number: int) -> Standing:
        rows = self._judge.problem.rows
        axis, index = (0, number) if number < rows else (1, number - rows)
        ruled_out = bool(self.ruled_out[number])
        cause = name_cell(self._ledger, self._cause(axis, index)) if ruled_out else None
        name = name_seat(self._ledger, axis, index)
        return Standing(**dict(name), ruled_out=ruled_out, ruled_out_by=cause)

    def _cause(self, axis: int, index: int) -> Cell:
        kind = self._ledger.settings.kind
        if self._sole_solution is None:
            return self._judge.witness(1, 0) if kind == "arms" else self._judge.witness(axis, index)
        i, j = self._sole_solution
        if kind == "arms":
            return i, j
        return (i, index) if axis or kind == "duel" else (index, j)
