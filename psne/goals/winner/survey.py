"""Penalises each row and column of a game by how unlikely it is to hold the saddle.

At the saddle's value v, its row has no entry below v and its column none above. So a row's
penalty is the log of the mean odds that an entry of it lies below v, and a column's mirrors that.
A mean of odds stays near 1 for a line that is merely noisy, however long the line is, and one
clear entry is enough to make it large.
"""

from typing import NamedTuple

import numpy as np

from ...matrix.arrays import Floats, Ints
from ...matrix.tallies import Tallies

_PRIOR_SAMPLES = 4
# Added to the mean odds, so that a line with many easy entries gains little from them.
_LEAST_ODDS = 1.0
_LEAST_VARIANCE = 1e-3
# In standard errors of the best-measured cell.
_VALUE_TOLERANCE = 0.05


class Penalties(NamedTuple):
    value: float
    rows: Floats
    columns: Floats


class Survey:
    def __init__(self, tallies: Tallies) -> None:
        self._problem = tallies.problem
        self.slots = tallies.answered_since()
        self.i, self.j = tallies.cells(self.slots)
        block = tallies.block(self.slots)
        self._means = block.means
        self._sharpness = block.samples / np.sqrt(block.samples + _PRIOR_SAMPLES)

    def penalties(self, among: Penalties | None = None) -> Penalties:
        """Finds the penalties at the value where the best row's and best column's are equal.

        Given earlier penalties, half the weight goes to the cells where likely lines cross.
        """
        # SciPy would double the time that `import psne` takes, and a duel never comes here.
        from scipy.optimize import brentq

        problem = self._problem
        for_rows = _weights(among.columns)[self.j] if among else 1 / problem.columns
        for_columns = _weights(among.rows)[self.i] if among else 1 / problem.rows

        def at(value: float) -> Penalties:
            z = self.shortfalls(value)
            # Close to the odds of a normal tail, and cheaper.
            odds = np.exp(np.clip(z * (1.6 + 0.35 * np.abs(z)), -600, 600))
            rows = np.bincount(self.i, (odds - 1) * for_rows, problem.rows)
            columns = np.bincount(self.j, (1 / odds - 1) * for_columns, problem.columns)
            return Penalties(value, np.log1p(rows + _LEAST_ODDS), np.log1p(columns + _LEAST_ODDS))

        def imbalance(value: float) -> float:
            _, rows, columns = at(value)
            return float(rows.min() - columns.min())

        if not len(self.slots):
            return at(0.5)
        step = _VALUE_TOLERANCE * self.variance(self._means.mean()) ** 0.5 / self._sharpness.max()
        low, high = self._means.min(), self._means.max()
        margin = step + 1e-9 * max(abs(low), abs(high))
        return at(brentq(imbalance, low - margin, high + margin, xtol=step, disp=False))

    def variance(self, value: float) -> float:
        """Gives the largest variance of one sample of a cell whose mean is near `value`."""
        return max(value * (1 - value), _LEAST_VARIANCE) if self._problem.scale.bounded else 1.0

    def shortfalls(self, value: float) -> Floats:
        """Gives the standard errors by which each cell lies below `value`."""
        shortfalls: Floats = (value - self._means) * self._sharpness / self.variance(value) ** 0.5
        return shortfalls

    def witnesses(self, value: float) -> tuple[Ints, Ints]:
        """Finds the cell most clearly below `value` in each row and above in each column, or −1."""
        order = np.argsort(self.shortfalls(value), kind="stable")
        in_rows, in_columns = np.full(self._problem.rows, -1), np.full(self._problem.columns, -1)
        ranks = np.arange(len(order))
        np.maximum.at(in_rows, self.i[order], ranks)
        np.maximum.at(in_columns, self.j[order[::-1]], ranks)
        return np.append(order, -1)[in_rows], np.append(order[::-1], -1)[in_columns]


def _weights(penalties: Floats) -> Floats:
    belief = np.exp(2 * (penalties.min() - penalties))
    weights: Floats = (belief / belief.sum() + 1 / len(penalties)) / 2
    return weights
