"""One comparison's lead, and what becomes of it once its rows are split into groups."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from math import erfc, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..matrix.arrays import Flags, Floats, Ints

# A group's own variance is pulled towards the common one, as if by this many samples.
_PRIOR_SAMPLES = 10
# With more votes than this, groups are merged at random, which is quicker than sorting them.
_MANY_VOTES, _BUCKETS = 100_000, 1 << 16
_LEAST_VARIANCE = 1e-60
_FEW_GROUPS, _MOSTLY = 20, 0.6


def numbered(keys: NDArray[Any]) -> Ints:
    return np.unique(keys, return_inverse=True)[1].astype(np.int64, copy=False)


def sums_by(numbers: NDArray[Any], values: NDArray[Any], least: int = 0) -> Floats:
    return np.bincount(numbers, values, least).astype(float, copy=False)


def chance_of(misfit: float, freedom: float) -> float:
    """The upper tail of the chi-squared distribution, by Wilson and Hilferty's approximation."""

    if freedom < 1:
        return 1.0
    spread = 2 / (9 * freedom)
    return erfc(((max(misfit, 0) / freedom) ** (1 / 3) - 1 + spread) / sqrt(2 * spread)) / 2


class Pair:
    """The rows of two cells, or of one cell of a duel, which has no `is_second`.

    Cells are compared within each period. The lead is that of whichever is ahead, and a `score` is
    a lead, with ε added, in standard errors.
    """

    def __init__(
        self,
        samples: Floats,
        total: Floats,
        squares: Floats,
        is_second: Flags | None,
        periods: Ints | None,
        epsilon: float,
    ) -> None:
        self.samples, self.total, self.squares, self.is_second = samples, total, squares, is_second
        self.epsilon, self.size = epsilon, float(samples.sum())
        self.mean = float(total.sum()) / self.size
        self.variance = max(float(squares.sum()) / self.size - self.mean**2, _LEAST_VARIANCE)
        if is_second is None:
            self.weight, lead = self.size, self.mean - 0.5
            noise = self.variance + lead**2
        else:
            self.periods = np.zeros(len(samples), np.int64) if periods is None else periods
            weights, leads = self.contrasts(self.periods)
            self.weight, noise = float(weights.sum()), self.variance
            lead = float(weights @ leads) / (self.weight or 1)
        self.sign, self.lead = 1 if lead >= 0 else -1, abs(lead)
        self.score = (self.lead + epsilon) * sqrt(self.weight / noise)

    def by_side(self, strata: Ints, values: Floats) -> Floats:
        """Sums over each stratum's rows: of the first cell, and of the second."""
        assert self.is_second is not None
        sums = sums_by(2 * strata + self.is_second, values, 2 * int(strata.max()) + 2)
        return sums.reshape(-1, 2).T

    def contrasts(self, strata: Ints) -> tuple[Floats, Floats]:
        """Each stratum's weight, and its first cell's mean less its second's."""
        samples = self.by_side(strata, self.samples)
        means = self.by_side(strata, self.total) / np.maximum(samples, 1)
        return samples.prod(axis=0) / np.maximum(samples.sum(axis=0), 1), means[0] - means[1]


class Groups:
    """A pair's rows, split by a column. They `are_shared` if groups mostly hold both cells.

    `scores` has the lead within each group that shows one, and `misfit` how far those differ.
    """

    def __init__(self, pair: Pair, keys: NDArray[np.uint32]) -> None:
        self.pair, self._keys = pair, keys
        is_merged = pair.is_second is None and len(keys) > _MANY_VOTES
        self._groups = (keys % _BUCKETS).astype(np.intp) if is_merged else numbered(keys)
        self._samples = sums_by(self._groups, pair.samples)
        self._means = sums_by(self._groups, pair.total) / np.maximum(self._samples, 1)
        self.count = int(np.count_nonzero(self._samples))
        # The samples that meet the other cell's in their group and period.
        self._met = pair.size
        weights, leads, variances = self._leads()
        # Groups with one visitor or so of the other cell are still nearly all of one.
        is_balanced = self.count <= _FEW_GROUPS or 2 * weights.sum() >= pair.weight
        self.are_shared = bool(is_balanced and self._met >= _MOSTLY * pair.size)
        self._shown = np.flatnonzero(weights)
        self._weights, self._own = weights[self._shown], pair.sign * leads[self._shown]
        self._precisions = self._weights / variances[self._shown]
        self.scores = (self._own + pair.epsilon) * np.sqrt(self._precisions)
        self.freedom = len(self._shown) - 1

    @property
    def weakest(self) -> int:
        return int(self._shown[self.scores.argmin()]) if self.are_shared else 0

    def key_of(self, group: int) -> int:
        return int(self._keys[(self._groups == group).argmax()])

    @cached_property
    def misfit(self) -> float:
        """Cochran's Q. A lead that is steady in the outcome's units, or in percent, fits."""
        if not self.are_shared:
            return self._scatter[0]
        shapes = [np.ones(len(self._own))]
        shapes += [self._means[self._shown]] * (self.pair.is_second is not None)
        return min(map(self._left_over, shapes))

    @property
    def score_within(self) -> float:
        """The lead where only rows of the same group are compared."""
        lead = self._weights @ (self._own + self.pair.epsilon)
        return float(lead / np.sqrt((self._weights**2 / self._precisions).sum()))

    @property
    def score_by_group(self) -> float:
        """The lead if the groups are a sample of others, as DerSimonian and Laird have it."""
        total = self._precisions.sum()
        room = total - self._precisions @ self._precisions / total
        spread = max(self.misfit - self.freedom, 0) / room
        variance = self._weights**2 @ (1 / self._precisions + spread)
        return float(self._weights @ (self._own + self.pair.epsilon) / np.sqrt(variance))

    @property
    def score_one_each(self) -> float:
        """The lead if each group within a cell is one sample, however many rows it has."""
        pair, lead, variance = self.pair, self.pair.epsilon, _LEAST_VARIANCE
        sides = pair.by_side(self._groups, pair.samples), pair.by_side(self._groups, pair.total)
        for sign, samples, totals in zip((pair.sign, -pair.sign), *sides, strict=True):
            means = totals[samples > 0] / samples[samples > 0]
            lead += sign * float(means.mean())
            variance += float(means.var()) / max(len(means) - 1, 1)
        return lead / sqrt(variance)

    def mixing_chance(self) -> float:
        """That chance alone makes the pooled lead differ this much from the lead within groups."""
        pair = self.pair
        # How far apart the cells would be if each row had its group's mean.
        totals = pair.samples * self._means[self._groups]
        expected = Pair(pair.samples, totals, pair.squares, pair.is_second, pair.periods, 0.0)
        error = sqrt(pair.variance / pair.weight)
        # Too small a shift changes no verdict, however sure it is.
        if expected.lead < error / 2:
            return 1.0
        between = self._between / pair.size
        return chance_of(expected.lead**2 * pair.weight / between, 1)

    def have_equal_counts(self, share: float, level: float) -> bool:
        """Whether groups have the same counts in this share of periods, and yet other means."""
        pair = self.pair
        assert pair.is_second is not None
        strata = numbered(2 * pair.periods + pair.is_second)
        _, first, parts = np.unique(
            strata * self.count + self._groups, return_index=True, return_inverse=True
        )
        counts, stratum = sums_by(parts, pair.samples), strata[first]
        sizes = np.bincount(stratum)
        gaps = np.abs(counts - (sums_by(stratum, counts) / sizes)[stratum])
        are_equal = (sums_by(stratum, gaps) == 0) & (sizes > 1)
        misfit = self._between / pair.variance
        return bool(are_equal.mean() >= share) and chance_of(misfit, self.count - 1) < level

    def inflation(self, level: float) -> float:
        """By what factor rows of one group inflate the variance, if they are surely alike."""
        misfit, freedom, inflation = self._scatter
        return inflation if chance_of(misfit, freedom) < level else 1.0

    def restate_the_result(self, texts: Mapping[int, str]) -> bool:
        """Whether the column looks like an outcome itself, such as revenue or a judge's score."""
        pair, samples = self.pair, self._samples
        explained = self._between / pair.size / pair.variance
        if pair.is_second is not None:
            is_fixed = (self._scatters <= 1e-9 * pair.variance * samples) & (samples >= 30)
            return bool(explained > 0.1 and 4 * samples[is_fixed].sum() > pair.size)
        if explained > 0.95 and self.count <= 7:
            return True
        with suppress(ValueError, KeyError):
            if 4 <= self.count <= 101:
                numbers = np.array(
                    [float(texts[self.key_of(group)]) for group in self._shown.tolist()]
                )
                numbers -= np.average(numbers, weights=self._precisions)
                trend = self._precisions @ self._own**2 - self._left_over(numbers)
                return bool(trend > 0.8 * self.misfit)
        return False

    @cached_property
    def _between(self) -> float:
        return float(self._samples @ (self._means - self.pair.mean) ** 2)

    @cached_property
    def _scatters(self) -> Floats:
        scatters = sums_by(self._groups, self.pair.squares) - self._samples * self._means**2
        return scatters.clip(0)

    def _leads(self) -> tuple[Floats, Floats, Floats]:
        """Each group's weight, its lead, and the variance of one of its samples."""
        pair = self.pair
        if pair.is_second is None:
            return self._samples, self._means - 0.5, np.full(len(self._means), pair.variance)
        _, first, strata = np.unique(
            pair.periods * self.count + self._groups, return_index=True, return_inverse=True
        )
        weights, leads = pair.contrasts(strata)
        self._met = float(pair.samples[weights[strata] > 0].sum())
        own = sums_by(self._groups[first], weights)
        leads = sums_by(self._groups[first], weights * leads) / np.maximum(own, 1e-9)
        # A rare event's variance needs many samples to show.
        prior = _PRIOR_SAMPLES * max(pair.variance / max(pair.mean**2, pair.variance / 100), 1)
        return own, leads, (self._scatters + prior * pair.variance) / (self._samples + prior)

    def _left_over(self, shape: Floats) -> float:
        precisions, leads = self._precisions, self._own
        explained = (precisions @ (shape * leads)) ** 2 / (precisions @ shape**2 + 1e-300)
        return float(precisions @ leads**2 - explained)

    @cached_property
    def _scatter(self) -> tuple[float, float, float]:
        """How far the groups in each cell differ: the misfit, its freedom, and the inflation."""
        pair = self.pair
        assert pair.is_second is not None
        sizes = pair.by_side(pair.periods, pair.samples)
        means = pair.by_side(pair.periods, pair.total) / np.maximum(sizes, 1)
        side = pair.is_second.astype(np.intp)
        excess = pair.by_side(self._groups, pair.total - pair.samples * means[side, pair.periods])
        samples = pair.by_side(self._groups, pair.samples)
        scatter = pair.squares.sum() - (sizes * means**2).sum()
        misfits = excess**2 / np.maximum(samples, 1) * pair.size / max(scatter, _LEAST_VARIANCE)
        # A group of one sample shows nothing of how alike its samples are.
        misfit, freedom = float(misfits[samples > 1].sum()), float((samples > 1).sum())
        likeness = max(misfit - freedom, 0) / max(pair.size - np.count_nonzero(samples), 1)
        return misfit, freedom, 1 + likeness * float((samples**2).sum() / pair.size - 1)
