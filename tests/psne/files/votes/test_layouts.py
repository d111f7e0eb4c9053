import json
from collections import Counter

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from psne import InvalidInputError
from psne.files.tables.writing import csv_lines, guard, unguard
from tests.psne.files.votes.files import (
    LEFT,
    RIGHT,
    TIE,
    as_csv,
    as_json_lines,
    left_out,
    read,
    results,
)

EXPORT = ("outcome_id", "time", "rater", "item", "seconds", "void_reason")
DUEL_EXPORT = (*EXPORT, "left", "right", "left_wins", "ties", "right_wins")
TURK = (
    "AssignmentId,WorkerId,AssignmentStatus,Input.one,Input.two,Answer.best,Approve,Reject\n"
    "A1,W1,Approved,x,y,left\nA2,W2,Rejected,x,y,junk\nA3,W3,Submitted,y,x,optionB\n"
)


@pytest.mark.parametrize(
    ("text", "layout", "expected"),
    [
        ("left,right,winner\na,b,b\nb,a,b\n", "plain", [("a", "b", RIGHT), ("b", "a", LEFT)]),
        ("left,right,winner\nx,y,B\nx,y,Draw\n", "plain", [("x", "y", RIGHT), ("x", "y", TIE)]),
        ("loser,winner\nleft,tie\n", "winner-loser", [("tie", "left", LEFT)]),
        (
            "Model A,Model B,winner\nx,y,Model B\nx,y,tie (bothbad)\nx,y,both_bad\n",
            "arena",
            [("x", "y", RIGHT), ("x", "y", TIE), ("x", "y", TIE)],
        ),
        (
            "model_a,model_b,winner_model_a,winner_model_b,winner_tie\n"
            "x,y,1,0,0\nx,y,0,1.0E+00,\nx,y,FALSE,FALSE,TRUE\n",
            "one-hot",
            [("x", "y", LEFT), ("x", "y", RIGHT), ("x", "y", TIE)],
        ),
        (
            "condition_A,condition_B,is_A_selected\n0,1,1\n0,1,0\n",
            "pwcmp",
            [("0", "1", LEFT), ("0", "1", RIGHT)],
        ),
        ("left,right,left_wins,right_wins,ties\nx,y,1,2,3\n", "counts", [("x", "y", (1, 3, 2))]),
        ("row,column,value\nlow,Low,-3\n", "game", [("low", "Low", (1, -3, 9))]),
        ("row,column,count,sum\nx,x,4,2.5\n", "game-sums", [("x", "x", (4, 2.5, None))]),
        ("option,value\nx,0.5\n", "arms", [("x", None, (1, 0.5, 0.25))]),
        ("option,count,sum,sum_of_squares\nx,2,3,5\n", "arms-sums", [("x", None, (2, 3, 5))]),
    ],
)
def test_known_layouts_need_no_flags(text, layout, expected):
    assert results(text) == expected
    assert read(text)[1].layout == layout


@pytest.mark.parametrize(
    ("name", "rows", "counts"),
    [
        ("llmfao_crowd.csv", 5397, (1719, 2115, 1563)),
        ("mtbench_human_slim.csv", 1751, (294, 417, 1040)),
        ("pwcmp_tonemapping.csv", 1213, (640, 0, 573)),
    ],
)
def test_real_files_give_their_published_counts(data_folder, name, rows, counts):
    votes, file = read(data_folder / "logs" / name)
    assert (file.rows.read, file.rows.used) == (rows, rows)
    assert tuple(map(sum, zip(*(vote.result for vote in votes), strict=True))) == counts
    assert all(vote.rater for vote in votes)


def test_real_battles_of_a_model_with_itself_are_skipped(data_folder):
    path = data_folder / "logs" / "arena_hard_battles.jsonl"
    votes, file = read(path)
    assert (file.rows.read, file.rows.used, file.rows.skipped) == (1911, 1808, 103)
    battles = map(json.loads, path.read_text().splitlines())
    sides = {"model_a": LEFT, "model_b": RIGHT}
    skipped = [sides.get(b["winner"], TIE) for b in battles if b["model_a"] == b["model_b"]]
    assert Counter([vote.result for vote in votes] + skipped) == {LEFT: 848, RIGHT: 969, TIE: 94}


def test_flags_name_the_columns_and_the_words():
    text = "One,Two,Pick,Who\n1,2,1,r1\n2,1,1,r2\n2,1,0,\n"
    columns = {"left": "one", "right": "two", "winner": "pick", "rater": "who"}
    votes, _ = read(text, **columns, left_word="1", right_word="2", tie_word="0")
    assert [(vote.result, vote.rater) for vote in votes] == [
        (LEFT, "r1"),
        (LEFT, "r2"),
        (TIE, None),
    ]


@pytest.mark.parametrize("column", ["question_id", "Prompt", "item", "instruction"])
def test_a_vote_carries_its_item(column):
    prompts = ["short", "long " * 99 + "a", "long " * 99 + "b", [{"role": "user"}], None]
    rows = [{"winner": "x", "loser": "y", column: prompt} for prompt in prompts * 2]
    items = [vote.item for vote in read(rows)[0]]
    assert (items[0], items[4], len(set(items)), items[:5]) == ("short", None, 5, items[5:])
    assert max(len(item or "") for item in items) <= 200
    assert {vote.item for vote in read(rows, ignore=column)[0]} == {None}
    assert {vote.item for vote in read(rows, item="winner")[0]} == {"x"}


def test_naming_a_known_layouts_columns_changes_nothing():
    text = "condition_A,condition_B,is_A_selected\nx,y,0\n"
    flags = {"left": "condition_A", "right": "condition_B", "winner": "is_A_selected"}
    assert results(text, **flags) == [("x", "y", RIGHT)]


@pytest.mark.parametrize("prefix", [True, False])
def test_mechanical_turk_skips_rejected_assignments(prefix):
    names = {"left": "Input.one", "right": "Input.two", "winner": "Answer.best"}
    flags = {flag: name if prefix else name.split(".")[1] for flag, name in names.items()}
    votes, file = read(TURK, **flags)
    assert [(vote.result, vote.rater) for vote in votes] == [(LEFT, "W1"), (RIGHT, "W3")]
    assert left_out(file.rows.reasons) == {"the assignment was rejected": [3]}


def test_mechanical_turk_without_flags_lists_its_columns():
    with pytest.raises(InvalidInputError, match=r"'Input.two', 'Answer.best'; .*left='Input.one'"):
        read(TURK)


def annotation(rater, cancelled=False, **selected):
    result = [{"from_name": name, "value": {"selected": side}} for name, side in selected.items()]
    comment = [{"from_name": "why", "value": {"text": ["shorter"]}}] * bool(result)
    return {"completed_by": rater, "was_cancelled": cancelled, "result": comment + result}


TASKS = [
    {
        "data": {"prompt": "?", "new": "left", "old": "y"},
        "annotations": [
            annotation(1, best="left"),
            annotation({"id": 2, "email": "r2@example.com"}, best="right"),
            annotation(3, cancelled=True, best="left"),
            annotation(4),
        ],
    },
    {"data": {"prompt": "?", "new": "left", "old": "y"}, "annotations": []},
]


@pytest.mark.parametrize(
    "source",
    [
        json.dumps(TASKS),
        pd.DataFrame(TASKS),
        as_csv([TASKS[0], *(map(json.dumps, task.values()) for task in TASKS)]),
    ],
    ids=["json", "frame", "csv"],
)
def test_label_studio_counts_each_annotation(source):
    votes, file = read(source, left="old", right="data.new")
    assert [vote[1:5] for vote in votes] == [("y", "left", LEFT, "1"), ("y", "left", RIGHT, "2")]
    assert {entry.reason: entry.count for entry in file.rows.reasons} == {
        "the annotation was cancelled": 1,
        "no winner is given": 1,
        "the task has no annotation": 1,
    }


def test_label_studio_asks_which_keys_and_which_question():
    with pytest.raises(InvalidInputError, match=r"record 1: .*'new', 'old'.*`left` and `right`"):
        read(json.dumps(TASKS))
    answers = [annotation(1, safe="left"), annotation(2, funny="right")]
    tasks = [{"data": {"model_a": "x", "model_b": "y"}, "annotations": answers}]
    with pytest.raises(InvalidInputError, match=r"'funny', 'safe'.*`winner`"):
        read(tasks)
    assert results(tasks, winner="funny") == [("x", "y", RIGHT)]


def test_an_export_leaves_out_voids_and_skips():
    votes, file = read(
        as_csv(
            [
                (*EXPORT, "row", "column", "count", "sum", "sum_of_squares"),
                (7, "", "r1", "", 1.5, "", "x", "y", 2, -1.125, ""),
                (8, "", "r2", "", 1.5, "spam", "x", "y", 1, 1, 1),
                (9, "", "r1", "", 1.5, "", "x", "y", 0, 0, 0),
            ]
        )
    )
    assert (file.layout, file.kind) == ("psne", "game")
    assert votes == [(2, "x", "y", (2, -1.125, None), "r1", "7", None, None)]
    assert left_out(file.rows.reasons) == {
        "the outcome was voided": [3],
        "there are no samples": [4],
    }


def test_json_fields_that_first_appear_late_are_read():
    outcome = {"outcome_id": 1, "option": "x", "count": 1, "sum": 1}
    votes, file = read([outcome] * 200 + [outcome | {"rater": "r"}, outcome | {"void_reason": "?"}])
    assert (votes[-1].rater, file.rows.skipped) == ("r", 1)


AWKWARD = st.sampled_from("aA =+-@'\",;\t\r\n\ufeff\xa0＝")
# Quicker than `st.characters`, which first lists all of Unicode.
ANY = (st.integers(1, 0xD7FF) | st.integers(0xE000, 0x10FFFF)).map(chr)
LABELS = st.lists(AWKWARD | ANY, min_size=1, max_size=20).map("".join)


@settings(max_examples=100)
@given(st.lists(LABELS, min_size=2, max_size=2, unique=True))
@example(["left", "Left"])
@example(["=1+1", "'=1+1"])
@example([" ", "\n"])
def test_an_export_keeps_labels_and_raters_exact(labels):
    left, right = labels
    row = ("o1", "", left, None, None, None, left, right, 1, 2, 3)
    for text in ("".join(csv_lines(DUEL_EXPORT, [row])), as_json_lines([DUEL_EXPORT, row])):
        assert [vote[1:6] for vote in read(text)[0]] == [(left, right, (1, 2, 3), left, "o1")]


@given(st.text(AWKWARD))
def test_guarded_text_is_no_formula_and_can_be_restored(text):
    assert not guard(text).lstrip().startswith(tuple("=+-@＝"))
    assert not guard(text).startswith(("\t", "\r"))
    assert unguard(guard(text)) == text
