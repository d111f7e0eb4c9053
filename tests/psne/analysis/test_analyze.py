import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import psne
from psne.simulation.instance import Instance


def duels(**records):
    """`ab=(wins, ties, losses)` gives a's votes against b, one row each."""
    return [
        {"left": pair[0], "right": pair[1], "winner": winner}
        for pair, record in records.items()
        for winner, count in zip(("left", "tie", "right"), record, strict=True)
        for _ in range(count)
    ]


def values(**cells):
    return [{"row": c[0], "column": c[1], "count": 500, "sum": 500 * m} for c, m in cells.items()]


@pytest.mark.parametrize(
    ("votes", "state", "answer"),
    [
        (duels(ab=(5, 3, 40), bc=(40, 0, 5), ac=(1, 0, 1)), "identified", "b"),
        (duels(ab=(40, 0, 2), bc=(40, 0, 2), ca=(40, 0, 2)), "no_solution", "None"),
        (duels(ab=(6, 0, 4)), "undecided", "a"),
        # Winning every vote says nothing about a rival that it never met.
        (duels(ab=(99, 0, 0), bc=(99, 0, 0)), "undecided", "a"),
        (values(ay=0.5, az=0.8, by=0.2, bz=0.5), "identified", "row a, column y"),
        (values(ay=0.9, az=0.1, by=0.1, bz=0.9), "no_solution", "None"),
    ],
)
def test_verdict(votes, state, answer):
    analysis = psne.analyze(votes)
    assert (analysis.state, str(analysis.answer)) == (state, answer)
    assert analysis.certified == (state != "undecided") == (not analysis.ask_next)


def test_order_and_sides_of_the_rows_change_nothing():
    votes = duels(ab=(30, 4, 22), bc=(9, 0, 12), ac=(20, 1, 3))
    sides = {"left": "right", "right": "left", "tie": "tie"}
    turned = [{"left": v["right"], "right": v["left"], "winner": sides[v["winner"]]} for v in votes]
    random.Random(0).shuffle(turned)
    analysis = psne.analyze(votes)
    assert analysis == psne.analyze(turned)
    assert analysis.pairs == psne.analyze(pd.DataFrame(turned)).pairs
    pair = analysis.pairs[0]
    assert (pair.left, pair.left_wins, pair.ties, pair.right_wins) == ("a", 30, 4, 22)
    assert pair.mean == pytest.approx(32 / 56)
    assert pair.low < pair.mean < pair.high
    assert (analysis.win_rates[0].option, analysis.win_rates[0].mean) == ("a", 52.5 / 80)


def test_next_batch_leaves_settled_rivals_alone():
    analysis = psne.analyze(duels(ab=(60, 0, 2), ac=(30, 0, 22), bc=(5, 0, 5)))
    assert [{each.left, each.right} for each in analysis.ask_next] == [{"a", "c"}]
    assert 0 < analysis.samples_needed.low < analysis.samples_needed.high


@pytest.mark.parametrize(
    ("means", "state"),
    [
        ([[0.5, 0.7, 0.65], [0.3, 0.5, 0.5], [0.35, 0.5, 0.5]], "identified"),
        ([[0.5, 0.8, 0.2], [0.2, 0.5, 0.8], [0.8, 0.2, 0.5]], "no_solution"),
    ],
)
def test_following_the_advice_leads_to_the_verdict(means, state):
    labels, rng = list("abc"), np.random.default_rng(0)
    truth = Instance("truth", "duel", np.array(means), labels, labels)
    votes = duels(ab=(0, 0, 2), bc=(1, 0, 1))
    while not (analysis := psne.analyze(votes)).certified:
        assert len(votes) < 3000
        for each in analysis.ask_next:
            cell = labels.index(each.left), labels.index(each.right)
            votes += duels(**{each.left + each.right: truth.draw(cell, each.samples, rng).duels()})
    assert analysis.state == state


def test_equal_options_are_seldom_told_apart():
    rng = np.random.default_rng(0)
    rows = (
        {
            "left": "a",
            "right": "b",
            "left_wins": int(wins),
            "right_wins": 200 - int(wins),
            "ties": 0,
        }
        for wins in rng.binomial(200, 0.5, 100)
    )
    assert sum(psne.analyze([row], delta=0.1).certified for row in rows) <= 10


def test_near_tie_names_an_epsilon_that_settles_it():
    votes = duels(ab=(2010, 0, 1990))
    epsilon = psne.analyze(votes).near_tie_epsilon
    assert psne.analyze(votes, epsilon=epsilon).state == "identified"


def test_values_beyond_the_range_name_the_flags_that_take_them():
    rows = [{"option": o, "value": v} for _ in range(40) for o, v in (("x", 3), ("y", 9))]
    with pytest.raises(
        psne.InvalidInputError, match=r"record 1: .*with `low` and `high`.*with `sigma`"
    ):
        psne.analyze(rows)
    for scale in ({"low": 0, "high": 10}, {"sigma": 2}):
        analysis = psne.analyze(rows, **scale)
        assert (analysis.state, str(analysis.answer)) == ("identified", "y")
        assert [cell.mean for cell in analysis.cells] == pytest.approx([3, 9])


def test_file_without_a_usable_vote_says_what_was_skipped():
    with pytest.raises(psne.InvalidInputError, match="no votes to use; 2 skipped"):
        psne.analyze(duels(aa=(2, 0, 0)))


def test_real_file_has_each_pair_once(data_folder):
    path = data_folder / "logs" / "llmfao_crowd.csv"
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    met = Counter(map(frozenset, zip(frame.left, frame.right, strict=True)))
    analysis = psne.analyze(path)
    assert sorted(pair.samples for pair in analysis.pairs) == sorted(met.values())
    assert (len(analysis.win_rates), sum(pair.ties for pair in analysis.pairs)) == (59, 2115)
