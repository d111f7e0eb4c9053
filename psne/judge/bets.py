"""The mixture of bets behind every e-value. It is fixed before any sample is seen."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..matrix.arrays import Floats
from ..matrix.problem import Problem, Scale

# Near a mean of ½, a tilt of the log-odds is twice the same gap in standard deviations.
SLOPE_PER_TILT = 0.5


# A ladder from 5 down to 2e-9 reaches every gap that 1e18 samples can show. Rungs this close
# lose about a hundredth of a nat to a continuous mixture.
_LARGEST_TILT = 5.0
_RUNG = 1.6
_RUNGS = 47
# Outside the favoured tilts the weight falls off over this many e-folds, to a heavy tail.
_EDGE = 0.4
_TAIL = 0.15


@dataclass(frozen=True, eq=False)
class Bets:
    """Bet k says that the log-odds of the mean are higher by `tilts[k]`.

    The last tilt is 0: that weight is held back, so no e-value falls below it.
    """

    tilts: Floats
    stakes: Floats
    log_weights: Floats

    @property
    def log_reserve(self) -> float:
        return float(self.log_weights[-1])


def bets_for(problem: Problem) -> Bets:
    """The problem's bets. A duel's tilt is about four times its gap.

    The more options, the closer the nearest rival. In a game two cells share each gap, and the one
    with more samples gets little of it.
    """
    if problem.tilts:
        return _mixture(*problem.tilts, reserve=0.001, reaches_up=True)
    if problem.is_duel:
        # Bets that followed a change of options would be chosen after seeing samples.
        options = problem.history.first_rows if problem.history else problem.rows
        return _mixture(min(max(1.5 / options, 0.02), 0.2), 0.8, reserve=0.001)
    return _mixture(0.04, 0.3, reserve=0.01)


@lru_cache(maxsize=1024)
def _mixture(least: float, most: float, reserve: float, reaches_up: bool = False) -> Bets:
    """Favours the tilts from `least` to `most`, evenly in their logarithm.

    If it `reaches_up`, the heavy tail is on both sides, for values that hardly vary.
    """
    tilts = _LARGEST_TILT / _RUNG ** np.arange(_RUNGS)
    under = np.maximum(np.log(least / tilts), 0)
    over = np.maximum(np.log(tilts / most), 0)
    tail = (1 / (1 + over) ** 2 if reaches_up else np.exp(-(over**2) / 2)) / (1 + under / 2) ** 2
    weights = np.exp(-(((under + over) / _EDGE) ** 2) / 2) + _TAIL * tail
    weights = np.append(weights * (1 - reserve) / weights.sum(), reserve)
    tilts = np.append(tilts, 0.0)
    return Bets(tilts, np.expm1(tilts), np.log(weights))


@lru_cache(maxsize=256)
def bets_on_differences(scale: Scale) -> Bets:
    """Bets on the gap between two cells in a batch. Stakes are slopes, below 1 with a range.

    For a rate the best stake is about half of the relative lift. A range that a user had to
    choose is mostly far wider than the values' spread, which calls for larger stakes.
    """
    is_chosen = scale.bounded and scale.ends != (0, 1)
    ladder = _mixture(0.08, 2.0, reserve=0.001) if is_chosen else _mixture(0.025, 0.25, 0.001)
    stakes = -np.expm1(-ladder.tilts) if scale.bounded else ladder.tilts
    return Bets(stakes / SLOPE_PER_TILT, stakes, ladder.log_weights)
