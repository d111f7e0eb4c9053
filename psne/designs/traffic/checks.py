"""Signs that batches or periods are not what a verdict takes them to be."""

from collections.abc import Iterator

import numpy as np

from ...matrix.arrays import Floats
from ...matrix.problem import Cell, Scale
from ...matrix.tallies import Block, Tally
from ..base import Finding, Subject
from .batches import LOOSE, NO_PERIOD, Batch, Batches

# The chance, at one look, of a warning that something varies when it is steady.
_VARYING_CHANCE = 0.0005
# The normal approximation needs about this many events, and samples, on each side.
_FEWEST_EVENTS, _FEWEST_SAMPLES = 10, 30
# Queries that scatter less than this many times what chance explains hardly move a verdict.
_HARMFUL_SCATTER = 1.3
_AGREEING = 0.01
_RIVALS_CHECKED = 10
_BATCHES_CHECKED = 400


def batch_findings(
    batches: Batches, scale: Scale, subject: Subject, periods: int
) -> Iterator[Finding | None]:
    recent = batches.all[LOOSE + 1 :][-_BATCHES_CHECKED:]
    yield _queries_disagree(recent, scale)
    numbers = range(batches.latest + 1 - len(recent), batches.latest + 1)
    side_by_side = [k for k in numbers if not batches.is_switchback(batches.all[k])]
    names = [batches.all[k].name or subject.periods.get(k) for k in side_by_side]
    yield _lift_varies(
        [batches.all[k] for k in side_by_side],
        names,
        scale,
        subject,
        "periods" if periods else "batches",
    )
    lone = [b for b in batches.periods if b.name and len(b.tallies) == 1]
    if alone := sum(tally.samples for batch in lone for tally in batch.tallies.values()):
        yield Finding(
            f"{alone:,} samples are from periods with nothing to compare them to, so they are no "
            "evidence.",
            "If the level is known not to change over time, start again and give {ignore} the "
            "column of periods.",
        )
    if NO_PERIOD in batches.numbers:
        samples = [sum(tally.samples for tally in each.tallies.values()) for each in batches.all]
        # Fewer samples than the root of all move a result by less than chance does.
        are_many = samples[batches.numbers[NO_PERIOD]] ** 2 > sum(samples)
        cause = "Some rows have no period, and are compared as if they were all of one."
        remedy = "Fill in their dates. After an import, use a new experiment."
        yield Finding(cause, remedy, "pooled_periods" if are_many else None)


def _queries_disagree(batches: list[Batch], scale: Scale) -> Finding | None:
    """Run side by side, a batch's queries for one cell would differ only by chance."""
    misfit = repeats = 0.0
    for batch in batches:
        if batch.repeats and (variance := _variance_in(scale, batch)):
            misfit, repeats = misfit + batch.scatter / variance, repeats + batch.repeats
    if misfit <= _HARMFUL_SCATTER * repeats or _chance_of(misfit, repeats) >= _VARYING_CHANCE:
        return None
    return Finding(
        "Queries that were asked for together, and for the same option, differ by more than "
        "chance. If they were run one after another while the level moved, or on different kinds "
        "of visitor, a verdict can be false:",
        "run them side by side, assigning each visitor at random, or use periods.",
        "queries_disagree",
    )


def _lift_varies(
    batches: list[Batch], names: list[str | None], scale: Scale, subject: Subject, word: str
) -> Finding | None:
    """Cochran's test. A lift that is steady in the outcome's units, or in percent, passes."""
    if not subject.leader or len(batches) < 2:
        return None

    def history(cell: Cell) -> Block:
        return Block(*np.array([(*b.tallies.get(cell, Tally()), 0) for b in batches], float).T)

    own, rivals = history(subject.leader), subject.rivals[:_RIVALS_CHECKED]
    for cell in rivals:
        theirs, lift = (
            history(cell),
            f"lift of {subject.name(subject.leader)} over {subject.name(cell)}",
        )
        odd = _odd_one(scale, own, theirs, _VARYING_CHANCE / len(rivals))
        if odd is not None and (name := names[odd]):
            return Finding(
                f"In the period {name!r} the {lift} is far from that in the others, and a verdict "
                "may rest on it:",
                "check its totals for a slip, and restate it, or delete it if something was broken "
                "then.",
                "lift_varies",
            )
        misfit, periods = _misfit(scale, own, theirs)
        if periods > 1 and _chance_of(misfit, periods - 1) * len(rivals) < _VARYING_CHANCE:
            return Finding(
                f"The {lift} differs between {word} by more than chance. A verdict is about its "
                "average so far, which may not last:",
                "check the totals for slips and outages, look for a novelty or weekday effect, and "
                "keep your own even split for whole weeks more.",
                "lift_varies",
            )
    return None


def _odd_one(scale: Scale, own: Block, theirs: Block, chance: float) -> int | None:
    """The position of one batch, of at least three, that differs from the rest, which agree.

    The rest are taken together, so each may be too small for Cochran's test.
    """
    samples = np.maximum(own.samples + theirs.samples, 1)
    weights, leads = own.samples * theirs.samples / samples, own.means - theirs.means
    if np.count_nonzero(weights) < 3:
        return None
    odd = int((weights * (leads - np.median(leads[weights > 0])) ** 2).argmax())
    rest = np.delete(np.arange(len(leads)), odd)
    levels, variances = (own.total + theirs.total) / samples, np.ones(len(leads))
    if scale.bounded:
        variances = np.maximum((own.squares + theirs.squares) / samples - levels**2, 1e-100)
        if (
            samples[odd] * min(levels[odd], 1 - levels[odd]) ** 2
            < 2 * _FEWEST_EVENTS * variances[odd]
        ):
            return None
    shares, heights = weights[rest] / weights[rest].sum(), scale.origin / scale.unit + levels
    lead, error = shares @ leads[rest], shares @ variances[rest] / weights[rest].sum()
    misfit = min(
        (leads[odd] - factor * lead) ** 2
        / (variances[odd] / max(weights[odd], 1e-9) + factor**2 * error)
        for factor in (1, heights[odd] / (shares @ heights[rest] or 1e-9))
    )
    if (
        _chance_of(misfit, 1) * len(leads) > chance
        or min(own.samples[odd], theirs.samples[odd]) < _FEWEST_SAMPLES
    ):
        return None
    misfit, periods = _misfit(scale, own.pick(rest), theirs.pick(rest))
    return odd if periods < 2 or _chance_of(misfit, periods - 1) > _AGREEING else None


def _chance_of(misfit: float, freedom: float) -> float:
    """The upper tail of the chi-squared distribution."""
    # Imported here, to keep SciPy out of every command's start.
    from scipy.special import chdtrc

    return float(chdtrc(freedom, misfit))


def _variance_in(scale: Scale, batch: Batch) -> float | None:
    """One sample's variance, or None if the queries are too small for a normal approximation."""
    if not scale.bounded:
        return 1.0
    block = Block(*np.array([(*tally, 0) for tally in batch.tallies.values()], float).T)
    samples = block.samples.sum()
    variance, level = block.variances @ block.samples / samples, block.total.sum() / samples
    size = samples / (batch.repeats + len(batch.tallies))
    has_events = size * min(level, 1 - level) ** 2 >= _FEWEST_EVENTS * variance
    return float(variance) if has_events and size >= _FEWEST_SAMPLES else None


def _misfit(scale: Scale, own: Block, theirs: Block) -> tuple[float, int]:
    samples = np.maximum(own.samples + theirs.samples, 1)
    levels = (own.total + theirs.total) / samples
    variances = np.ones(len(samples))
    fewer = np.minimum(own.samples, theirs.samples)
    is_usable = fewer > 0
    if scale.bounded:
        variances = (own.variances * own.samples + theirs.variances * theirs.samples) / samples
        # In effect, how many rare events the smaller side can expect.
        events = fewer * np.minimum(levels, 1 - levels) ** 2 / np.maximum(variances, 1e-100)
        is_usable = (variances > 0) & (events >= _FEWEST_EVENTS) & (fewer >= _FEWEST_SAMPLES)
    weights = (own.samples * theirs.samples / samples)[is_usable] / variances[is_usable]
    leads = (own.means - theirs.means)[is_usable]

    def left_over(shape: Floats) -> float:
        explained = (weights @ (shape * leads)) ** 2 / (weights @ shape**2 + 1e-300)
        return float(weights @ leads**2 - explained)

    shapes = np.ones(len(leads)), scale.origin / scale.unit + levels[is_usable]
    return min(map(left_over, shapes)), len(leads)
