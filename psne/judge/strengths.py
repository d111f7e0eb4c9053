"""Bradley–Terry strengths: i beats j with log-odds sᵢ − sⱼ. They promise nothing."""

import numpy as np

from ..matrix.arrays import Floats, Ints

_MOST_STEPS = 100
_LONGEST_STEP = 2.0
_PRECISION = 1e-4


def strengths(
    size: int,
    i: Ints,
    j: Ints,
    samples: Floats,
    means: Floats,
    ridge: float,
    tolerance: float = 0.02,
) -> Floats:
    """Fits by Newton's method, from each pair's samples and the mean score of its i.

    `ridge` is the precision of a prior around 0, which keeps an unbeaten option finite.
    """
    fit = np.zeros(size)
    for _ in range(_MOST_STEPS):
        chance = 1 / (1 + np.exp(fit[j] - fit[i]))
        surprise, weights = samples * (means - chance), samples * chance * (1 - chance)
        slope = np.bincount(i, surprise, size) - np.bincount(j, surprise, size) - ridge * fit
        step = _solve(i, j, weights, ridge, slope)
        longest = np.abs(step[i] - step[j]).max(initial=0)
        fit += step / max(longest / _LONGEST_STEP, 1)
        if longest < tolerance:
            break
    return fit - float(fit.mean())


def _solve(i: Ints, j: Ints, weights: Floats, ridge: float, slope: Floats) -> Floats:
    """Newton's step, by conjugate gradients. A library's threads would stall on a busy server."""
    size = len(slope)
    diagonal = np.bincount(i, weights, size) + np.bincount(j, weights, size) + ridge
    step, left = np.zeros(size), slope.copy()
    direction = left / diagonal
    first = norm = (left * direction).sum()
    for _ in range(_MOST_STEPS):
        if norm <= _PRECISION * first:
            break
        pulls = weights * (direction[i] - direction[j])
        change = np.bincount(i, pulls, size) - np.bincount(j, pulls, size) + ridge * direction
        length = norm / (direction * change).sum()
        step += length * direction
        left -= length * change
        earlier, norm = norm, (left**2 / diagonal).sum()
        direction = left / diagonal + norm / earlier * direction
    return step
