"""The least of some quantity in each row, and the greatest of another in each column."""

from copy import deepcopy

import numpy as np

from ..matrix.arrays import Floats, Ints, grown
from ..matrix.tallies import Tallies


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
