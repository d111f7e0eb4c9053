"""The trial of the sampler `Exp3Ix`. A step changes one weight, so the rest are kept."""

import math

import numpy as np

from ...matrix.arrays import Floats, Ints
from .kernel import NO_CELL, rounded, vectorised

# Weights only fall, so they are scaled back up long before they could underflow.
_LEAST_TOTAL = 1e-3


@vectorised
def _choose(weights: Floats, uniform: float) -> tuple[int, float]:
    """An action and its chance."""
    total = 0.0
    for k in range(len(weights)):
        total += weights[k]
    if total < _LEAST_TOTAL:
        weights /= total
        total = 1.0
    action, rest = 0, uniform * total
    while action < len(weights) - 1 and rest >= weights[action]:
        rest -= weights[action]
        action += 1
    return action, rounded(weights[action] / total)


@vectorised
def _charge(weights: Floats, action: int, chance: float, step: int) -> None:
    rate = math.sqrt(math.log(len(weights)) / (len(weights) * step))
    weights[action] *= math.exp(-rate / (chance + rate / 2))


@vectorised
def trial(
    means: Floats, stops: Ints, choices: np.random.Generator, outcomes: np.random.Generator
) -> Ints:
    row_weights, column_weights = np.ones(means.shape[0]), np.ones(means.shape[1])
    plays = np.zeros(means.shape, np.int64)
    answers = np.empty(len(stops), np.int64)
    step = 0
    for k, stop in enumerate(stops):
        while step < stop:
            step += 1
            i, row_chance = _choose(row_weights, choices.random())
            j, column_chance = _choose(column_weights, choices.random())
            if outcomes.random() < means[i, j]:
                _charge(column_weights, j, column_chance, step)
            else:
                _charge(row_weights, i, row_chance, step)
            plays[i, j] += 1
        answers[k] = plays.argmax() if step else NO_CELL
    return answers
