"""Proposes mixes, and estimates the samples that each needs. No guarantee rests on this file."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...matrix.arrays import Floats
from ..base import MIXTURE_COST_IN_A_MIX
from .bounds import Side

_PRIOR_SAMPLES = 4
# In standard errors. A cautious mix keeps to the rows that are already well measured.
_WARINESS = 1.0
# Weights are rounded to this, or more finely if one step could cost over this share of ε.
_WEIGHT_STEP, _ROUNDING_SHARE, _FINEST_STEP = 0.001, 0.02, 1e-12
_MOST_PRUNINGS = 4
# Where in the gap between the two sides the bar may be put, as shares of what ε leaves over.
_SPLITS = np.linspace(0.2, 0.8, 5)
_LEAST_SPARE = 0.4


class Choice(NamedTuple):
    """A mix for each side, and the samples that they call for, laid out as the first side sees."""

    mixes: list[Floats]
    samples: Floats


def means_of(side: Side) -> Floats:
    """Gives the cells' means, shrunk towards the overall mean while samples are few."""
    cells = side.cells
    usual = (cells.total.sum() + 0.5) / (cells.samples.sum() + 1)
    means: Floats = (cells.total + _PRIOR_SAMPLES * usual) / (cells.samples + _PRIOR_SAMPLES)
    return np.where(side.is_known, 0.5, means)


def maximin(matrix: Floats, step: float = _WEIGHT_STEP) -> Floats:
    """Finds the mix of rows whose worst column is best."""
    # Imported here, to keep SciPy out of every command's start.
    from scipy.optimize import linprog

    rows, columns = matrix.shape
    positive = (matrix - matrix.min()) / (np.ptp(matrix) or 1.0) + 1
    found = linprog(np.ones(rows), -positive.T, -np.ones(columns), method="highs-ds")
    return _rounded(found.x, step)


def candidates(side: Side) -> list[Floats]:
    """Lists the best mix, a cautious one, both without their lightest rows, and the safest row."""
    means = means_of(side)
    errors = np.sqrt(side.variances() / (side.cells.samples + _PRIOR_SAMPLES))
    found = [np.eye(1, len(means), int(means.min(axis=1).argmax()))[0]]
    finest = side.problem.epsilon * _ROUNDING_SHARE / (np.ptp(means) or 1.0)
    step = float(np.clip(10 ** np.floor(np.log10(finest)), _FINEST_STEP, _WEIGHT_STEP))
    for mix in maximin(means, step), maximin(means - _WARINESS * errors, step):
        found.append(mix)
        support = np.flatnonzero(mix)
        lightest = support[np.argsort(mix[support], kind="stable")]
        for dropped in range(1, min(len(support), _MOST_PRUNINGS + 1)):
            pruned = mix.copy()
            pruned[lightest[:dropped]] = 0
            found.append(_rounded(pruned, step))
    return sorted({mix.tobytes(): mix for mix in found}.values(), key=np.count_nonzero)


def cheapest(sides: list[Side], found: list[list[Floats]]) -> Choice:
    """Picks the candidate of each side that leaves the fewest samples to take."""
    epsilon, has = sides[0].problem.epsilon, sides[0].cells.samples
    needs = ([_Needs(side, mix) for mix in mixes] for side, mixes in zip(sides, found, strict=True))
    pairs = list(product(*needs))
    spares = np.array([epsilon + sum(each.worst - 0.5 for each in pair) for pair in pairs])
    # The linear program can miss a very small ε, and then the nearest will have to do.
    usable = np.flatnonzero(spares >= min(_LEAST_SPARE * epsilon, spares.max()))

    def choice(k: int) -> tuple[float, Choice]:
        rows, *columns = pairs[k]
        if columns:
            bars = rows.worst - spares[k] * _SPLITS
            wanted = np.maximum(rows.at(bars), columns[0].at(1 - epsilon - bars).transpose(0, 2, 1))
        else:
            wanted = rows.at(np.array([0.5 - epsilon]))
            wanted = np.maximum(wanted, wanted.transpose(0, 2, 1))
        # The second term chooses between those that seem to have all that they need.
        costs = (np.maximum(wanted - has, 0) + 1e-3 * wanted).sum(axis=(1, 2))
        return costs.min(), Choice([each.mix for each in pairs[k]], wanted[costs.argmin()])

    return min(map(choice, usable.tolist()), key=lambda each: each[0])[1]


class _Needs:
    """With n samples in proportion to weight times deviation, a column's error is reach / √n."""

    def __init__(self, side: Side, mix: Floats) -> None:
        self.mix, self._epsilon = mix, side.problem.epsilon
        self._values = mix @ means_of(side)
        self.worst = float(self._values.min())
        shares = mix[:, None] * np.sqrt(side.variances())
        mixed = int(np.count_nonzero(mix))
        nats = side.threshold(mixed) + MIXTURE_COST_IN_A_MIX * np.count_nonzero(shares, axis=0)
        self._at_unit_slack = 2 * nats * shares * shares.sum(axis=0)

    def at(self, bars: Floats) -> Floats:
        """Gives, for each bar, the samples by cell that would put every column above it."""
        slack = np.maximum(self._values - bars[:, None], self._epsilon / 100)
        wanted: Floats = self._at_unit_slack / slack[:, None, :] ** 2
        return wanted


def _rounded(weights: Floats, step: float) -> Floats:
    """Rounds to short weights that add up to 1. The rounded weights are the certified ones."""
    steps = np.maximum(weights, 0) / weights.sum() / step
    whole = np.floor(steps + 1e-6)
    whole[np.argsort(whole - steps, kind="stable")[: round(1 / step - whole.sum())]] += 1
    rounded: Floats = whole / whole.sum()
    return rounded
