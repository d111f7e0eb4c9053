"""How large an experiment can be and still be compared within batches."""

from itertools import count

from ...matrix.problem import Problem

# Evidence is kept for every two cells that share a row or a column.
_MOST_PAIRS = 20_000


def _fits(rows: int, columns: int) -> bool:
    return rows * columns * (rows + columns - 2) <= _MOST_PAIRS


def fits_batches(problem: Problem) -> bool:
    return _fits(problem.rows, problem.columns)


MOST_ARMS = next(size for size in count(1) if not _fits(size + 1, 1))
_MOST_IN_A_SQUARE = next(size for size in count(1) if not _fits(size + 1, size + 1))
LARGEST = f"{MOST_ARMS} arms, or a game of {_MOST_IN_A_SQUARE} by {_MOST_IN_A_SQUARE}"
TOO_LARGE = f"traffic can be split between at most {LARGEST}"
