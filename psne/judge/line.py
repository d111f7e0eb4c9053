"""Tests whether one cell, the centre, tops the rest of its column.

A row is tested the same way, mirrored. The centre's true mean m is unknown, so the test takes
the least, over m, of its e-value for "above m" times its rivals' for "below m + ε".
"""

from typing import NamedTuple

import numpy as np

from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Problem
from ..matrix.tallies import Block
from .evidence import Evidence

# In nats. Evidence that clears its threshold by less than this may count as falling short.
TOLERANCE = 0.01
_PIECES = 4
_MOST_SPLITS = 40
# The secant has not converged if its slope could still take away this share of the evidence.
_ASTRAY = 0.5
_HALVINGS = 10


class Line(NamedTuple):
    """A cell and its rivals in one row or column. `others` are the rivals' positions in it."""

    centre: Block
    rivals: Block
    others: Ints

    @classmethod
    def around(cls, block: Block, position: int) -> "Line":
        others = np.flatnonzero(np.arange(len(block.samples)) != position)
        return cls(block.pick(slice(position, position + 1)), block.pick(others), others)

    def gaps(self) -> Floats:
        compared = (self.centre.samples > 0) & (self.rivals.samples > 0)
        return np.where(compared, self.centre.means - self.rivals.means, 0.0)

    def pair_evidence(self, problem: Problem, steps: int = 2) -> Floats:
        """Each pair's evidence, approaching the least over m from above.

        It starts where the two means would meet, and takes some secant steps from there.
        """
        epsilon, samples = problem.epsilon, np.maximum(self.centre.samples + self.rivals.samples, 1)
        centre, rivals = Evidence.above(problem, self.centre), Evidence.below(problem, self.rivals)
        ends = (0.0, 1 - epsilon) if problem.scale.bounded else (-np.inf, np.inf)
        null = (self.centre.total + self.rivals.total - epsilon * self.rivals.samples) / samples
        null = np.clip(null, *ends)
        stride = (null * (1 - null) if problem.scale.bounded else 1.0) / samples
        least, last_slope = np.full(len(samples), np.inf), None
        for _ in range(steps + 1):
            own, own_slope = centre.tangent(null)
            theirs, their_slope = rivals.tangent(null + epsilon)
            least, slope = np.minimum(least, own + theirs), own_slope + their_slope
            if last_slope is not None:
                # The last step removed this share of the slope.
                progress = 1 - slope / np.where(last_slope == 0, 1, last_slope)
                stride = stride / np.clip(progress, 0.2, 5)
            null, last_slope = np.clip(null - stride * slope, *ends), slope
        if not steps:
            return least
        # Values that vary far less than their range allows make those steps overshoot.
        reach = np.abs(null - self.centre.means) + np.abs(null + epsilon - self.rivals.means)
        is_astray = np.abs(slope) * reach > _ASTRAY * least
        if len(which := np.flatnonzero(is_astray & (least > 1))):
            least[which] = np.minimum(least[which], self._halving(problem, which))
        return least

    def _halving(self, problem: Problem, which: Ints) -> Floats:
        """The least over m for these pairs, by halving the span between their means."""
        block, epsilon = self.rivals.pick(which), problem.epsilon
        centre, rivals = Evidence.above(problem, self.centre), Evidence.below(problem, block)
        low, high = np.sort(np.broadcast_arrays(block.means - epsilon, self.centre.means), axis=0)
        if problem.scale.bounded:
            low, high = low.clip(0, 1 - epsilon), high.clip(0, 1 - epsilon)
        for _ in range(_HALVINGS):
            null = (low + high) / 2
            own, own_slope = centre.tangent(null)
            theirs, their_slope = rivals.tangent(null + epsilon)
            rises = own_slope + their_slope > 0
            low, high = np.where(rises, low, null), np.where(rises, null, high)
        least: Floats = own + theirs
        return least

    def may_pass(self, problem: Problem, threshold: float) -> bool:
        """A quick look at the pair that seems weakest. False means that `passes` would be."""
        if not len(self.others):
            return True
        samples = self.rivals.samples
        clearness = (self.gaps() + problem.epsilon) * np.sqrt(
            samples / np.maximum(samples + self.centre.samples, 1)
        )
        weakest = np.array([clearness.argmin()])
        pair = Line(self.centre, self.rivals.pick(weakest), weakest)
        return bool(pair.pair_evidence(problem, steps=0)[0] >= threshold)

    def passes(
        self,
        problem: Problem,
        thresholds: tuple[float, ...],
        *,
        guarded: bool,
        more: Floats | None = None,
    ) -> bool:
        """Whether at every m, and for each r, the centre and any r rivals reach threshold r.

        Branch and bound over m. Each log e-value is convex, so it lies above its tangent, and
        the least sum of tangents over a piece is at one of its ends. `more` is each rival's log
        e-value from other samples; several rivals add the mean of theirs.
        """
        if not len(self.others):
            return True
        needed = np.array(thresholds[: len(self.others)])
        if more is None:
            more = np.zeros(len(self.others))
        else:
            least = np.logaddexp.accumulate(np.sort(more)[: len(needed)])
            needed[1:] -= (least - np.log(np.arange(1, len(needed) + 1)))[1:]
        centre = Evidence.above(problem, self.centre, guarded=guarded)
        rivals = Evidence.below(problem, self.rivals, guarded=guarded)

        # Beyond these ends one side has enough evidence alone, whatever the other has lost.
        decisive = (
            max(needed.max(), needed[0] - more.min(), 0) - len(needed) * centre.bets.log_reserve
        )
        low, highs = centre.bound(decisive)[0], rivals.bound(decisive) - problem.epsilon
        # Without a range, a cell that has no samples has no end, and the same evidence at every m.
        # Far enough out, the cells that face it have lost all but their reserve.
        reserve, is_flat = np.full((1, 1), centre.bets.log_reserve), ~np.isfinite(highs)
        if not np.isfinite(low):
            theirs = np.where(is_flat, rivals.log(0.0), reserve)
            return bool(_slack(centre.log(0.0), theirs, more, needed)[0] >= 0)
        if is_flat.any():
            theirs = np.where(is_flat, rivals.log(0.0), decisive)[None]
            if not _slack(reserve, theirs, more, needed)[0] >= 0:
                return False
        high = highs[~is_flat].max(initial=-np.inf)
        if low > high:
            return True

        middles, radius = np.array([(low + high) / 2]), (high - low) / 2
        for _ in range(_MOST_SPLITS):
            radius /= _PIECES
            middles = (middles[:, None] + radius * np.arange(1 - _PIECES, _PIECES, 2)).ravel()
            own, own_slope = centre.tangent(middles[:, None])
            theirs, their_slope = rivals.tangent(middles[:, None] + problem.epsilon)
            at_middle, at_left, at_right = (
                _slack(own + step * own_slope, theirs + step * their_slope, more, needed)
                for step in (0.0, -radius, radius)
            )
            # Both comparisons are written so that a NaN fails.
            undecided = ~(np.minimum(at_left, at_right) >= 0)
            if not undecided.any():
                return True
            if not at_middle[undecided].min() >= TOLERANCE:
                return False
            middles = middles[undecided]
        return False


def _slack(own: Floats, theirs: Floats, more: Floats, needed: Floats) -> Floats:
    """For each m, by how much the weakest r rivals clear threshold r, at the worst r."""
    weakest = np.sort(theirs, axis=1)[:, : len(needed)].cumsum(axis=1)
    weakest[:, 0] = (theirs + more).min(axis=1)
    slack: Floats = (own + weakest - needed).min(axis=1)
    return slack
