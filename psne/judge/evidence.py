"""E-values for "this cell's mean is above (or below) m". docs/theory/proof.md has the proofs.

A bet with stake c multiplies its wealth by (1 + c·x) / (1 + c·m) for a sample x in [0, 1], and
one with slope t by exp(t·(x − m) − t²/2) under sub-Gaussian noise. The e-value is the weighted
wealth of all bets. Its logarithm is convex and monotone in m, the mean under test, or `null`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..matrix.arrays import Floats, Ints, log_sum_exp
from ..matrix.problem import Problem
from ..matrix.tallies import Block
from .bets import SLOPE_PER_TILT, Bets, bets_for

_NEWTON_STEPS = 2
# Relative errors: of a running sum of doubles, and of shifting one report to the range's origin.
_SUM_ERROR = 1e-11
_SHIFT_ERROR = 4e-15
_SLOTS_AT_ONCE = 4096


def in_parts(slots: Ints) -> Iterator[Ints]:
    """Evidence takes kilobytes for each cell, so many cells are weighed a part at a time."""
    return (slots[start : start + _SLOTS_AT_ONCE] for start in range(0, len(slots), _SLOTS_AT_ONCE))


@dataclass(frozen=True, slots=True)
class Evidence:
    """Several cells' e-values. `gains[cell, bet]` is the part of the log wealth without m."""

    gains: Floats
    samples: Floats
    bets: Bets
    bounded: bool
    downward: bool

    @classmethod
    def above(cls, problem: Problem, block: Block, *, guarded: bool = False) -> "Evidence":
        """If `guarded`, every outstanding sample counts as the worst that it could be."""
        return cls._of(problem, block, guarded, downward=False)

    @classmethod
    def below(cls, problem: Problem, block: Block, *, guarded: bool = False) -> "Evidence":
        return cls._of(problem, block.mirrored(), guarded, downward=True)

    @classmethod
    def _of(cls, problem: Problem, block: Block, guarded: bool, downward: bool) -> "Evidence":
        bets = bets_for(problem)
        samples = block.samples
        if problem.scale.bounded:
            gains = (_duel_gains if problem.is_duel else _bounded_gains)(block, bets)
            # The worst sample is 0, which gains nothing and still pays for its bet.
            samples = samples + block.outstanding if guarded else samples
        else:
            gains = _gaussian_gains(block, bets)
            if guarded:
                # An unbounded sample can lose everything that was staked.
                gains[block.outstanding > 0, :-1] = -np.inf
        gains += bets.log_weights - rounding_of(problem, block)[:, None] * bets.stakes
        return cls(gains, samples, bets, problem.scale.bounded, downward)

    def log(self, null: Floats | float) -> Floats:
        """The log e-value at `null`, which is broadcast against the cells."""
        return log_sum_exp(self._log_wealth(self._oriented(null)))

    def tangent(self, null: Floats | float) -> tuple[Floats, Floats]:
        """The log e-value at `null`, and its derivative there."""
        value, slope = self._tangent(self._oriented(null))
        return value, -slope if self.downward else slope

    def bound(self, threshold: float) -> Floats:
        """The confidence bound: every m further from the mean has at least this evidence.

        It starts where the best single bet is enough. Newton's steps on a convex function
        approach the root from that side and never cross it, so each is a valid bound.
        """
        spare = (self.gains[:, :-1] - threshold) / np.maximum(self.samples, 1)[:, None]
        if self.bounded:
            null = (np.expm1(spare) / self.bets.stakes[:-1]).max(axis=1)
        else:
            null = (spare / (SLOPE_PER_TILT * self.bets.tilts[:-1])).max(axis=1)
        known = (self.samples > 0) & (null > (0 if self.bounded else -np.inf))
        null = np.where(known, null, 0.0)
        for _ in range(_NEWTON_STEPS):
            value, slope = self._tangent(null)
            null = null + (threshold - value) / np.where(known, slope, np.inf)
        null = np.where(known, null, 0.0 if self.bounded else -np.inf)
        return self._oriented(null)

    def _oriented(self, null: Floats | float) -> Floats:
        return np.asarray(1 - null if self.downward else null, dtype=float)

    def _log_wealth(self, null: Floats) -> Floats:
        if self.bounded:
            price = np.log1p(null[..., None] * self.bets.stakes)
        else:
            price = null[..., None] * (SLOPE_PER_TILT * self.bets.tilts)
        return self.gains - self.samples[:, None] * price

    def _tangent(self, null: Floats) -> tuple[Floats, Floats]:
        wealth = self._log_wealth(null)
        top = wealth.max(axis=-1)
        shares = np.exp(wealth - top[..., None])
        total = shares.sum(axis=-1)
        if self.bounded:
            rates = self.bets.stakes / (1 + null[..., None] * self.bets.stakes)
        else:
            rates = SLOPE_PER_TILT * self.bets.tilts
        return top + np.log(total), -self.samples * (shares * rates).sum(axis=-1) / total


def rounding_of(problem: Problem, block: Block) -> Floats:
    """How far off a cell's total may be. By 1e16 samples, that would pass for evidence."""
    shift = abs(problem.scale.origin / problem.scale.unit)
    return _SUM_ERROR * np.abs(block.total) + (_SUM_ERROR + _SHIFT_ERROR * shift) * block.samples


def _duel_gains(block: Block, bets: Bets) -> Floats:
    ties = 4 * (block.total - block.squares)
    wins = block.total - ties / 2
    return wins[:, None] * bets.tilts + ties[:, None] * np.log1p(bets.stakes / 2)


def _bounded_gains(block: Block, bets: Bets) -> Floats:
    """The least that Σ log(1 + c·x) can be, given Σx and Σx². It is exact for 0s and 1s.

    The worst values with those sums are some at 0 and the rest at Σx² / Σx.
    """
    total = np.maximum(block.total, 0)
    # Rounding can push the ratio outside what is possible, which is from the mean up to 1.
    height = np.clip(block.squares / np.maximum(total, 1e-300), np.maximum(block.means, 1e-300), 1)
    gains: Floats = (total / height)[:, None] * np.log1p(height[:, None] * bets.stakes)
    return gains


def _gaussian_gains(block: Block, bets: Bets) -> Floats:
    slopes = SLOPE_PER_TILT * bets.tilts
    return block.total[:, None] * slopes - block.samples[:, None] * (slopes**2 / 2)
