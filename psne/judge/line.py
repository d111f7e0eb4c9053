"""Tests whether one cell, the centre, tops the rest of its column.

A row is tested the same way, mirrored. The centre's true mean m is unknown, so the test takes
the least, over m, of its e-value for "above m" times its rivals' for "below m + ε".
"""

from math import log
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..bets import RESERVE
from ..evidence import Evidence
from ..problem import Problem
from ..tallies import Block

# In nats. Evidence that clears its threshold by less than this may count as falling short.
TOLERANCE = 0.01
_PIECES = 4
_MOST_SPLITS = 40


class Line(NamedTuple):
    """`others` are the rivals' positions in the line."""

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

    def pair_evidence(self, problem: Problem) -> Floats:
        """Each pair's evidence where their means would meet: just above the least over m."""
        epsilon = problem.epsilon
        pooled = self.centre.total + self.rivals.total - epsilon * self.rivals.samples
        meeting = pooled / np.maximum(self.centre.samples + self.rivals.samples, 1)
        if problem.scale.bounded:
            meeting = np.clip(meeting, 0, 1 - epsilon)
        centre = Evidence.above(problem, self.centre).log(meeting)
        return centre + Evidence.below(problem, self.rivals).log(meeting + epsilon)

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
        return bool(pair.pair_evidence(problem)[0] >= threshold)

    def passes(self, problem: Problem, thresholds: tuple[float, ...], *, guarded: bool) -> bool:
        """Whether at every m, and for each r, the centre and any r rivals reach threshold r.

        Branch and bound over m. Each log e-value is convex, so it lies above its tangent, and
        the least sum of tangents over a piece is at one of its ends.
        """
        if not len(self.others):
            return True
        needed = np.array(thresholds[: len(self.others)])
        centre = Evidence.above(problem, self.centre, guarded=guarded)
        rivals = Evidence.below(problem, self.rivals, guarded=guarded)

        # Beyond these ends one side has enough evidence alone, whatever the other has lost.
        decisive = needed.max() - len(needed) * log(RESERVE)
        low, high = centre.bound(decisive)[0], rivals.bound(decisive).max() - problem.epsilon
        if not np.isfinite(high - low):
            return False
        if low > high:
            return True

        middles, radius = np.array([(low + high) / 2]), (high - low) / 2
        for _ in range(_MOST_SPLITS):
            radius /= _PIECES
            middles = (middles[:, None] + radius * np.arange(1 - _PIECES, _PIECES, 2)).ravel()
            own, own_slope = centre.tangent(middles[:, None])
            theirs, their_slope = rivals.tangent(middles[:, None] + problem.epsilon)
            at_middle, at_left, at_right = (
                _slack(own + step * own_slope, theirs + step * their_slope, needed)
                for step in (0.0, -radius, radius)
            )
            undecided = np.minimum(at_left, at_right) < 0
            if not undecided.any():
                return True
            if at_middle[undecided].min() < TOLERANCE:
                return False
            middles = middles[undecided]
        return False


def _slack(own: Floats, theirs: Floats, needed: Floats) -> Floats:
    """For each m, by how much the weakest r rivals clear threshold r, at the worst r."""
    weakest = np.sort(theirs, axis=1)[:, : len(needed)]
    slack: Floats = (own + weakest.cumsum(axis=1) - needed).min(axis=1)
    return slack
