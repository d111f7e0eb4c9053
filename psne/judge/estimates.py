"""Means with intervals that stay valid however often they are read."""

from collections.abc import Callable
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from ..matrix.arrays import Flags, Floats
from ..matrix.problem import Problem
from ..matrix.tallies import Block
from .evidence import Evidence, in_parts

# Where tangents are drawn, from a cell's mean (0) to its confidence bound (1).
_CENTRE_STEPS = np.linspace(-2, 1.5, 57)
_RIVAL_STEPS = np.linspace(-0.6, 1, 17)


class Estimates(NamedTuple):
    """Means and their intervals, from 0 to 1 or in sigmas. A mean is NaN with no sample."""

    mean: Floats
    low: Floats
    high: Floats

    def negated(self) -> "Estimates":
        return Estimates(-self.mean, -self.high, -self.low)

    def where(self, flags: Flags, other: "Estimates") -> "Estimates":
        return Estimates(*np.where(flags, self, other))

    def fields(self, k: int, origin: float, unit: float) -> dict[str, Any]:
        """Entry k, in the outcome's units and fit for JSON."""
        mean, low, high = (origin + unit * column.item(k) for column in self)
        values = {"mean": mean, "low": min(low, high), "high": max(low, high)}
        return {name: value if isfinite(value) else None for name, value in values.items()}


def estimate(problem: Problem, block: Block, threshold: float, *, guarded: bool) -> Estimates:
    # An unbounded sample has no worst case, so guarding would leave a live cell no interval.
    guarded = guarded and problem.scale.bounded

    def bound(evidence: Callable[..., Evidence]) -> Floats:
        parts = (block.pick(part) for part in in_parts(np.arange(len(block.samples))))
        ends = [evidence(problem, part, guarded=guarded).bound(threshold) for part in parts]
        return np.concatenate([[], *ends])

    means = np.where(block.samples > 0, block.means, np.nan)
    return Estimates(means, bound(Evidence.above), bound(Evidence.below))


def estimate_leads(problem: Problem, centre: Block, rivals: Block, threshold: float) -> Estimates:
    """How far one cell's mean is above each of the others', by the judge's own test."""
    are_compared = (centre.samples > 0) & (rivals.samples > 0)
    return Estimates(
        np.where(are_compared, centre.means - rivals.means, np.nan),
        _least_lead(problem, centre, rivals, threshold),
        -_least_lead(problem, centre.mirrored(), rivals.mirrored(), threshold),
    )


def _least_lead(problem: Problem, centre: Block, rivals: Block, threshold: float) -> Floats:
    """Wherever the two true means are closer than this, their e-values reach the threshold.

    Both log e-values are convex. A tangent to each with opposite slopes adds up to a function of
    the lead alone, and so to a bound on it. A blend of two tangents lies under the curve too.
    """
    own, theirs = Evidence.above(problem, centre), Evidence.below(problem, rivals)
    alone = threshold - own.bets.log_reserve
    own_end, their_ends = own.bound(alone), theirs.bound(alone)
    least: Floats = own_end - their_ends
    if not centre.samples[0]:
        return least
    ends = (0.0, 1.0) if problem.scale.bounded else (-np.inf, np.inf)
    nulls = np.clip(centre.means + _CENTRE_STEPS[:, None] * (own_end - centre.means), *ends)
    values, slopes = own.tangent(nulls)
    steepness = np.append(0.0, -slopes)
    intercepts = np.append(own.bets.log_reserve, values - slopes * nulls)
    order = np.argsort(steepness, kind="stable")

    reach = np.where(rivals.samples > 0, their_ends - rivals.means, 0.0)
    nulls = np.clip(rivals.means + _RIVAL_STEPS[:, None] * reach, *ends)
    values, slopes = theirs.tangent(nulls)
    matched = np.interp(slopes, steepness[order], intercepts[order], right=-np.inf)
    bounds = (matched + values - threshold) / np.maximum(slopes, 1e-100) - nulls
    return np.maximum(least, np.where(slopes > 1e-100, bounds, -np.inf).max(axis=0))  # type: ignore[no-any-return]
