"""Whether a duel's options were shown on both sides, and what the left is worth."""

from collections.abc import Collection
from math import log, sqrt

from ..designs.base import Finding
from ..matrix.tallies import Tally
from ..models.status import Estimate

# A pair's tally when its first option stood on the left, and when it stood on the right.
Sides = Collection[tuple[Tally, Tally]]

# Sides that were shuffled look lopsided in at most this share of files.
_CHANCE = 0.02
# With the sides within 55 to 45, a bias is cut to a tenth.
_HARMLESS = 0.1
# Where the votes cannot show it, one side is taken to win at most 70% between equal options.
_UNMEASURED_BIAS = 0.2
_FEWEST_FLIPS = 6
_FEWEST_TO_MEASURE = 5


def left_score(sides: Sides) -> Estimate | None:
    """Between equal options, from the pairs that were shown both ways round."""
    weight = lead = 0.0
    for left, right in sides:
        if left.samples and right.samples:
            own = left.samples * right.samples / (left.samples + right.samples)
            weight += own
            lead += own * (left.total / left.samples - right.total / right.samples) / 2
    if weight < _FEWEST_TO_MEASURE:
        return None
    # A normal 95% interval, at the most that a score can vary.
    mean, reach = 0.5 + lead / weight, 1.96 / 4 / sqrt(weight)
    return Estimate(mean=mean, low=max(mean - reach, 0), high=min(mean + reach, 1))


def sides_are_lopsided(sides: Sides) -> Finding | None:
    """It is a doubt where a liking for one side could explain a lopsided pair's lead."""
    counts = [
        (abs(a.samples - b.samples), a.samples + b.samples, a.total + b.total) for a, b in sides
    ]
    if all(gap == votes for gap, votes, _ in counts):
        lopsided = counts * (sum(votes - 1 for _, votes, _ in counts) >= _FEWEST_FLIPS)
        finding = "Each pair was shown in one order only"
    else:
        # By Hoeffding's inequality.
        nats = log(2 * len(counts) / _CHANCE)
        lopsided = [c for c in counts if c[0] ** 2 > 2 * c[1] * nats and c[0] > _HARMLESS * c[1]]
        some = f"{len(lopsided):,} of {len(counts):,} pairs"
        finding = f"In {some}, one order was shown more than the other"
    if not lopsided:
        return None
    bias, measured = _UNMEASURED_BIAS, ""
    if score := left_score(sides):
        bias = max(0.5 - (score.low or 0), (score.high or 1) - 0.5)
        measured = f" Between equal options, the left scores {score.mean:.0%}."
    could_explain = any(abs(total - votes / 2) <= bias * gap for gap, votes, total in lopsided)
    return Finding(
        f"{finding}, so a liking for one side can pass for a winner.{measured}",
        "Show the options on both sides at random. If they were, and the file only lists them in a "
        "fixed order, give it again with {shuffled=true}.",
        "lopsided_sides" if could_explain else None,
    )
