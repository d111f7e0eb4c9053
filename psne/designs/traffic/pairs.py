"""Evidence that one cell's mean is above another's, from the batches that hold both.

A bet stakes as much on the first cell's mean being high as on the second's being low, so
whatever moves both cancels. A batch weighs as much as the smaller of its two counts.
docs/theory/proof.md has the proof.
"""

from copy import copy
from typing import Self

import numpy as np

from ...judge.bets import bets_on_differences
from ...judge.evidence import Evidence, rounding_of
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Problem
from ...matrix.tallies import Block
from .switchbacks import Switchbacks

# A bound is sought among the hyperbolic sines of numbers up to this size, by so many halvings.
_WIDEST_SEARCH, _HALVINGS = 32.0, 36


class Pairs:
    """Cells are numbered in row order. Pair p is (`first[p]`, `second[p]`), which share a line."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._bets = bets_on_differences(problem.scale)
        cells = problem.rows * problem.columns
        i, j = np.divmod(np.arange(cells), problem.columns)
        self.first, self.second = np.nonzero((i[:, None] == i) ^ (j[:, None] == j))
        self.numbers = np.full((cells, cells), -1)
        self.numbers[self.first, self.second] = np.arange(len(self.first))
        self._reversed = self.numbers[self.second, self.first]
        self.weights, self._totals = np.zeros((2, len(self.first)))
        # What the bets on each pair's first cell have paid for its noise: upwards, and downwards.
        self._costs = np.zeros((2, len(self.first), len(self._bets.stakes)))
        self._last_means = np.full(cells, 0.5)
        # The batches that held both cells, and the weight and gains of those side by side.
        self.meetings, self._lead_weights = np.zeros((2, len(self.first)))
        self._lead_gains = np.zeros_like(self._costs[0])
        self._switchbacks = Switchbacks(problem, self._bets.stakes, len(self.first))

    def copy(self) -> Self:
        other = copy(self)
        of_cells = "weights", "_totals", "_costs", "_last_means"
        for name in (*of_cells, "meetings", "_lead_weights", "_lead_gains", "_switchbacks"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def add(self, cells: Ints, block: Block, *, is_switchback: bool = False) -> None:
        """One batch, in which each of `cells` has samples."""
        numbers = self.numbers[np.ix_(cells, cells)]
        own, other = np.nonzero(numbers >= 0)
        pairs, first, last = numbers[own, other], block.pick(own), self._last_means[cells[own]]
        weights = np.minimum(first.samples, block.samples[other])
        stakes = (weights / first.samples)[:, None] * self._bets.stakes
        up = noise_cost(self._problem, first, stakes, last)
        down = noise_cost(self._problem, first.mirrored(), stakes, 1 - last)
        self.meetings[pairs] += 1
        self.weights[pairs] += weights
        self._totals[pairs] += weights * first.means
        self._costs[:, pairs] += up, down
        self._last_means[cells] = block.means
        if not is_switchback:
            excess = weights * (first.means - block.means[other])
            self._lead_weights[pairs] += weights
            self._lead_gains[pairs] += excess[:, None] * self._bets.stakes - up
            self._lead_gains[self._reversed[pairs]] -= down
        elif len(pairs):
            self._switchbacks.add(pairs, block)

    def means(self, pairs: Ints) -> Floats:
        """Of each pair's first cell, weighted by batch. NaN if the two never met."""
        return self._totals[pairs] / np.where(self.weights[pairs], self.weights[pairs], np.nan)

    def leads(self, pairs: Ints) -> Floats:
        return self.means(pairs) - self.means(self._reversed[pairs])

    def lead_above(self, pairs: Ints, null: float) -> Floats:
        """The log e-value that the first cell's lead over the second is above `null`."""
        more = self._switchbacks.gains_at(pairs, null) if self._switchbacks else 0.0
        return self._evidence(self._lead_gains[pairs] + more, self._lead_weights[pairs]).log(null)

    def least_leads(self, pairs: Ints, threshold: float) -> Floats:
        """The lower bound on each lead: every lower one has this much evidence against it."""
        gains, weights = self._lead_gains[pairs], self._lead_weights[pairs]
        if not self._switchbacks:
            return self._evidence(gains, weights).bound(threshold)
        more = self._switchbacks.gains(pairs)
        low, step = np.full(len(pairs), -_WIDEST_SEARCH), _WIDEST_SEARCH
        for _ in range(_HALVINGS):
            nulls = np.sinh(low + step)
            low += step * (self._evidence(gains + more(nulls), weights).log(nulls) >= threshold)
            step /= 2
        return np.where(low > -_WIDEST_SEARCH, np.sinh(low), -np.inf)

    def mean_bounds(self, pairs: Ints, threshold: float) -> tuple[Floats, Floats]:
        gains, weights = self._totals[pairs, None] * self._bets.stakes, self.weights[pairs]
        up, down = self._costs[:, pairs]
        low = self._evidence(gains - up, weights).bound(threshold)
        return low, -self._evidence(-gains - down, weights).bound(threshold)

    def _evidence(self, gains: Floats, weights: Floats) -> Evidence:
        bets = self._bets
        return Evidence(bets.log_weights + gains, weights, bets, bounded=False, downward=False)


def noise_cost(problem: Problem, block: Block, stakes: Floats, guess: Floats) -> Floats:
    """A cost for each cell and stake θ, such that exp(θ·Σ(x − μ) − cost) has mean at most 1.

    `guess` is at each cell's mean, and must be made before its samples are seen.
    """
    samples, means = block.samples[:, None], block.means[:, None]
    rounding = stakes * rounding_of(problem, block)[:, None]
    if not problem.scale.bounded:
        return rounding + samples * stakes**2 / 2
    means = means.clip(0, 1)
    height = np.clip(block.squares / np.maximum(block.total, 1e-300), block.means, 1)[:, None]
    height = np.maximum(height, 1e-300)
    # At worst some values are 0 and the rest at `height`.
    about_own_mean = -samples * (
        np.log1p(-stakes * means)
        + means / height * np.log1p(stakes * height / (1 - stakes * means))
    )
    # Not knowing that mean beforehand: the first sample is bet around the guess, and each later
    # one around the mean of those before it.
    variances, guess = block.variances[:, None], guess[:, None]
    first = (variances + (means - guess) ** 2) / (2 - 2 * stakes * guess)
    later = variances * (1 + (1 + np.log(samples)) / (2 - 2 * stakes)) / (1 - stakes * means)
    cost: Floats = rounding + about_own_mean + stakes**2 * (first + later)
    return cost
