"""Reads the likeliest solution off the observed means, with no guarantee."""

import numpy as np

from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Cell
from ..matrix.tallies import Tallies


def empirical_saddle(tallies: Tallies) -> Cell | None:
    """The first answered cell that no answered cell in its row or column improves on."""
    problem = tallies.problem
    i, j, block = tallies.answered_cells()
    means = block.means
    if problem.is_duel:
        met = np.unique(np.concatenate([i, j]))
        i, j = np.concatenate([met, i, j]), np.concatenate([met, j, i])
        means = np.concatenate([np.full(len(met), 0.5), means, 1 - means])
    row_least = np.full(problem.rows, np.inf)
    column_greatest = np.full(problem.columns, -np.inf)
    np.minimum.at(row_least, i, means)
    np.maximum.at(column_greatest, j, means)
    # A duel's diagonal comes first, and holds a saddle whenever any cell does.
    saddles = np.flatnonzero((means == row_least[i]) & (means == column_greatest[j]))
    return (int(i[saddles[0]]), int(j[saddles[0]])) if len(saddles) else None


def maximin_cell(tallies: Tallies, rows: Ints, columns: Ints) -> Cell:
    """The row whose worst answered entry is the best, and likewise the column.

    That is the empirical saddle if there is one, and still an answer if there is none.
    """
    i, j, block = tallies.answered_cells()
    inside = np.isin(i, rows) & np.isin(j, columns)
    i, j, means = i[inside], j[inside], block.means[inside]
    if tallies.problem.is_duel:
        option = _safest(rows, np.concatenate([i, j]), np.concatenate([means, 1 - means]))
        return option, option
    return _safest(rows, i, means), _safest(columns, j, -means)


def _safest(lines: Ints, owners: Ints, payoffs: Floats) -> int:
    """Early on many lines share the same worst payoff, so the average breaks ties."""
    size = lines.max() + 1
    counts = np.bincount(owners, minlength=size)
    averages = np.bincount(owners, payoffs, size) / np.maximum(counts, 1)
    worst = np.where(counts > 0, np.inf, -np.inf)
    np.minimum.at(worst, owners, payoffs)
    return int(lines[np.lexsort((-averages[lines], -worst[lines]))[0]])
