"""How often a verdict is false: exactly for two equal options, and by trials for the rest."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import changes, labelling, people, shops
from benchmarks.calibration import CASES, GOAL_CASES, is_false, with_goal
from psne.designs.independent import thresholds
from psne.designs.independent.design import judge_for
from psne.judge.base import Judge
from psne.matrix.problem import Problem
from psne.matrix.tallies import Tallies, Tally

# Trials this short spend about half of δ at most, so the limit is δ itself, with no more room for
# luck. A judge that erred at 2δ would stay within it less than once in 100 times.
DELTA, TRIALS, MOST_FALSE = 0.1, 100, 10
VOTES = 3000


def chance_of_a_verdict_on_a_fair_coin(delta):
    """Summed over every sequence of votes, with a look after each."""
    tallies = Tallies(Problem("duel", 2, 2, delta=delta))
    judge = judge_for(tallies)
    # The chance of each number of wins, among the sequences that are still undecided.
    undecided, is_named = np.ones(1), False
    for votes in range(1, VOTES + 1):
        # A loss after each verdict and a win otherwise keep the tallies on the judge's boundary.
        tallies.add((0, 1), Tally(1) if is_named else Tally(1, 1, 1))
        is_named = judge.verdict() is not None
        too_many = tallies[0, 1].duels()[0] + (not is_named)
        undecided = np.convolve(undecided, [0.5, 0.5])
        undecided[too_many:] = undecided[: votes + 1 - too_many] = 0
    return 1 - undecided.sum()


@pytest.mark.parametrize("delta", [0.01, 0.05, 0.3])
def test_two_equal_options_spend_most_of_delta_and_no_more(delta):
    assert delta / 2 < chance_of_a_verdict_on_a_fair_coin(delta) <= delta


def test_judge_that_spent_twice_delta_would_be_caught(monkeypatch):
    honest = thresholds._duel
    monkeypatch.setattr(thresholds, "_duel", lambda p: honest(replace(p, delta=2 * p.delta)))
    assert chance_of_a_verdict_on_a_fair_coin(0.05) > 0.05


def false_verdicts(name, delta=DELTA, trials=TRIALS):
    case = CASES[name]
    short = case._replace(budget=min(case.budget // 5, 20_000))
    return sum(is_false(short, delta, seed) for seed in range(trials))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_false_verdicts_stay_within_delta(name):
    assert false_verdicts(name) <= MOST_FALSE


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.delayed])
def test_delay_would_fool_a_judge_that_ignored_outstanding_samples(name, monkeypatch):
    monkeypatch.setattr(Judge, "verdict", Judge.provisional)
    assert false_verdicts(name, delta=0.3, trials=40) == 40


def false_verdicts_of_the_worst_set(case, monkeypatch):
    monkeypatch.setattr(changes, "GIVE_UP", 100)
    return np.sum([case(DELTA, seed) for seed in range(TRIALS)], axis=0).max()


@pytest.mark.slow
@pytest.mark.parametrize("case", changes.CASES.values())
def test_false_verdicts_stay_within_delta_as_options_change(case, monkeypatch):
    assert false_verdicts_of_the_worst_set(case, monkeypatch) <= MOST_FALSE


@pytest.mark.slow
def test_retirement_would_fool_the_usual_threshold(monkeypatch):
    monkeypatch.setattr(thresholds, "_changed_duel", lambda problem, _: thresholds._duel(problem))
    fooled = false_verdicts_of_the_worst_set(changes.most_lopsided_pair_kept, monkeypatch)
    assert fooled > 0.75 * TRIALS


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in GOAL_CASES if "tiers" not in name])
def test_rankings_and_mixes_are_seldom_false(name):
    trials = TRIALS if GOAL_CASES[name].goal == "ranking" else TRIALS // 5
    results = [with_goal(GOAL_CASES[name], DELTA, seed) for seed in range(trials)]
    assert np.sum(results, axis=0).max() <= MOST_FALSE * trials / TRIALS


@pytest.mark.slow
def test_repeats_give_false_winners_only_by_default_and_with_a_warning():
    default, these, new = (
        [labelling.on_items(20, 0.5, claim, seed) for seed in range(40)]
        for claim in ("long-run", "these-items", "new-items")
    )
    assert sum(result.is_false for result in default) > 20
    assert sum(result.is_false and not result.is_warned for result in default) <= 2
    assert sum(result.is_false for result in these + new) <= 4


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n, case in people.EVEN_OR_CLOSE.items() if not case.real])
def test_peoples_false_verdicts_are_rare_or_in_doubt(name):
    case = people.EVEN_OR_CLOSE[name]
    short = case._replace(raters=min(case.raters, 30), items=min(case.items, 200))
    results = [people.play(short, DELTA, seed) for seed in range(30)]
    # One run in ten would give more than 6 of 30 once in 40 times.
    assert sum(result.is_false and not result.is_doubted for result in results) <= 6


@pytest.mark.slow
@pytest.mark.parametrize("name", shops.EQUAL)
def test_a_shops_false_verdicts_are_rare_or_in_doubt(name):
    case = shops.EQUAL[name]
    unset = [shops.play(case, False, DELTA, seed) for seed in range(30)]
    assert sum(result.is_false and not result.is_doubted for result in unset) <= 6
    if case.setting:
        assert sum(shops.play(case, True, DELTA, seed).is_false for seed in range(30)) <= 6
