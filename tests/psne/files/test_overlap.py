"""An import tells the rows that it has had before from new ones that are like them by chance."""

import io
import random

import pytest

import psne

VOTES, ITEMS = "vote_id,rater,left,right,winner", "item,left,right,winner"


def sheet(header, rows):
    return io.BytesIO("\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode())


def imported(header, *files, kind="duel"):
    study = getattr(psne.Experiment, kind)(options=["a", "b"])
    return [study.import_votes(sheet(header, rows)).imported for rows in files]


def winners(count, share=0.5, seed=0):
    rng = random.Random(seed)
    return ["a" if rng.random() < share else "b" for _ in range(count)]


def votes(count, share=0.5, name="v{}".format, seed=0):
    own = winners(count, share, seed)
    return [(name(k), f"r{k % 3}", "a", "b", winner) for k, winner in enumerate(own)]


def on_items(items, own):
    return [(f"q{k}", "a", "b", winner) for k, winner in zip(items, own, strict=True)]


def test_sides_that_take_turns_are_no_sign_of_an_earlier_file():
    even = [("ab"[k % 2], "ba"[k % 2], "a") for k in range(40)]
    assert imported("left,right,winner", even[:20], [("a", "b", "b"), *even]) == [20, 41]


def test_the_same_start_by_other_visitors_counts():
    days = [[(f"u{n}_{k}", "ab"[k % 2], 0) for k in range(n)] for n in (20, 400)]
    assert imported("visitor,option,value", *days, kind="arms") == [20, 400]


def test_the_same_few_votes_under_other_ids_are_refused_and_not_dropped():
    with pytest.raises(psne.InvalidInputError, match="under other ids"):
        imported(VOTES, votes(6), votes(6, name="w{}".format))


@pytest.mark.parametrize("pilot", [[7], [7, 12, 9, 20, 15]])
def test_a_pilot_is_not_found_in_a_round_by_its_items(pilot):
    first, second = on_items(pilot, "a" * len(pilot)), on_items(range(30), "a" * 29 + "b")
    assert imported(ITEMS, first, second) == [len(pilot), 30]


@pytest.mark.parametrize("number", ["n", "id", "event_id"])
def test_numbered_days_with_rare_conversions_both_count(number):
    days = [
        [(k, "ab"[k >= 500], int(own == "a")) for k, own in enumerate(winners(1000, 0.03, day))]
        for day in (1, 2)
    ]
    assert imported(f"{number},option,value", *days, kind="arms") == [1000, 1000]


def test_a_lopsided_second_round_counts():
    rounds = [on_items(range(100), winners(100, 0.96, seed)) for seed in (1, 3)]
    assert imported(ITEMS, *rounds) == [100, 100]


def test_other_raters_who_agree_on_every_item_count():
    rows = on_items(range(60), winners(60))
    assert imported(f"{ITEMS},rater", *([(*row, who) for row in rows] for who in "xy")) == [60, 60]


def test_ids_that_start_again_in_each_file_count():
    assert imported(VOTES, votes(100), votes(100, seed=1)) == [100, 100]


@pytest.mark.parametrize("share", [0.5, 0.85])
@pytest.mark.parametrize(
    ("column", "name"),
    [
        ("vote_id", "v{}".format),
        ("vote_id", lambda k: k + 1),
        ("when", lambda k: f"2027-01-01 {k // 60:02}:{k % 60:02}:00"),
    ],
)
def test_exports_of_the_last_seven_days_add_only_their_new_rows(column, name, share):
    rows = votes(400, share, name)
    weeks = [rows[start : start + 210] for start in (0, 30, 60, 190)]
    assert imported(VOTES.replace("vote_id", column), *weeks) == [210, 30, 30, 130]


@pytest.mark.parametrize(("size", "share"), [(15, 0.5), (100, 1)])
def test_shared_ids_that_could_agree_by_chance_are_refused(size, share):
    rows = votes(size + 25, share)
    with pytest.raises(psne.InvalidInputError, match=f"some or all of the {size} votes"):
        imported(VOTES, rows[:size], rows[1:])


def test_second_votes_that_were_sorted_in_among_the_first_are_refused():
    first, second = on_items(range(100), winners(100)), on_items(range(60), winners(60, seed=1))
    with pytest.raises(psne.InvalidInputError, match="some or all of the 100 votes"):
        imported(ITEMS, first, sorted(first + second))


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [("Text {}", True), ("{}.5", False), ("2027-01-{:02}", False), ("Text {} of {}", False)],
)
def test_sheets_about_the_same_unread_texts_are_in_doubt(text, is_doubted):
    study = psne.Experiment.duel(options=["a", "b"])

    def doubts(person, **reading):
        own = enumerate(winners(30, 0.9, person), 1)
        rows = [(text.format(k, person), f"p{person}", "a", "b", winner) for k, winner in own]
        file = sheet("sentence,rater,left,right,winner", rows)
        status = study.import_votes(file, shuffled=True, **reading).status
        return [doubt.message for doubt in status.doubts if doubt.code == "unread_column"]

    assert doubts(0) == doubts(0) == []
    doubts(1)
    assert ["'sentence'" in each and "item" in each for each in doubts(2)] == [True] * is_doubted
    assert len(doubts(2)) == is_doubted
    assert doubts(2, ignore="sentence") == []
