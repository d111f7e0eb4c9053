"""Draws instances that could have given a pilot's votes.

A cell's mean is the sum of its lines' strengths and a misfit of its own, all Gaussian. The pilot
decides how far strengths spread and how large misfits are. So a pair that never met follows from
its options' other votes, no two means are exactly equal, and a draw may have no solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell, Problem, cells_of
from ...matrix.tallies import Block, CellRecord, Tallies, Tally
from ...models.settings import Settings
from ..instance import Instance

# In standard deviations of one sample: the sizes considered, and their half-Cauchy priors' scales.
_SIZES = np.geomspace(0.001, 2, 14)
_USUAL_SPREAD, _USUAL_MISFIT = 0.3, 0.1
# A pair's tie rate is pulled towards the whole pilot's, as if by this many votes.
_POOLED_VOTES = 8
# One imagined toss keeps a variance above 0.
_TOSS = 0.25
# Draws behind the best estimate.
_AVERAGED = 400


@dataclass(frozen=True, eq=False)
class _Values(Instance):
    """A sample is 0 or a fixed height, for this `share` of the variance that 0 or 1 would have."""

    share: float = 1.0

    def draw(self, cell: Cell, samples: int, rng: np.random.Generator) -> Tally:
        mean = self.means.item(cell)
        height = mean + self.share * (1 - mean)
        hits = int(rng.binomial(samples, min(mean / height, 1)))
        return Tally(samples, hits * height, hits * height**2)


class _Fit(NamedTuple):
    """Given the sizes, strengths have mean `factor`⁻ᵀ·`whitened` and precision `factor`·ᵀ."""

    misfit: float
    factor: Floats
    whitened: Floats
    log_weight: float


class Pilot:
    def __init__(self, settings: Settings, cells: Sequence[CellRecord]) -> None:
        self._settings, self._problem = settings, settings.problem
        problem, tallies = self._problem, Tallies(self._problem, cells)
        every = np.ones((problem.rows, problem.columns), bool)
        self._i, self._j = np.nonzero(np.triu(every, 1) if problem.is_duel else every)
        self._block = block = tallies.block_at(cells_of(self._i, self._j))
        self._centre = 0.5 if problem.is_duel else block.total.sum() / block.samples.sum()
        self._deviation = _deviation(problem, block)
        self._seen = np.where(block.samples > 0, block.means - self._centre, 0) / self._deviation
        self._design = _design(problem, self._i, self._j)
        sizes = _SIZES * max(1, np.abs(self._seen).max() / 2)
        self._fits = [fit for misfit in sizes for fit in self._fit(misfit, sizes)]
        self._chances = softmax([fit.log_weight for fit in self._fits])

    def draw(self, rng: np.random.Generator) -> Instance:
        """In the engine's unit."""
        return self._instance(self._draw_means(rng))

    def best_estimate(self, rng: np.random.Generator) -> Instance:
        """The mean of the draws: the pilot's own rates, smoothed where it has few votes."""
        return self._instance(np.mean([self._draw_means(rng) for _ in range(_AVERAGED)], axis=0))

    def _instance(self, drawn: Floats) -> Instance:
        problem, settings, block = self._problem, self._settings, self._block
        means = np.full((problem.rows, problem.columns), 0.5)
        means[self._i, self._j] = drawn
        named = "pilot", problem.kind, means, settings.row_labels, settings.column_labels
        if not problem.scale.bounded:
            return Instance(*named, sigma=1.0)
        if not problem.is_duel:
            return _Values(*named, share=_variance_share(block))
        means[self._j, self._i] = 1 - drawn
        ties = 4 * (block.total - block.squares)
        pooled = ties.sum() / (block.samples.sum() + 1)
        rates = (ties + _POOLED_VOTES * pooled) / (block.samples + _POOLED_VOTES)
        tie_rates = np.zeros_like(means)
        tie_rates[self._i, self._j] = np.minimum(rates, 2 * np.minimum(drawn, 1 - drawn))
        return Instance(*named, tie_rates=tie_rates + tie_rates.T)

    def _draw_means(self, rng: np.random.Generator) -> Floats:
        misfit, factor, whitened, _ = self._fits[rng.choice(len(self._fits), p=self._chances)]
        strengths = solve_triangular(factor, rng.normal(whitened), trans="T", lower=True)
        precision = self._block.samples + misfit**-2
        pulled = self._block.samples * self._seen + self._design @ strengths / misfit**2
        standardised = rng.normal(pulled / precision, precision**-0.5)
        means: Floats = self._centre + self._deviation * standardised
        if not self._problem.scale.bounded:
            return means
        # Folded back into the range: clipping would make exact ties at its ends.
        return np.abs((means + 1) % 2 - 1)

    def _fit(self, misfit: float, spreads: Floats) -> list[_Fit]:
        """One for each spread, weighed by its prior and by how likely it makes the pilot."""
        design, samples = self._design, self._block.samples
        weights = samples / (1 + samples * misfit**2)
        gram, moments = design.T @ (weights[:, None] * design), design.T @ (weights * self._seen)
        shared = (np.log(weights[samples > 0]).sum() - weights @ self._seen**2) / 2
        fits = []
        for spread in spreads:
            factor = np.linalg.cholesky(gram + np.eye(len(gram)) / spread**2)
            whitened = solve_triangular(factor, moments, lower=True)
            fitted = whitened @ whitened / 2 - np.log(spread * factor.diagonal()).sum()
            prior = _log_prior(misfit / _USUAL_MISFIT) + _log_prior(spread / _USUAL_SPREAD)
            fits.append(_Fit(misfit, factor, whitened, shared + fitted + prior))
        return fits


def _design(problem: Problem, i: Ints, j: Ints) -> Floats:
    """Which strengths add up to each cell. Arms share one, and differ by their misfits."""
    rows, columns = np.eye(problem.rows)[i], np.eye(problem.columns)[j]
    if problem.is_duel:
        return rows - columns
    return columns if problem.kind == "arms" else np.hstack([rows, columns])


def _log_prior(size: float) -> float:
    """A half-Cauchy density, over the logarithm of the size."""
    return float(np.log(size / (1 + size**2)))


def _deviation(problem: Problem, block: Block) -> float:
    """One sample's deviation. A duel's is taken at a mean of ½, where the close pairs are."""
    if not problem.scale.bounded:
        return 1.0
    if problem.is_duel:
        scatter, freedom = block.squares - block.total + block.samples / 4, block.samples
    else:
        scatter, freedom = _scatter(block), np.maximum(block.samples - 1, 0)
    return float(np.sqrt((scatter.sum() + _TOSS) / (freedom.sum() + 1)))


def _variance_share(block: Block) -> float:
    widest = (block.total * (1 - block.means))[block.samples > 1]
    return min(float((_scatter(block).sum() + _TOSS) / (widest.sum() + _TOSS)), 1.0)


def _scatter(block: Block) -> Floats:
    return np.maximum(block.squares - block.total * block.means, 0)
