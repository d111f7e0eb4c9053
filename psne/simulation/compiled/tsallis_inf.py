"""The trial of the sampler `TsallisInf`, with a step that does not visit every action.

An action's chance is t / (L − x)². A step changes one L and moves x a little, so each block of
actions keeps Σ 1 / (L − x)² as a power series in x around an anchor. The series give x and the
block that is drawn, to about 13 digits, and are rebuilt when x moves out of their reach.
"""

import math
from typing import NamedTuple

import numpy as np

from ...matrix.arrays import Floats, Ints
from .kernel import NO_CELL, rounded, vectorised

_BLOCK = 32
_TERMS = 12
# As a share of the distance from the anchor to the least L.
_REACH = 1 / 16
# Newton's method doubles the digits, so a step this small leaves only rounding.
_LAST_STEP = 1e-7


class _Learner(NamedTuple):
    """`series[k, block]` is the coefficient of (x − anchor)^k, and `whole` its sum over blocks."""

    losses: Floats
    series: Floats
    whole: Floats
    scratch: Floats


class _Position(NamedTuple):
    """x is `anchor + shift`."""

    anchor: float
    shift: float
    reach: float


@vectorised
def _learner(actions: int) -> _Learner:
    blocks = -(-actions // _BLOCK)
    scratch = np.empty(max(blocks, 2 * _BLOCK))
    return _Learner(np.zeros(actions), np.zeros((_TERMS, blocks)), np.zeros(_TERMS), scratch)


@vectorised
def _expand(learner: _Learner, near: float, step: int) -> _Position:
    """Rebuild the series around `near`, or lower if some chance would exceed 1 there."""
    losses, series, whole, scratch = learner
    least = losses.min()
    anchor = min(near, least - math.sqrt(step))
    inverses, powers = scratch[:_BLOCK], scratch[_BLOCK:]
    whole[:] = 0
    for block in range(series.shape[1]):
        members = losses[block * _BLOCK : (block + 1) * _BLOCK]
        for k in range(len(members)):
            inverses[k] = powers[k] = 1 / (members[k] - anchor)
        for term in range(_TERMS):
            total = 0.0
            for k in range(len(members)):
                powers[k] *= inverses[k]
                total += powers[k]
            series[term, block] = (term + 1) * total
            whole[term] += (term + 1) * total
    return _Position(anchor, 0.0, _REACH * (least - anchor))


@vectorised
def _normalise(learner: _Learner, position: _Position, step: int) -> _Position:
    """Move x until the chances sum to 1."""
    anchor, shift, reach = position
    while True:
        total = slope = 0.0
        for term in range(_TERMS - 1, -1, -1):
            slope = slope * shift + total
            total = total * shift + learner.whole[term]
        move = 2 * total * (1 - math.sqrt(total * step)) / slope
        shift += move
        if abs(shift) > reach:
            anchor, shift, reach = _expand(learner, anchor + shift, step)
        elif move * move < _LAST_STEP**2 * step:
            return _Position(anchor, shift, reach)


@vectorised
def _choose(learner: _Learner, position: _Position, step: int, uniform: float) -> tuple[int, float]:
    """An action and its chance."""
    losses, series, _, masses = learner
    blocks = series.shape[1]
    for block in range(blocks):
        mass = 0.0
        for term in range(_TERMS - 1, -1, -1):
            mass = mass * position.shift + series[term, block]
        masses[block] = mass
    block, rest = 0, uniform / step
    while block < blocks - 1 and rest >= masses[block]:
        rest -= masses[block]
        block += 1
    action, last = block * _BLOCK, min((block + 1) * _BLOCK, len(losses)) - 1
    while True:
        mass = 1 / (losses[action] - position.anchor - position.shift) ** 2
        if rest < mass or action == last:
            return action, rounded(step * mass)
        rest -= mass
        action += 1


@vectorised
def _charge(learner: _Learner, anchor: float, action: int, loss: float) -> None:
    losses, series, whole, _ = learner
    old = old_power = 1 / (losses[action] - anchor)
    losses[action] += loss
    new = new_power = 1 / (losses[action] - anchor)
    for term in range(_TERMS):
        old_power *= old
        new_power *= new
        change = (term + 1) * (new_power - old_power)
        series[term, action // _BLOCK] += change
        whole[term] += change


@vectorised
def trial(
    means: Floats, stops: Ints, choices: np.random.Generator, outcomes: np.random.Generator
) -> Ints:
    row, column = _learner(means.shape[0]), _learner(means.shape[1])
    row_at, column_at = _expand(row, 0.0, 1), _expand(column, 0.0, 1)
    plays = np.zeros(means.shape, np.int64)
    answers = np.empty(len(stops), np.int64)
    step = 0
    for k, stop in enumerate(stops):
        while step < stop:
            step += 1
            row_at, column_at = _normalise(row, row_at, step), _normalise(column, column_at, step)
            i, row_chance = _choose(row, row_at, step, choices.random())
            j, column_chance = _choose(column, column_at, step, choices.random())
            if outcomes.random() < means[i, j]:
                _charge(column, column_at.anchor, j, 1 / column_chance)
            else:
                _charge(row, row_at.anchor, i, 1 / row_chance)
            plays[i, j] += 1
        answers[k] = plays.argmax() if step else NO_CELL
    return answers
