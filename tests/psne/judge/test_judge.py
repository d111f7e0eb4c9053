import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, find, given, settings
from hypothesis import strategies as st

from psne.designs.independent.design import judge_for
from psne.judge.line import TOLERANCE
from psne.matrix.problem import Problem, Scale, Verdict
from psne.matrix.tallies import Tallies, Tally
from tests.support import obvious_judge

GAUSSIAN = Scale(bounded=False)


def tally_of(values):
    return Tally(len(values), math.fsum(values), math.fsum(x * x for x in values))


@st.composite
def tables(draw, kind):
    """Means near a solution or a cycle, and counts near the thresholds, so every verdict occurs."""
    shapes = {
        "duel": [(2, 2), (3, 3), (4, 4), (5, 5)],
        "arms": [(2, 1), (3, 1), (5, 1)],
        "game": [(2, 2), (1, 4), (2, 3), (3, 4)],
    }
    rows, columns = draw(st.sampled_from(shapes[kind]))
    scale = Scale() if kind == "duel" else draw(st.sampled_from([Scale(), GAUSSIAN]))
    delta = draw(st.sampled_from([0.05, 0.3]))
    problem = Problem(kind, rows, columns, scale, delta, draw(st.sampled_from([0.0, 0.0, 0.15])))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    cyclic, most = draw(st.booleans()), draw(st.sampled_from([30, 60, 120]))
    table = {}
    for i, j in itertools.product(range(rows), range(columns)):
        if kind == "duel" and i >= j:
            continue
        lead = (-1) ** (i + j + 1) if cyclic else np.sign(j - i)
        mean = 0.5 + lead * rng.uniform(0.15, 0.45)
        count = int(rng.integers(most // 2, most)) * (rng.random() > 0.02)
        if kind == "duel":
            values = np.where(rng.random(count) < 0.15, 0.5, rng.random(count) < mean)
        elif scale.bounded:
            values = (rng.random(count) < mean).astype(float)
        else:
            values = rng.normal(3 * mean, 1, count)
        table[i, j] = values.tolist(), int(rng.integers(6)) * (rng.random() < 0.15)
    return problem, table


def judged_piecemeal(problem, table):
    """Looks after every piece, so that the judge's caches are part of what is tested."""
    tallies = Tallies(problem)
    judge = judge_for(tallies)
    for half in (slice(0, None, 2), slice(1, None, 2)):
        for cell, (values, _) in table.items():
            tallies.add(cell, tally_of(values[half]))
            judge.verdict()
    for cell, (_, outstanding) in table.items():
        tallies.hold(cell, outstanding)
    return judge.verdict()


@pytest.mark.parametrize("kind", ["duel", "arms", "game"])
@settings(max_examples=80)
@given(data=st.data())
def test_judge_equals_the_obvious_one(kind, data):
    problem, table = data.draw(tables(kind))
    margins = obvious_judge.margins(problem, table)
    assume(not any(-1e-6 < margin < 2 * TOLERANCE for margin in margins.values()))
    holding = [cell for cell, margin in margins.items() if margin > 0]
    expected = None
    if holding:
        expected = Verdict("identified", holding[0]) if holding[0] else Verdict("no_solution")
    assert judged_piecemeal(problem, table) == expected


@pytest.mark.parametrize("kind", ["duel", "game"])
@pytest.mark.parametrize("state", ["identified", "no_solution", None])
def test_generated_tables_reach_every_verdict(kind, state):
    def reaches(case):
        return getattr(judged_piecemeal(*case), "state", None) == state

    assert find(tables(kind), reaches, settings=settings(max_examples=80, phases=["generate"]))


@pytest.mark.parametrize("epsilon", [0, 0.01])
def test_tied_arms_are_not_tested_one_by_one(epsilon, monkeypatch):
    tallies, tested = Tallies(Problem("arms", 1000, 1, epsilon=epsilon)), []
    for arm in range(1000):
        tallies.add((arm, 0), Tally(1))
    judge = judge_for(tallies)
    monkeypatch.setattr(judge, "passes", lambda cell, _: tested.append(cell))
    assert judge.verdict() is None
    assert len(tested) <= 1


def test_pooled_tier_holds_back_a_centre_whose_evidence_is_all_its_own():
    problem = Problem("arms", 200, 1, GAUSSIAN)
    tallies = Tallies(problem)
    tallies.add((0, 0), Tally(100, 50.0))
    for rival in range(1, 200):
        tallies.add((rival, 0), Tally(10**6, 0.0))
    judge = judge_for(tallies)
    assert judge.rivals((0, 0)).evidence.min() > judge.thresholds.passing[0]
    assert judge.verdict() is None
    tallies.add((0, 0), Tally(200, 100.0))
    assert judge.verdict() == Verdict("identified", (0, 0))


def test_duel_of_more_pairs_than_are_weighed_at_once_is_judged_whole():
    options = 190
    tallies = Tallies(Problem("duel", options, options, Scale(), 0.05, 0.0))
    for pair in itertools.combinations(range(options), 2):
        tallies.add(pair, Tally.of_duels(0, 0, 30))
    assert judge_for(tallies).verdict() == Verdict("identified", (options - 1, options - 1))
