"""Evidence that one cell's mean is above another's, from the batches that hold both.

A bet stakes as much on the first cell's mean being high as on the second's being low, so
whatever moves both cancels. A batch weighs as much as the smaller of its two counts.
docs/theory/proof.md has the proof.
"""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from ...judge.bets import bets_on_differences
from ...judge.evidence import Evidence
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Problem
from ...matrix.tallies import Block
from .noise import DOWN, UP, WideBatches, side_cost
from .switchbacks import Switchbacks

# A bound is sought among the hyperbolic sines of numbers up to this size, by so many halvings.
_WIDEST_SEARCH, _HALVINGS = 32.0, 36
# A batch with more pairs than this is wide.
_FEW_PAIRS = 400

_Costs = Callable[[int, Ints], Floats]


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
        self._wide = WideBatches(problem, self._bets.stakes, self.first, self.second)
        self._few_pairs: float = _FEW_PAIRS

    def copy(self) -> Self:
        """The copy shares the wide batches so far, and so is valid only until this takes more."""
        other = copy(self)
        other._few_pairs = np.inf
        of_cells = "weights", "_totals", "_costs", "_last_means"
        for name in (*of_cells, "meetings", "_lead_weights", "_lead_gains", "_switchbacks"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def add(self, cells: Ints, block: Block, *, is_switchback: bool = False) -> None:
        """One batch, in which each of `cells` has samples."""
        if len(cells) ** 2 * len(self.first) > self._few_pairs * len(self.numbers) ** 2:
            self._add_wide(cells, block)
            return
        numbers = self.numbers[np.ix_(cells, cells)]
        own, other = np.nonzero(numbers >= 0)
        pairs, first, last = numbers[own, other], block.pick(own), self._last_means[cells[own]]
        weights = np.minimum(first.samples, block.samples[other])
        stakes = (weights / first.samples)[:, None] * self._bets.stakes
        up, down = (side_cost(self._problem, side, first, stakes, last) for side in (UP, DOWN))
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

    def _add_wide(self, cells: Ints, block: Block) -> None:
        weights, means = self._wide.add(cells, block, self._last_means)
        self.meetings += weights > 0
        self.weights += weights
        self._lead_weights += weights
        self._totals += weights * means
        self._last_means[cells] = block.means

    def means(self, pairs: Ints) -> Floats:
        """Of each pair's first cell, weighted by batch. NaN if the two never met."""
        return self._totals[pairs] / np.where(self.weights[pairs], self.weights[pairs], np.nan)

    def leads(self, pairs: Ints) -> Floats:
        return self.means(pairs) - self.means(self._reversed[pairs])

    def lead_above(self, pairs: Ints, null: float) -> Floats:
        """The log e-value that the first cell's lead over the second is above `null`."""
        return self._log_evidence(pairs, null, self._wide.costs)

    def lead_above_at_most(self, pairs: Ints, null: float) -> Floats:
        """A quick upper bound on `lead_above`. It may only show which pairs to pass over."""
        return self._log_evidence(pairs, null, self._wide.least_costs)

    def all_reach(self, pairs: Ints, null: float, threshold: float) -> bool:
        """Whether `lead_above` reaches the threshold for each. The likeliest to fail goes first."""
        if self._wide:
            weakest = pairs[[self.lead_above_at_most(pairs, null).argmin()]]
            if self.lead_above(weakest, null)[0] < threshold:
                return False
        return bool(self.lead_above(pairs, null).min() >= threshold)

    def longest_losses(self, ahead: Ints, threshold: float) -> Floats:
        """For each cell, the most meetings of any pair that it comes second in and has lost.

        The second cell of pair p has lost once the lead of `ahead[p]` has this much evidence.
        """
        most, longest = self.lead_above_at_most(ahead, 0.0), np.zeros(len(self.numbers))
        hopeful = np.flatnonzero(most >= threshold)
        if not len(hopeful):
            return longest
        hopeful = hopeful[np.lexsort((-most[hopeful], -self.meetings[hopeful]))]
        # One rival for each cell mostly settles it, and the others then need no working out.
        for tried in hopeful[np.unique(self.second[hopeful], return_index=True)[1]], hopeful:
            open_ = tried[longest[self.second[tried]] == 0]
            lost = open_[self.lead_above(ahead[open_], 0.0) >= threshold]
            np.maximum.at(longest, self.second[lost], self.meetings[lost])
        return longest

    def least_leads(self, pairs: Ints, threshold: float) -> Floats:
        """The lower bound on each lead: every lower one has this much evidence against it."""
        gains, weights = self._gains(pairs, self._wide.costs), self._lead_weights[pairs]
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
        up, down = (self._costs[side, pairs] + self._wide.costs(side, pairs) for side in (UP, DOWN))
        low = self._evidence(gains - up, weights).bound(threshold)
        return low, -self._evidence(-gains - down, weights).bound(threshold)

    def _log_evidence(self, pairs: Ints, null: float, wide_costs: _Costs) -> Floats:
        more = self._switchbacks.gains_at(pairs, null) if self._switchbacks else 0.0
        gains = self._gains(pairs, wide_costs) + more
        return self._evidence(gains, self._lead_weights[pairs]).log(null)

    def _gains(self, pairs: Ints, wide_costs: _Costs) -> Floats:
        """Each bet's gains on the lead, from batches that were side by side."""
        gains: Floats = self._lead_gains[pairs]
        if self._wide:
            gains += self._wide.excess[pairs, None] * self._bets.stakes
            gains -= wide_costs(UP, pairs)
            gains -= wide_costs(DOWN, self._reversed[pairs])
        return gains

    def _evidence(self, gains: Floats, weights: Floats) -> Evidence:
        bets = self._bets
        return Evidence(bets.log_weights + gains, weights, bets, bounded=False, downward=False)
