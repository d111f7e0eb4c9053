"""Whether a duel's options were shown on both sides, and what the left is worth."""

from collections.abc import Collection
from math import log, sqrt

from ..designs.findings import Finding
from ..matrix.tallies import Tally
from ..models.status import Estimate

# A pair's tally when its first option stood on the left, and when it stood on the right.
Sides = Collection[tuple[Tally, Tally]]

# Sides that were shuffled look lopsided in at most this share of files.
_CHANCE = 0.02
# With the sides within 55 to 45, a bias is cut to a tenth.
_HARMLESS = 0.1
# In widths of a 95% interval: three standard errors.
_SURE = 0.75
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
    """It is a doubt if the votes also show that the side matters."""
    counts = [(abs(a.samples - b.samples), a.samples + b.samples) for a, b in sides]
    if all(gap == votes for gap, votes in counts):
        if sum(votes - 1 for _, votes in counts) < _FEWEST_FLIPS:
            return None
        finding = "Each pair was shown in one order only"
    else:
        # By Hoeffding's inequality.
        nats = log(2 * len(counts) / _CHANCE)
        lopsided = sum(
            gap**2 > 2 * votes * nats and gap > _HARMLESS * votes for gap, votes in counts
        )
        if not lopsided:
            return None
        finding = (
            f"In {lopsided:,} of {len(counts):,} pairs, one order was shown more than the other"
        )
    score = left_score(sides)
    measured = f" Between equal options, the left scores {score.mean:.0%}." if score else ""
    matters = score and abs((score.mean or 0) - 0.5) > _SURE * (
        (score.high or 0) - (score.low or 0)
    )
    return Finding(
        f"{finding}, so a liking for one side can pass for a winner.{measured}",
        "Show the options on both sides at random; if they were, and the file only lists them in a "
        "fixed order, all is well.",
        "lopsided_sides" if matters else None,
    )
