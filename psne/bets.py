"""The mixture of bets behind every e-value. It is fixed before any sample is seen."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .arrays import Floats
from .problem import Problem

# A ladder from 5 down to 2e-9 reaches every gap that 1e18 samples can show. Rungs this close
# lose about a hundredth of a nat to a continuous mixture.
_LARGEST_TILT = 5.0
_RUNG = 1.6
_RUNGS = 47
# Held back and never bet, so that no e-value falls below it.
RESERVE = 0.02


@dataclass(frozen=True, slots=True)
class Bets:
    """Bet k says that the log-odds of the mean are higher by `tilts[k]`. The last is no bet."""

    tilts: Floats
    stakes: Floats
    log_weights: Floats


def bets_for(problem: Problem) -> Bets:
    return _mixture(0.3 if problem.is_duel else 0.15)


@cache
def _mixture(typical_tilt: float) -> Bets:
    """Most weight lies near the typical tilt, with a heavy tail towards the small ones."""
    tilts = _LARGEST_TILT / _RUNG ** np.arange(_RUNGS)
    distance = np.log(tilts / typical_tilt)
    weights = np.where(distance > 0, np.exp(-(distance**2) / 2), (1 + distance**2 / 3) ** -2.0)
    weights = np.append(weights * (1 - RESERVE) / weights.sum(), RESERVE)
    tilts = np.append(tilts, 0.0)
    return Bets(tilts, np.expm1(tilts), np.log(weights))
