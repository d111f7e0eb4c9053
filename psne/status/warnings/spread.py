"""Signs that what the judge must assume of the values' spread is holding a verdict up."""

from math import sqrt

import numpy as np

from ...designs.base import Finding
from ...designs.traffic.noise import noise_cost
from ...judge.bets import bets_on_differences
from ...ledger import Ledger
from ...ledger.periods import unsquared
from ...matrix.problem import Problem
from ...matrix.tallies import Block
from ..rivals import Rivalry

# A warning needs this part of the samples to lack their squares, or to be saved by a range.
_WORTH_SAYING = 0.3
# In standard errors. Under this, the lead may be chance, and no range would settle it.
_LIKELY_LEAD = 2.5
# A suggested range reaches this many standard deviations, or this many typical rare values.
_DEVIATIONS, _RARE_VALUES = 6, 3


def squares_are_missing(ledger: Ledger, rivalry: Rivalry | None) -> Finding | None:
    if not _is_undecided(ledger, rivalry) or unsquared(ledger) < _WORTH_SAYING * max(
        ledger.answered, 1
    ):
        return None
    assert rivalry
    scale = ledger.run.problem.scale
    assumed = rivalry.deviation() * scale.size
    return Finding(
        "The sums came without sum_of_squares, so psne must assume that every value is {:g} or "
        "{:g}: a standard deviation of {:.2g}.".format(*scale.ends, assumed),
        "Send it. The samples needed go with the square of the deviation, so if it is really "
        f"{assumed / 2:.2g}, that saves up to 75% of them.",
    )


def range_is_too_wide(ledger: Ledger, rivalry: Rivalry | None) -> Finding | None:
    if not (rivalry and _is_undecided(ledger, rivalry)):
        return None
    problem, rivals, k = ledger.run.problem, rivalry.comparisons, int(rivalry.unsettled[0])
    if rivalry.standard_errors()[k] < _LIKELY_LEAD:
        return None
    cells = [rivalry.leader, (rivals.i.item(k), rivals.j.item(k))]
    pair = ledger.run.tallies.block_at(cells[::-1] if cells[1][0] == cells[0][0] else cells)
    mean, variance = float(pair.means.mean()), float(pair.variances.max())
    reach = max(
        _DEVIATIONS * sqrt(variance), _RARE_VALUES * variance / max(min(mean, 1 - mean), 1e-300)
    )
    low, high = max(pair.means.min() - reach, 0), min(pair.means.max() + reach, 1)
    if low >= high:
        return None
    gap = float(rivals.gaps[k]) + problem.epsilon
    saving = 1 - _rate(problem, pair, gap, 0, 1) / _rate(problem, pair, gap, low, high)
    if not saving >= _WORTH_SAYING:
        return None
    ends, saving = sorted(map(problem.scale.from_unit, (low, high))), min(saving, 0.99)
    return Finding(
        "The range, {:g} to {:g}, is holding the verdict up: psne must allow for rare values at "
        "its ends. With values clipped to about {:.3g} to {:.3g}, and that as the range, a "
        "verdict would take about {:.0%} fewer samples.".format(*problem.scale.ends, *ends, saving),
        "Choose such a range for a new experiment.",
    )


def _is_undecided(ledger: Ledger, rivalry: Rivalry | None) -> bool:
    has_a_range = ledger.run.problem.scale.bounded and not ledger.kind.has_sides
    return bool(has_a_range and rivalry and len(rivalry.unsettled))


def _rate(problem: Problem, pair: Block, gap: float, low: float, high: float) -> float:
    """The best bet's nats for each sample of the first cell and the second, in this range."""
    means = ((pair.means - low) / (high - low)).clip(0, 1)
    squares = np.minimum(pair.variances / (high - low) ** 2 + means**2, means)
    many = 1e9
    scaled = Block(np.full(2, many), many * means, many * squares, np.zeros(2))
    bets = scaled.mirrored(np.array([False, True]))
    stakes = bets_on_differences(problem.scale).stakes
    costs = noise_cost(problem, bets, stakes[None, :], bets.means).sum(axis=0) / many
    return max(float((stakes * gap / (high - low) - costs).max()), 1e-300)
