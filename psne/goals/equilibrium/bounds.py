"""Bounds what a mix of rows gets against each column. See docs/theory/proof.md, part 8.

One product of e-values covers all the cells that the mix meets in a column, so their variances add
up, and not their intervals' widths.
"""

from math import lgamma, log
from typing import NamedTuple

import numpy as np

from ...judge.evidence import Evidence
from ...matrix.arrays import Flags, Floats
from ...matrix.problem import Problem
from ...matrix.tallies import Block, Tallies

# Where tangents are drawn, from a cell's mean (0) to its own confidence bound (1).
_STEPS = np.concatenate([np.linspace(-0.5, 1, 16), [1.2, 1.5]])
# The steepness that is tried for a column, as multiples of what a normal curve would call for.
_STEEPNESSES = 1.25 ** np.arange(-5, 4)
_PRIOR_SAMPLES = 4


class Side(NamedTuple):
    """The matrix as one player sees it: they mix the rows, and want it high.

    The columns' player sees 1 − x, transposed. A duel's diagonal `is_known` to be ½. `choices` and
    `lines` count the player's rows and both players' columns, with any that are retired.
    """

    problem: Problem
    cells: Block
    is_known: Flags
    choices: int
    lines: int

    @classmethod
    def both(cls, tallies: Tallies) -> list["Side"]:
        """Gives each player's side. A duel has one, since it looks the same to both."""
        problem, slots = tallies.problem, np.arange(1, tallies.size)
        (i, j), block = tallies.cells(slots), tallies.block(slots)
        rows, columns = (size := problem.history or problem).rows, size.columns
        cells = np.zeros((4, problem.rows, problem.columns))
        cells[:, i, j] = block
        if problem.is_duel:
            cells[:, j, i] = block.mirrored()
            return [cls(problem, Block(*cells), np.eye(problem.rows, dtype=bool), rows, columns)]
        own, unknown = Block(*cells), np.zeros(cells[0].shape, bool)
        other = Block(*cells.transpose(0, 2, 1)).mirrored()
        return [
            cls(problem, own, unknown, rows, rows + columns),
            cls(problem, other, unknown.T, columns, rows + columns),
        ]

    def threshold(self, mixed: int) -> float:
        """Gives the nats needed. Each size of mix has a share of δ, spread over such mixes."""
        sizes = np.arange(1, self.choices + 1)
        share = 1 / (mixed + 1) ** 2 / (1 / (sizes + 1) ** 2).sum()
        ways = lgamma(self.choices + 1) - lgamma(mixed + 1) - lgamma(self.choices - mixed + 1)
        return log(self.lines / (self.problem.delta * share)) + ways

    def variances(self) -> Floats:
        """Estimates each cell's variance of one sample, shrunk towards the pooled variance."""
        cells = self.cells
        if not self.problem.scale.bounded:
            return np.ones_like(cells.samples)
        scatter, freedom = cells.variances * cells.samples, np.maximum(cells.samples - 1, 0)
        usual = (scatter.sum() + 0.25) / (freedom.sum() + 1)
        each: Floats = (scatter + _PRIOR_SAMPLES * usual) / (freedom + _PRIOR_SAMPLES)
        # However little the values vary, a bet cannot stake more than it has.
        return np.where(self.is_known, 0, np.maximum(each, self.problem.epsilon / 2))

    def least(self, mix: Floats, *, guarded: bool = False) -> float:
        """Bounds the mix's worst payoff. With chance 1 − δ, this holds for every mix and time."""
        support = np.flatnonzero(mix)
        weights, is_known = mix[support, None], self.is_known[support]
        threshold = self.threshold(len(support))
        block = Block(*(field[support].ravel() for field in self.cells))
        spread = self.variances()[support] / np.maximum(self.cells.samples[support], 1)
        usual = np.sqrt(2 * threshold / np.maximum((weights**2 * spread).sum(axis=0), 1e-300))
        steepness = _STEEPNESSES[:, None] * usual
        slopes = (steepness[:, None, :] * weights).reshape(len(steepness), -1)
        intercepts = _intercepts(self.problem, block, slopes, threshold, guarded)
        unknown = np.where(is_known, 0, intercepts.reshape(-1, *is_known.shape)).sum(axis=1)
        bounds = ((unknown - threshold) / steepness).max(axis=0)
        if self.problem.scale.bounded:
            bounds = np.maximum(bounds, 0)
        return float((bounds + (weights * is_known).sum(axis=0) / 2).min())


def _intercepts(
    problem: Problem, block: Block, slopes: Floats, threshold: float, guarded: bool
) -> Floats:
    """For each s in `slopes`[try, cell], a b such that log E(m) ≥ b − s·m for every possible m.

    The curve is convex, so it lies above its tangents, and above any blend of two of them.
    """
    evidence = Evidence.above(problem, block, guarded=guarded)
    end = evidence.bound(threshold)
    reach = np.where(np.isfinite(end), end - block.means, 0)
    ends = (0.0, 1.0) if problem.scale.bounded else (-np.inf, np.inf)
    points = np.clip(block.means + _STEPS[:, None] * reach, *ends)
    values, derivatives = evidence.tangent(points)
    flat = np.zeros((1, len(end)))
    steep = np.concatenate([flat, -derivatives])
    known = np.concatenate([flat + evidence.bets.log_reserve, values - derivatives * points])
    cells, last = np.arange(len(end)), len(steep) - 1
    upper = np.clip((steep[:, None] < slopes).sum(axis=0), 1, last)
    low, high = steep[upper - 1, cells], steep[upper, cells]
    blend = np.maximum(np.minimum(slopes, high) - low, 0) / np.maximum(high - low, 1e-300)
    intercepts = (1 - blend) * known[upper - 1, cells] + blend * known[upper, cells]
    # A mean is at least 0, so there a line that is steeper than the last tangent lies under it.
    is_covered = (low <= slopes) & ((slopes <= high) | problem.scale.bounded)
    return np.where(is_covered, intercepts, -np.inf)
