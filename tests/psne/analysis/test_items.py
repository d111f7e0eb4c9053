"""A file's items, raters and sides."""

import pytest

import psne
from benchmarks.file_verdicts import CASES, trial


def votes(winners, times=1, **more):
    """Of x against y, on an item for each winner, and on both sides."""
    return [
        {"left": "xy"[(k + n) % 2], "right": "yx"[(k + n) % 2], "winner": w, "item": k, **more}
        for k, w in enumerate(winners)
        for n in range(times)
    ]


def test_an_item_counts_once_and_the_counts_stay_raw():
    rows = votes("xxxy", 30)
    analysis = psne.analyze(rows)
    assert (analysis.claim, analysis.state, analysis.samples) == ("new-items", "undecided", 120)
    assert (analysis.basis.items, analysis.basis.repeats, analysis.warnings) == (4, 116, [])
    [pair], [once] = analysis.pairs, psne.analyze(votes("xxxy")).pairs
    assert (pair.left_wins, pair.right_wins, pair.low, pair.high) == (90, 30, once.low, once.high)
    assert analysis.win_rates[0].low < 0.5
    assert psne.analyze(rows, ignore="item").certified
    repeated = psne.analyze(rows, claim="long-run")
    assert (repeated.certified, "repeat an item" in repeated.warnings[0]) == (True, True)
    census = psne.analyze(rows, claim="these-items")
    assert ("on these 4 items is x" in census.message, census.basis.carries_over) == (True, False)


def test_an_items_votes_are_averaged_as_a_share_is():
    rows = votes("x" * 40, 3) + votes("y" * 40)
    shares = [{"left": "x", "right": "y", "left_share": 0.75}] * 40
    one, other = (psne.analyze(each) for each in (rows, shares))
    assert (one.certified, other.certified, one.pairs[0].mean) == (True, True, 0.75)
    assert one.pairs[0].low == pytest.approx(other.pairs[0].low)


def test_votes_without_an_item():
    rows = votes("x" * 40, item=None)
    assert psne.analyze(rows).claim == "long-run"
    with pytest.raises(psne.InvalidInputError, match="give their column with `item`"):
        psne.analyze(rows, claim="new-items")
    mixed = psne.analyze(rows + votes("x"))
    assert (mixed.certified, "40 votes name no item" in mixed.warnings[0]) == (False, True)


def test_arms_that_repeat_their_items_are_warned():
    rows = [{"option": o, "value": o == "x", "item": k % 2} for o in "xy" for k in range(50)]
    analysis = psne.analyze(rows)
    assert (analysis.claim, "repeat an item" in analysis.warnings[0]) == ("long-run", True)


@pytest.mark.parametrize("others", [4, 1500])
def test_a_rater_who_decides_is_noticed_however_late(others):
    crowd = [row | {"rater": f"r{row['item'] % others}"} for row in votes("xy" * 750)]
    analysis = psne.analyze(crowd + votes("x" * 1500, rater="keen"), ignore="item")
    assert (analysis.basis.raters, analysis.basis.busiest_rater_share) == (others + 1, 0.5)
    assert analysis.warnings[0].startswith(f"One of {others + 1:,} raters")


def test_the_worth_of_the_left_is_measured_where_both_orders_came():
    def shown(order, left_wins, right_wins):
        row = dict(zip(("left", "right"), order, strict=True))
        return [row | {"winner": "left"}] * left_wins + [row | {"winner": "right"}] * right_wins

    # x is worth 70%, and the left ten points more.
    even = psne.analyze(shown("xy", 80, 20) + shown("yx", 40, 60))
    assert (even.left_score.mean, even.warnings) == (pytest.approx(0.6), [])
    uneven = psne.analyze(shown("xy", 800, 200) + shown("yx", 40, 60))
    assert "the left scores 60%" in uneven.warnings[0]
    fixed = psne.analyze(shown("xy", 80, 20))
    assert (fixed.left_score, "one order only" in fixed.warnings[0]) == (None, True)
    assert psne.analyze([{"winner": "x", "loser": "y"}] * 50).warnings == []


def test_mt_bench_does_not_settle_gpt_4_against_its_forerunner(data_folder):
    def rival(**terms):
        analysis = psne.analyze(data_folder / "logs" / "mtbench_human_slim.csv", **terms)
        [own] = [each for each in analysis.rivals if each.right == "gpt-3.5-turbo"]
        return own.settled, (own.left, own.left_wins, own.ties, own.right_wins)

    (by_item, counts), (by_vote, raw) = rival(), rival(claim="long-run")
    assert (by_item, by_vote, counts) == (False, True, raw)


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if "after every" not in case])
def test_false_winners_are_rare_or_warned_of(case):
    winners, unwarned = map(sum, zip(*(trial(case, seed) for seed in range(100)), strict=True))
    # At a rate of 5%, over 11 in 100 come once in 250 runs.
    assert winners - unwarned <= 10 < winners if "unequal" in case else unwarned <= 11
