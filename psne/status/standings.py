"""Which options, rows and columns are ruled out, and by what."""

from typing import Literal

import numpy as np

from ..ledger import Ledger
from ..problem import Cell
from ..settings import Settings
from .models import CellName, Standing


def name_cell(settings: Settings, cell: Cell) -> CellName:
    return CellName(i=cell[0], j=cell[1], **settings.labels_of(cell))


def name_line(
    settings: Settings, axis: int, index: int
) -> tuple[Literal["option", "row", "column"], str]:
    """The role and label of a row (axis 0) or a column (axis 1)."""
    if settings.kind != "game":
        return "option", settings.row_labels[index]
    return (
        ("column", settings.column_labels[index]) if axis else ("row", settings.row_labels[index])
    )


class Standings:
    """Numbers the options, or else the rows and then the columns."""

    def __init__(self, ledger: Ledger) -> None:
        self._settings = ledger.settings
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
        role, label = name_line(self._settings, axis, index)
        ruled_out = bool(self.ruled_out[number])
        cause = name_cell(self._settings, self._cause(axis, index)) if ruled_out else None
        return Standing(
            role=role, index=index, label=label, ruled_out=ruled_out, ruled_out_by=cause
        )

    def _cause(self, axis: int, index: int) -> Cell:
        kind = self._settings.kind
        if self._sole_solution is None:
            return self._judge.witness(1, 0) if kind == "arms" else self._judge.witness(axis, index)
        i, j = self._sole_solution
        if kind == "arms":
            return i, j
        return (i, index) if axis or kind == "duel" else (index, j)
