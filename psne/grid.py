"""Numbers the unknown cells in row order. A duel has only those with i < j."""

import numpy as np

from .arrays import Ints
from .problem import Cell, Problem


def cells_at(problem: Problem, numbers: Ints) -> list[Cell]:
    if problem.is_duel:
        rows = np.arange(problem.rows)
        row_starts = rows * (2 * problem.rows - rows - 1) // 2
        i = np.searchsorted(row_starts, numbers, side="right") - 1
        j = numbers - row_starts[i] + i + 1
    else:
        i, j = np.divmod(numbers, problem.columns)
    return list(zip(i.tolist(), j.tolist(), strict=True))
