"""What a bet on a cell's mean pays for the noise in a batch.

The exact cost is slow to work out for every pair of a wide batch, so `WideBatches` does that only
for the pairs that are asked about.
"""

import numpy as np

from ...judge.evidence import rounding_of
from ...matrix.arrays import Floats, Ints, grown
from ...matrix.problem import Problem
from ...matrix.tallies import Block

UP, DOWN = 0, 1
# This many costs at once still fit the processor's cache.
_COSTS_AT_ONCE = 512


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


def side_cost(problem: Problem, side: int, block: Block, stakes: Floats, guess: Floats) -> Floats:
    """The cost of a bet that the mean is high (`UP`), or that it is low (`DOWN`)."""
    if side == DOWN:
        block, guess = block.mirrored(), 1 - guess
    return noise_cost(problem, block, stakes, guess)


class WideBatches:
    """Batches of many cells. The costs of pair p are those of the cell `first[p]`."""

    def __init__(self, problem: Problem, stakes: Floats, first: Ints, second: Ints) -> None:
        self._problem, self._stakes, self._first, self._second = problem, stakes, first, second
        # By batch: each cell's samples, total, squares, and the guess at its mean.
        self._batches = np.zeros((0, 4, problem.rows * problem.columns))
        self._count = 0
        # The sum of each pair's weighted leads.
        self.excess = np.zeros(len(first))
        # By side and pair: the cost of the first `_paid` batches, and the variance in the rest.
        self._costs = np.zeros((2, len(first), len(stakes)))
        self._paid = np.zeros((2, len(first)), np.int64)
        self._unpaid_variance = np.zeros((2, len(first)))

    def __bool__(self) -> bool:
        return bool(self._count)

    def add(self, cells: Ints, block: Block, guesses: Floats) -> tuple[Floats, Floats]:
        """Returns each pair's weight in this batch, and the mean of its first cell."""
        self._batches = grown(self._batches, self._count + 1)
        batch = self._batches[self._count]
        batch[:3, cells], batch[3] = block[:3], guesses
        self._count += 1
        dense = Block(batch[0], batch[1], batch[2], np.zeros(0))
        means, variances = dense.means, np.ones(len(guesses))
        if self._problem.scale.bounded:
            variances = np.minimum(dense.variances, means * (1 - means)).clip(0)
        weights = np.minimum(dense.samples[self._first], dense.samples[self._second])
        own = means[self._first]
        self.excess += weights * (own - means[self._second])
        self._unpaid_variance += weights**2 * (variances / dense.samples.clip(1))[self._first]
        return weights, own

    def costs(self, side: int, pairs: Ints) -> Floats:
        """For each pair and stake, the sum of `side_cost` over all batches."""
        paid = self._paid[side]
        for start in np.unique(paid[pairs]).tolist():
            if start < self._count:
                self._pay(side, np.unique(pairs[paid[pairs] == start]), start)
        costs: Floats = self._costs[side, pairs]
        return costs

    def least_costs(self, side: int, pairs: Ints) -> Floats:
        """A quick lower bound on `costs`, since u − log(1 + u) ≥ u² / (2 + 2θ) for all u ≤ θ."""
        rates = self._stakes**2 / (2 + 2 * self._stakes * self._problem.scale.bounded)
        least: Floats = self._costs[side, pairs] + self._unpaid_variance[side, pairs, None] * rates
        return least

    def _pay(self, side: int, pairs: Ints, start: int) -> None:
        batches = self._batches[start : self._count]
        at_once = max(_COSTS_AT_ONCE // len(batches), 1)
        for part in np.split(pairs, range(at_once, len(pairs), at_once)):
            samples, total, squares, guess = (batches[:, k, self._first[part]] for k in range(4))
            weights = np.minimum(samples, batches[:, 0, self._second[part]])
            # A cell with no samples has no weight, so nothing is staked on it and it costs nothing.
            block = Block(samples.clip(1).ravel(), total.ravel(), squares.ravel(), np.zeros(0))
            stakes = (weights.ravel() / block.samples)[:, None] * self._stakes
            costs = side_cost(self._problem, side, block, stakes, guess.ravel())
            self._costs[side, part] += costs.reshape(len(batches), len(part), -1).sum(axis=0)
        self._paid[side, pairs], self._unpaid_variance[side, pairs] = self._count, 0
