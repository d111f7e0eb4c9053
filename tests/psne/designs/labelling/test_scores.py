from itertools import combinations, product
from math import log

import numpy as np
import pytest

from psne.designs.labelling.judge import LabellingJudge
from psne.designs.labelling.scores import VoteRules
from psne.designs.sources import Fate, PairIndex, Sources
from psne.judge.bets import bets_for
from psne.matrix.problem import Problem


def judge_of(votes, design, delta=0.05):
    """`votes` are (item, rater, score), in order of issue. A score of None is a skip."""
    sources = Sources(raters="abc")
    for number, (item, rater, score) in enumerate(votes, 1):
        fate = Fate.SKIPPED if score is None else Fate.ANSWERED
        sources.add((0, 1), item, rater, number, fate, int(score is not None), score or 0)
    fields = {"claim": design.claim, "has_panel": bool(design.panel), "delta": delta}
    return LabellingJudge(Problem("duel", 2, 2, **fields), PairIndex(sources), design, [0, 1])


def evidence(judge, level=0.5, side=0):
    slots = np.array([judge.tallies.slot((0, 1))])
    return judge.scores(slots, np.array([bool(side)])).log(level).item()


def wealth(judge, scores, levels):
    """The proof's product, a sample at a time."""
    bets = bets_for(judge.problem)
    each = [
        sum(log((1 + c * x) / (1 + c * m)) for x, m in zip(scores, levels, strict=True))
        for c in bets.stakes
    ]
    return np.logaddexp.reduce(np.array(each) + bets.log_weights)


@pytest.mark.parametrize("seed", range(5))
def test_these_items_has_nearly_the_evidence_of_the_proof_and_no_more(seed):
    scores = np.random.default_rng(seed).choice([0, 0.5, 1], 120, p=[0.3, 0.2, 0.5])
    judge = judge_of([(k, None, x) for k, x in enumerate(scores)], VoteRules("these-items", (200,)))
    levels = [(100 - scores[:t].sum()) / (200 - t) for t in range(120)]
    exact = wealth(judge, scores, levels)
    assert 0.97 * exact - 0.05 < evidence(judge) <= exact


@pytest.mark.slow
def test_these_items_is_seldom_false_over_every_order_of_a_draw():
    """Six wins and six losses are a draw, so every winner is false."""
    orders, delta = list(combinations(range(12), 6)), 0.9

    def is_ever_won(wins):
        votes = [(k, None, float(k in wins)) for k in range(12)]
        judges = (judge_of(votes[:n], VoteRules("these-items", (12,)), delta) for n in (3, 5, 7, 9))
        return any(judge.passes((0, 0), judge.problem) for judge in judges)

    assert 0 < np.mean([is_ever_won(wins) for wins in orders]) <= delta / 2


def test_a_majority_of_these_items_decides_outright():
    votes = [(k, None, float(k % 2)) for k in range(18)]
    design = VoteRules("these-items", (20,))
    assert judge_of([*votes, (18, None, 1)], design).verdict() is None
    won = judge_of([*votes, (18, None, 1), (19, None, 0.5)], design)
    assert won.verdict().cell == (0, 0)
    drawn = judge_of([*votes, (18, None, 1), (19, None, 0)], design)
    assert drawn.verdict().state == "no_solution"


def test_a_skipped_item_of_these_counts_against_both_sides():
    design, wins = VoteRules("these-items", (100,)), [(k, None, 1) for k in range(10)]
    skipped = judge_of([(50, None, None), *wins], design)
    assert evidence(skipped) == evidence(judge_of([(50, None, 0), *wins], design))
    assert evidence(skipped, side=1) == evidence(judge_of([(50, None, 1), *wins], design), side=1)


def test_new_items_count_once_each():
    once = [(k, None, 1) for k in range(5)]
    judge = judge_of(once * 20, VoteRules("new-items", (5,)))
    assert evidence(judge) == pytest.approx(wealth(judge, [1] * 5, [0.5] * 5))


def test_a_mean_of_imported_votes_is_not_credited_beyond_its_product():
    sources = Sources()
    for item in range(40):
        sources.add((1, 0), item, None, 0, Fate.ANSWERED, 4, 1.0)
    problem = Problem("duel", 2, 2, claim="new-items")
    judge = LabellingJudge(problem, PairIndex(sources), VoteRules("new-items"), [0, 1])
    exact = wealth(judge, [0.75] * 40, [0.5] * 40)
    assert 0.8 * exact < evidence(judge) <= exact


def test_a_panel_counts_each_raters_first_votes():
    votes = [(None, "a", 1)] * 50 + [(None, "b", 0), (None, "b", 1), (None, "c", 0)] * 2
    judge = judge_of(votes, VoteRules("long-run", panel=(0, 1, 2)))
    assert evidence(judge) == pytest.approx(wealth(judge, [1, 1, 0, 1, 0, 0], [0.5] * 6))


def test_a_round_of_a_panel_with_even_tastes_gains_nothing_on_average():
    tastes, mean = np.array([0.9, 0.4, 0.2]), 0.0
    for scores in product([0, 1], repeat=3):
        votes = [(None, rater, score) for rater, score in zip("abc", scores, strict=True)]
        chance = np.where(scores, tastes, 1 - tastes).prod()
        mean += chance * np.exp(evidence(judge_of(votes, VoteRules("long-run", panel=(0, 1, 2)))))
    assert 0.9 < mean <= 1
