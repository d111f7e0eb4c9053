"""Evidence from two queries that were run one after the other, in an order drawn by lot.

The level may move in any way between the two. A move is as likely to favour one cell as the
other, so it cancels in a bet that is odd in their difference. docs/theory/proof.md has the proof.
"""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from ...judge.evidence import rounding_of
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Problem
from ...matrix.tallies import Block

# The parts of its wealth that a bet can lose on the difference, and pay for the noise.
_MOST_AT_STAKE, _MOST_FOR_NOISE = 0.75, 0.2


class Switchbacks:
    """Each bet's log wealth, by ordered pair. It is no simple function of the lead under test."""

    def __init__(self, problem: Problem, stakes: Floats, pairs: int) -> None:
        self._problem, self._stakes, self._pairs = problem, stakes, pairs
        self._rows: list[tuple[float, ...]] = []
        # Running sums, for the leads that every verdict tests.
        self._kept: dict[float, Floats] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def copy(self) -> Self:
        other = copy(self)
        other._rows = self._rows.copy()
        other._kept = {null: gains.copy() for null, gains in self._kept.items()}
        return other

    def add(self, pairs: Ints, block: Block) -> None:
        """`block` has the two queries, and `pairs` the pair that each one's cell comes first in."""
        variances = largest = 1 / block.samples
        if self._problem.scale.bounded:
            largest = 0.25 / np.maximum(block.samples - 1, 1)
            # Of each query's mean, without bias. One sample alone cannot show it.
            variances = largest * np.where(block.samples > 1, 4 * block.variances.clip(0, 0.25), 1)
        steepest = np.sqrt(4 * _MOST_AT_STAKE * _MOST_FOR_NOISE / largest.sum())
        rounding = (rounding_of(self._problem, block) / block.samples).sum()
        leads = block.means - block.means[::-1] - rounding
        rows = [
            (pair, lead, block.samples.min(), steepest, variances.sum())
            for pair, lead in zip(pairs.tolist(), leads.tolist(), strict=True)
        ]
        self._rows += rows
        for null in {0.0, -self._problem.epsilon}:
            if null not in self._kept:
                self._kept[null] = np.zeros((self._pairs, len(self._stakes)))
            self._kept[null][pairs] += self._log_factors(np.array(rows), null)

    def gains_at(self, pairs: Ints, null: float) -> Floats:
        if null in self._kept:
            return self._kept[null][pairs]
        return self.gains(pairs)(np.full(len(pairs), null))

    def gains(self, pairs: Ints) -> Callable[[Floats], Floats]:
        """The gains as a function of the lead under test, for each of these distinct pairs."""
        positions = np.full(self._pairs, -1)
        positions[pairs] = np.arange(len(pairs))
        rows = np.array(self._rows)
        owners = positions[rows[:, 0].astype(np.int64)]
        rows, owners = rows[owners >= 0], owners[owners >= 0]

        def at(nulls: Floats) -> Floats:
            gains = np.zeros((len(pairs), len(self._stakes)))
            np.add.at(gains, owners, self._log_factors(rows, nulls[owners, None]))
            return gains

        return at

    def _log_factors(self, rows: Floats, null: Floats | float) -> Floats:
        _, leads, weights, steepest, variances = rows.T[:, :, None]
        slopes = np.minimum(weights * self._stakes, steepest)
        # It rises like the slope times the excess, and levels off along a parabola.
        reach = np.clip(slopes * (leads - null) / (2 * _MOST_AT_STAKE), -1, 1)
        won = _MOST_AT_STAKE * reach * (2 - np.abs(reach))
        factors: Floats = np.log1p(won - slopes**2 * variances / (4 * _MOST_AT_STAKE))
        return factors
