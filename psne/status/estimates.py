"""Means with intervals that stay valid however often they are read."""

from math import isfinite, log
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..evidence import Evidence
from ..judge import Judge
from ..tallies import Block


class Estimates(NamedTuple):
    """In the engine's unit. A mean is NaN without a sample."""

    mean: Floats
    low: Floats
    high: Floats

    def minus(self, other: "Estimates") -> "Estimates":
        return Estimates(self.mean - other.mean, self.low - other.high, self.high - other.low)

    def fields(self, k: int, origin: float, unit: float) -> dict[str, float | None]:
        """Entry k, in the outcome's units and fit for JSON."""
        values = {name: origin + unit * column.item(k) for name, column in self._asdict().items()}
        return {name: value if isfinite(value) else None for name, value in values.items()}


def estimate(judge: Judge, block: Block) -> Estimates:
    """Each interval, and the difference of any two, ever misses with a chance of at most δ."""
    problem = judge.problem
    if problem.is_duel:
        # At the judge's own level, an interval clears ½ just when its pair is settled.
        threshold = max(judge.levels.passing[0], log(2 / problem.delta))
    else:
        threshold = log(4 / problem.delta)
    # An unbounded sample has no worst case, so guarding would leave a live cell no interval.
    guarded = problem.scale.bounded
    return Estimates(
        np.where(block.samples > 0, block.means, np.nan),
        Evidence.above(problem, block, guarded=guarded).bound(threshold),
        Evidence.below(problem, block, guarded=guarded).bound(threshold),
    )
