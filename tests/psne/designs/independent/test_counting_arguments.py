from functools import cache

import numpy as np
import pytest

from psne.designs.independent.overshoot import crossing_chances
from psne.designs.independent.thresholds import thresholds_for
from psne.designs.traffic.judge import thresholds_with_batches
from psne.judge.bets import bets_for
from psne.matrix.problem import Problem
from tests.support.obvious_judge import log_e_above


@cache
def crossing_chance(problem):
    threshold = np.exp(thresholds_for(problem).passing)
    return crossing_chances(bets_for(problem), threshold)[0]


def test_crossing_chance_equals_those_that_crossed_plus_villes_bound_on_the_rest():
    problem, threshold = Problem("duel", 3, 3), 6.0
    paths, crossed = {0: 1.0}, 0.0
    for votes in range(1, 321):
        reached = {w: (paths.get(w, 0) + paths.get(w - 1, 0)) / 2 for w in range(max(paths) + 2)}
        top = max(reached)
        paths = reached
        if np.exp(log_e_above(problem, ([1] * top + [0] * (votes - top), 0), 0.5)) >= threshold:
            crossed += paths.pop(top)
    wealth_left = sum(
        chance * np.exp(log_e_above(problem, ([1] * wins + [0] * (320 - wins), 0), 0.5))
        for wins, chance in paths.items()
    )
    bound = crossing_chances(bets_for(problem), np.array([threshold]))[0]
    assert bound == pytest.approx(crossed + wealth_left / threshold)
    assert crossed < bound < 1 / threshold


def failures(matrix):
    """For each cell, how many rivals in its column and in its row it fails to beat."""
    in_column = (matrix[None, :, :] >= matrix[:, None, :]).sum(axis=1) - 1
    in_row = (matrix[:, None, :] <= matrix[:, :, None]).sum(axis=2) - 1
    return in_column, in_row


def chance_of_a_false_verdict(problem, matrix):
    chances = np.exp(-np.array(thresholds_for(problem).passing))
    if problem.is_duel:
        losses = (matrix <= 0).sum(axis=1) - 1
        each = np.where(losses == 1, crossing_chance(problem), chances[0] ** losses)
        spent_on_refuting = np.exp(-thresholds_for(problem).refuting) * (losses == 0).any()
        return each[losses > 0].sum() + spent_on_refuting
    in_column, in_row = failures(matrix)
    worst = np.minimum(np.maximum(in_column, in_row), len(chances))
    each = np.where((in_column == 1) & (in_row == 1), chances[0] ** 2, chances[worst - 1])
    return each[worst > 0].sum()


@pytest.mark.parametrize(
    ("kind", "rows", "columns"),
    [
        ("duel", 2, 2),
        ("duel", 3, 3),
        ("duel", 7, 7),
        ("arms", 4, 1),
        ("arms", 9, 1),
        ("game", 2, 2),
        ("game", 3, 4),
        ("game", 6, 6),
    ],
)
@pytest.mark.parametrize("delta", [0.05, 0.9])
def test_union_bound_stays_within_delta_on_matrices_climbed_to_be_worst(kind, rows, columns, delta):
    problem = Problem(kind, rows, columns, delta=delta)
    rng = np.random.default_rng(0)

    def chance(entries):
        matrix = entries - entries.T if problem.is_duel else entries
        return chance_of_a_false_verdict(problem, matrix)

    # From a clear solution, since the climb cannot leave a matrix of ties.
    entries = 6 + np.arange(columns) - np.arange(rows)[:, None]
    for _ in range(600):
        changed = entries.copy()
        changed[rng.integers(rows), rng.integers(columns)] = rng.integers(12)
        entries = max(changed, entries, key=chance)
    assert delta / 4 < chance(entries) <= delta * (1 + 1e-12)


@pytest.mark.parametrize("arms", [2, 9])
def test_loose_samples_and_then_batches_rule_the_best_arm_out_within_delta(arms):
    problem = Problem("arms", arms, 1)
    batches, _ = thresholds_with_batches(problem, came_first=False, has_drifted=False)
    by_bounds = arms * np.exp(-thresholds_for(problem).refuting)
    assert by_bounds + (arms - 1) * np.exp(-batches.refuting) == pytest.approx(problem.delta)
