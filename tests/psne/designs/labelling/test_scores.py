from itertools import combinations, product
from math import log

import numpy as np
import pytest

from psne.designs.labelling.judge import LabellingJudge
from psne.designs.labelling.scores import VoteRules
from psne.designs.labelling.supply import Supply
from psne.designs.sources import UNNAMED, Fate, PairIndex, Sources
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


def sources_of(*rows):
    """Each is (item, rater, the query's number or 0 for an import, score)."""
    sources = Sources(raters="abc")
    for item, rater, number, score in rows:
        sources.add((0, 1), item, rater, number, Fate.ANSWERED, 1, score)
    return sources


def judge_on(sources, rules):
    problem = Problem("duel", 2, 2, claim=rules.claim, has_panel=bool(rules.panel))
    return LabellingJudge(problem, PairIndex(sources), rules, [0, 1])


def test_only_the_first_answer_on_an_item_counts():
    judge = judge_of([(0, "a", 0), (1, "a", 1), (0, "b", 1)], VoteRules("new-items", (5,)))
    assert evidence(judge) == pytest.approx(wealth(judge, [0, 1], [0.5] * 2))


def test_a_vote_on_no_item_does_not_count_under_a_claim():
    judge = judge_of([(0, "a", 0), (None, "a", 1)], VoteRules("new-items", (5,)))
    assert evidence(judge) == pytest.approx(wealth(judge, [0], [0.5]))


def test_a_panels_vote_on_these_items_counts_only_from_the_rater_whose_item_it_is():
    rules = VoteRules("these-items", (6,), panel=(0, 1, 2))
    owners = rules.line_of_item(1, np.arange(6)).tolist()
    assert sorted(owners) == [0, 0, 1, 1, 2, 2]
    intruders = [(k, "abc"[owner - 1], 1) for k, owner in enumerate(owners)]
    judge = judge_of([*intruders, *((k, "abc"[owners[k]], 0) for k in range(3))], rules)
    assert evidence(judge) == pytest.approx(wealth(judge, [0] * 3, [0.5] * 3))


def test_a_new_item_counts_once_for_a_panel_in_the_line_of_its_first_rater():
    first = [(0, "a", 0), (1, "a", 1), (2, "b", 0), (3, "c", 0)]
    again = [(k, rater, 1) for k in range(4) for rater in "abc"]
    judge = judge_of([*first, *again], VoteRules("new-items", (6,), panel=(0, 1, 2)))
    assert evidence(judge) == pytest.approx(wealth(judge, [0] * 3, [0.5] * 3))


def test_a_void_rater_leaves_the_panels_rounds():
    votes = [(None, "a", 0), (None, "b", 1), (None, "c", 0)] * 2
    judge = judge_of(votes, VoteRules("long-run", panel=(0, UNNAMED, 2)))
    assert evidence(judge) == pytest.approx(wealth(judge, [0] * 4, [0.5] * 4))


def test_a_panels_votes_count_in_order_of_issue_and_not_of_arrival():
    sources = sources_of((None, "a", 2, 1), (None, "b", 3, 1), (None, "a", 1, 0))
    judge = judge_on(sources, VoteRules("long-run", panel=(0, 1)))
    assert evidence(judge) == pytest.approx(wealth(judge, [0, 1], [0.5] * 2))


def test_an_outstanding_vote_keeps_its_place_in_its_raters_line():
    index = PairIndex(sources_of((None, "a", 2, 1), (None, "b", 3, 1)))
    index.hold((0, 1), None, "a", 1)
    rules = VoteRules("long-run", panel=(0, 1))
    judge = LabellingJudge(Problem("duel", 2, 2, has_panel=True), index, rules, [0, 1])
    slots = np.array([judge.tallies.slot((0, 1))])
    guarded = judge.scores(slots, np.array([False]), guarded=True).log(0.5).item()
    assert guarded == pytest.approx(wealth(judge, [0, 1], [0.5] * 2))


def test_a_file_that_is_sorted_by_result_does_not_choose_which_votes_count():
    eager = [(None, "a", 0, score) for score in [1] * 100 + [0] * 100]
    judge = judge_on(
        sources_of(*eager, *[(None, "b", 0, 0.5)] * 40), VoteRules("long-run", panel=(0, 1))
    )
    assert judge.tallies[0, 1].samples == 80
    assert judge.tallies[0, 1].total == pytest.approx(40, abs=3)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("given", ["imported", "before more items came"])
def test_scores_that_were_not_drawn_at_random_only_move_the_level(given, side):
    known, drawn = np.array([1, 1, 0.5, 1, 0] * 4), np.array([1, 0, 1, 1, 0.5] * 6)
    last_given = 0 if given == "imported" else 20
    rows = [(k, None, min(k + 1, last_given), x) for k, x in enumerate(known)]
    rows += [(k, None, k + 1, x) for k, x in enumerate(drawn, 20)]
    rules = VoteRules("these-items", (20, 100), redrawn_after=last_given)
    judge = judge_on(sources_of(*rows), rules)
    known, drawn = abs(side - known), abs(side - drawn)
    level = np.mean([(50 - known.sum() - drawn[:t].sum()) / (80 - t) for t in range(30)])
    assert evidence(judge, side=side) == pytest.approx(wealth(judge, drawn, [level] * 30))


def test_a_panels_level_on_these_items_goes_by_its_shortest_line():
    """Of 31 items, one rater has 11 and the others 10."""
    rules, scores = VoteRules("these-items", (31,), panel=(0, 1, 2)), [1, 1, 0] * 4
    owners = rules.line_of_item(1, np.arange(12)).tolist()
    judge = judge_of([(k, "abc"[owners[k]], x) for k, x in enumerate(scores)], rules)
    level = np.mean([(15.5 - 2 * t) / (3 * (10 - t)) for t in range(4)])
    assert evidence(judge) == pytest.approx(wealth(judge, scores, [level] * 12))


def test_a_late_answer_from_before_more_items_came_does_not_count_on_these_items():
    sources = sources_of((0, None, 3, 0))
    sources.add((0, 1), 1, None, 1, Fate.ANSWERED, 1, 1, late=True)
    judge = judge_on(sources, VoteRules("these-items", (10,), redrawn_after=2))
    assert judge.tallies[0, 1] == (1, 0, 0)


def test_a_foreign_item_is_not_one_of_these_items():
    sources = sources_of((0, None, 1, 0))
    sources.add((0, 1), sources.foreign_item("other"), None, 0, Fate.ANSWERED, 1, 1)
    assert judge_on(sources, VoteRules("these-items", (10,))).tallies[0, 1] == (1, 0, 0)


def test_the_interval_on_these_items_ends_where_the_evidence_is_just_enough():
    votes = [(k, None, x) for k, x in enumerate([1, 1, 0] * 30)]
    judge = judge_of(votes, VoteRules("these-items", (200,)))
    _, [low], [high] = judge.estimate_at([(0, 1)], judge.tallies.block_at([(0, 1)]))
    ends = evidence(judge, low), evidence(judge, 1 - high, side=1)
    assert ends == pytest.approx([log(2 / 0.05)] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("claim", "from_first"), [("new-items", (50, 50)), ("these-items", (15, 35))]
)
def test_items_are_drawn_at_random_and_new_ones_finish_the_earlier_addition(claim, from_first):
    supply = Supply(PairIndex(Sources()), VoteRules(claim, (0, 100, 200)), (0, 1))
    drawn = np.array(supply.take(0, UNNAMED, 50, np.random.default_rng(0)))
    assert from_first[0] <= (drawn < 100).sum() <= from_first[1]
    assert len(set(drawn)) == 50
    assert 35 < (drawn % 100).mean() < 65


@pytest.mark.parametrize(("were_dealt", "unseen"), [(True, 13), (False, 12)])
def test_given_scores_shorten_their_own_raters_line(were_dealt, unseen):
    """The second rater has 16 items, of which 3 were imported. In an export they may have 15."""
    items = 31
    rules = VoteRules("these-items", (items,), panel=(0, 1), were_dealt=were_dealt)
    owners = rules.line_of_item(1, np.arange(items))
    first, second = (np.flatnonzero(owners == line).tolist() for line in (0, 1))
    rows = [(k, "b", 0, 1) for k in second[-3:]]
    rows += [(k, "ab"[owners[k]], k + 1, 1) for k in first[:4] + second[:4]]
    judge = judge_on(sources_of(*rows), rules)
    level = np.mean([(items / 2 - 3 - 2 * t) / (2 * (unseen - t)) for t in range(4)])
    assert evidence(judge) == pytest.approx(wealth(judge, [1] * 8, [level] * 8))


def test_with_little_evidence_the_interval_on_these_items_is_what_the_known_scores_allow():
    judge = judge_of([(0, None, 1), (1, None, 0)], VoteRules("these-items", (2, 10)))
    _, [low], [high] = judge.estimate_at([(0, 1)], judge.tallies.block_at([(0, 1)]))
    assert [low, high] == pytest.approx([0.1, 0.9])
