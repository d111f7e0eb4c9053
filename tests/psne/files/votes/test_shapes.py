"""Every shape of table has a way through, however it is saved."""

import io
import json
import sys

import pandas as pd
import pytest

from psne import InvalidInputError
from psne.files.votes import UnrecognisedError
from tests.psne.files.votes.files import (
    LEFT,
    RIGHT,
    TIE,
    as_csv,
    as_dicts,
    as_json_lines,
    as_workbook,
    left_out,
    read,
    results,
)


def rows_of(text):
    return [line.split(",") for line in text.split("/")]


def as_parquet(rows):
    return pd.DataFrame(as_dicts(rows)).to_parquet()


SIDES = {"left": "p", "right": "q"}
# The table, its flags, and its votes of oak against elm.
SHAPES = {
    "fastchat": (
        "model_1,model_2,g1_winner,g2_winner/oak,elm,model_1,model_1/oak,elm,model_1,model_2"
        "/oak,elm,tie,model_2/oak,elm,error,model_2",
        {},
        [LEFT, TIE, TIE],
    ),
    "both-orders": (
        "p,q,one,two/oak,elm,A,B/oak,elm,A,A/oak,elm,elm,elm",
        SIDES | {"winner": "one", "swapped_winner": "two"},
        [LEFT, TIE, RIGHT],
    ),
    "alpaca-eval": (
        "generator_1,generator_2,preference/oak,elm,1/oak,elm,1.75/oak,elm,0/oak,elm,2/oak,elm,",
        {},
        [LEFT, (0.25, 1), TIE, RIGHT],
    ),
    "right-share": (
        "p,q,s/oak,elm,1/oak,elm,0.25",
        SIDES | {"right_share": "s"},
        [RIGHT, (0.75, 1)],
    ),
    "wmt": (
        "system1Id,system1rank,system2Id,system2rank/oak,2,elm,10/oak,3,elm,3/oak,-1,elm,1",
        {},
        [LEFT, TIE],
    ),
    "ranks": ("p,q,r,s/oak,elm,2,1", SIDES | {"left_rank": "r", "right_rank": "s"}, [RIGHT]),
    "scores": ("p,q,r,s/oak,elm,2,1", SIDES | {"left_score": "r", "right_score": "s"}, [LEFT]),
    "all-our-ideas": (
        "Winner ID,Prompt ID,Left Choice ID,Right Choice ID,Valid/elm,5,oak,elm,TRUE"
        "/oak,5,oak,elm,FALSE",
        {},
        [RIGHT],
    ),
    "bradley-terry": ("player1,player2,win1,win2,draws/oak,elm,4,5,6", {}, [(4, 6, 5)]),
    "counts": ("p,q,r,s/oak,elm,4,5", SIDES | {"left_wins": "r", "right_wins": "s"}, [(4, 0, 5)]),
    "chosen": ("candidate_not_chosen,candidate_chosen,choice/elm,oak,right", {}, [LEFT]),
    "winner-loser": ("winner,loser,count/oak,elm,7/elm,oak,0", {}, [(7, 0, 0)]),
    "row-beats-column": ("tree,elm,oak,Total/elm,-,,0/oak,9,0,9/Total,9,0,9", {}, [(9, 0, 0)]),
    "plain": (
        "left,right,winner,Draw/oak,elm,A>>B,no/oak,elm,[[B>A]],/oak,elm,,yes/oak,elm,left,yes",
        {},
        [LEFT, RIGHT, TIE, TIE],
    ),
}
SAVINGS = {
    "csv": as_csv,
    "titled, in capitals": lambda rows: as_csv(
        [["Trees"], [], [c.upper() for c in rows[0]], *rows[1:]], delimiter=";"
    ),
    "utf-16": lambda rows: as_csv(rows, delimiter="\t").encode("utf-16"),
    "spaces": lambda rows: as_csv([[cell or "NA" for cell in row] for row in rows], delimiter=" "),
    "json": as_json_lines,
    "xlsx": lambda rows: as_workbook(votes=rows),
    "parquet": as_parquet,
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", SHAPES)
def test_each_shape_gives_its_votes(layout, saving):
    text, flags, expected = SHAPES[layout]
    votes, file = read(SAVINGS[saving](rows_of(text)), **flags)
    assert [(v.first.lower(), v.second.lower(), v.result) for v in votes] == [
        ("oak", "elm", result) for result in expected
    ]
    assert (file.layout, {vote.item for vote in votes}) == (layout, {None})


def test_a_ranking_of_several_systems_gives_every_pair():
    text = "system1Id,system2Id,system3Id,system1rank,system2rank,system3rank\na,b,c,2,1,2\n"
    assert results(text) == [("a", "b", RIGHT), ("a", "c", TIE), ("b", "c", LEFT)]


def test_a_square_may_be_a_frame_or_lack_its_corner():
    frame = pd.DataFrame([[0, 3], [1, 0]], index=["a", "b"], columns=["a", "b"])
    expected = [("a", "b", (3, 0, 0)), ("b", "a", (1, 0, 0))]
    assert results(frame) == results(frame.to_csv()) == results(",a,b,\na,,3,\nb,1,,\n") == expected
    with pytest.raises(InvalidInputError, match=r"line 2: 'a' has '0\.5' against itself"):
        read(",a,b\na,0.5,0.7\nb,0.3,0.5\n")
    with pytest.raises(InvalidInputError, match="line 4: this square has the row 'd'"):
        read(",a,b,c\na,0,1,1\nb,1,0,1\nd,1,1,0\n")


@pytest.mark.parametrize(
    ("answer", "column"),
    [
        ([{"best": {"left": False, "right": True}}], "form"),
        ([{"best": {"label": "B"}, "why": "shorter"}], "form.best"),
        ({"page": [{"pick": "A"}, {"pick": "y"}]}, "form.page.1.pick"),
    ],
)
def test_an_answer_inside_a_cell(answer, column):
    header = ("left", "right", "form")
    for source in (
        as_csv([header, ("x", "y", json.dumps(answer))]),
        as_dicts([header, ("x", "y", answer)]),
    ):
        votes, file = read(source, winner=column)
        assert ([vote.result for vote in votes], file.columns.ignored) == ([RIGHT], [])


def test_label_studios_choices_yield_to_a_pairwise_question():
    def task(*values):
        result = [{"from_name": name, "value": value} for name, value in values]
        return {"data": {"left": "x", "right": "y"}, "annotations": [{"result": result}]}

    best, sure = ("best", {"choices": ["y"]}), ("sure", {"choices": ["very"]})
    assert (
        results([task(best)]) == results([task(best, sure)], winner="best") == [("x", "y", RIGHT)]
    )
    assert results([task(("pick", {"selected": "left"}), sure), task(sure)]) == [("x", "y", LEFT)]


HEAD = "left,right,winner,"


@pytest.mark.parametrize(
    ("column", "cells", "flag", "flags", "expected"),
    [
        ("Weight", (1, 4), "weight='Weight'", {"weight": "weight"}, [LEFT, (4, 0, 0)]),
        ("n_votes", (1, 4), "weight='n_votes'", {"weight": "n_votes"}, [LEFT, (4, 0, 0)]),
        ("was_tie", (0, 1), "tie_if='was_tie'", {"tie_if": "was_tie"}, [LEFT, TIE]),
        ("is spam", ("", 1), "where='is spam=false'", {"where": "is spam=false"}, [LEFT]),
        ("included", ("Y", "N"), "where='included=true'", {"where": "included=true"}, [LEFT]),
        (
            "winner_swapped",
            ("", "x"),
            "second_winner='",
            {"second_winner": "winner_swapped"},
            [LEFT],
        ),
    ],
)
def test_a_column_that_changes_a_rows_meaning_is_never_passed_over(
    column, cells, flag, flags, expected
):
    text = f"{HEAD}{column}\n" + "".join(f"x,y,left,{cell}\n" for cell in cells)
    with pytest.raises(InvalidInputError, match=f"line 3: .*'{column}'.*{flag}.*ignore='"):
        read(text, skip_invalid=True)
    assert [vote.result for vote in read(text, **flags)[0]] == expected
    votes, file = read(text, ignore=column)
    assert (len(votes), file.columns.ignored) == (2, [column])


@pytest.mark.parametrize(
    "columns",
    [
        "weight/1/1.0/1",
        "n/1/2/3",
        "count/0/1/2",
        "draw/east/west/",
        "spam/0/0/",
        "valid/a/b/c",
        "tie_break/1/1/1",
    ],
)
def test_a_harmless_column_changes_nothing(columns):
    name, *cells = columns.split("/")
    assert (
        results(f"{HEAD}{name}\n" + "".join(f"x,y,left,{c}\n" for c in cells))
        == [("x", "y", LEFT)] * 3
    )


def test_a_weight_that_first_appears_late_is_noticed():
    vote = {"winner": "x", "loser": "y"}
    with pytest.raises(InvalidInputError, match="record 201: 'weight' first appears here"):
        read([vote] * 200 + [vote | {"weight": 3}])


def test_conditions_and_words_add_up():
    text = HEAD + "lang,turn\nx,y,good,en,1\nx,y,best,FR,1.0\nx,y,junk,de,1\nx,y,junk,en,2\n"
    votes, file = read(text, where=["lang=en", "lang=fr", "turn=1"], left_word=["good", "best"])
    assert [vote.result for vote in votes] == [LEFT, LEFT]
    assert left_out(file.rows.reasons) == {"left out by the filter on rows": [4, 5]}
    with pytest.raises(InvalidInputError, match="no column 'tongue'; give `where` one of"):
        read(text, where="tongue=en")


def test_a_formulas_error_is_no_option():
    rows = [("winner", "loser"), ("#REF!", "x"), ("y", "x")]
    with pytest.raises(InvalidInputError, match="line 2: #REF! is a formula's error"):
        read(as_workbook(votes=rows))
    assert results(as_csv(rows), skip_invalid=True) == [("y", "x", LEFT)]


def test_a_whole_number_written_two_ways_is_asked_about():
    text = "option,value\n2,1\n2.0,0\n2.1,1\n2.10,1\n"
    with pytest.raises(InvalidInputError, match=r"line 3: '2\.0' and '2'.*case='"):
        read(text)
    assert [vote[0] for vote in results(text, case="merge")] == ["2", "2", "2.1", "2.10"]


@pytest.mark.parametrize(
    "text",
    ['option,count,sum\na,"2,000",0.5\n', "option;count;sum\na;2.000;0,5\n"],
)
def test_another_number_shows_the_mark_between_thousands(text):
    assert results(text) == [("a", None, (2000, 0.5, None))]


@pytest.mark.parametrize(
    ("text", "closest", "first"),
    [
        ("home,away,result/x,y,H/y,x,A/x,y,D", "plain", ("x", "y", LEFT)),
        ("left,right,pick/x,y,2/y,x,1", "plain, which lacks 'winner'", ("x", "y", RIGHT)),
        ("a,b,b_wins,a_wins,draws/x,y,1,2,3", "counts", ("x", "y", (2, 3, 1))),
        ("team 1,team 2,goals 1,goals 2/x,y,0,3/y,x,1,1", "scores", ("x", "y", RIGHT)),
        ("model_a,model_b,prob_b/x,y,0.25", "arena", ("x", "y", (0.75, 1))),
        ("Won,Lost/x,y/y,x", "winner-loser", ("x", "y", LEFT)),
        ("user,variant,bought/1,x,yes/2,y,no", "arms", ("x", None, (1, 1, 1))),
        ("our price,their price,visits,orders/9,8,50,4", "game-sums", ("9", "8", (50, 4, None))),
    ],
)
def test_a_refusal_gives_flags_that_work(text, closest, first):
    rows = rows_of(text)
    with pytest.raises(
        UnrecognisedError, match=f"'{rows[0][-1]}'; the closest is {closest}"
    ) as refusal:
        read(as_csv(rows))
    assert results(as_csv(rows), **refusal.value.guess)[0] == first


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b'[Event "Club"]\n[White "x"]\n', "PGN"),
        (b"# TITLE: trees\n# NUMBER ALTERNATIVES: 2\n3: 1,2\n", "PrefLib"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"SQLite format 3\0", "SQLite"),
        (b"PAR1\x15" + bytes(99), "Parquet file is cut short"),
        (b"x y x\ny z z\nx y y\n", "looks like data; add a header"),
        (b"left right winner\nx y x\nx x\nx y y\n", "line 3: .*write NA"),
        (b"left,right,winner\r\r\nx,y,x\r\r\nx,y,?\r\r\n", "line 3: "),
    ],
)
def test_a_file_that_is_not_read_is_named(content, kind):
    with pytest.raises(InvalidInputError, match=kind):
        read(io.BytesIO(content))


def test_parquet_names_its_extra(monkeypatch):
    content = as_parquet(rows_of("winner,loser/x,y"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InvalidInputError, match="parquet extra"):
        read(content)


def test_parquet_may_hold_lists_objects_and_gaps():
    more = {
        "chat": [[{"role": "user"}]] * 3,
        "about": [{"lang": "en"}, {"lang": "fr"}, {"lang": "en"}],
    }
    content = pd.DataFrame(
        {"winner": ["x", "y", None], "loser": ["y", "x", "x"], **more}
    ).to_parquet()
    assert results(content, where="about.lang=en") == [("x", "y", LEFT)]
    assert read(content)[1].columns.ignored == ["chat", "about"]


def test_the_row_names_of_r_need_no_header():
    assert results('"winner" "loser"\n"1" "x" "y"\n') == [("x", "y", LEFT)]
    assert results('"x" "y"\n"x" 0 3\n"y" 0 0\n') == [("x", "y", (3, 0, 0))]


def test_a_count_is_not_taken_for_votes_where_results_repeat():
    with pytest.raises(InvalidInputError, match="weight='count'"):
        read("winner,loser,count\nx,y,412\nx,y,388\n")


def test_a_share_given_as_the_winner_is_sent_to_its_flag():
    with pytest.raises(InvalidInputError, match="`left_share`"):
        read("left,right,winner\nx,y,0.8\n")
    assert results("generator_1,generator_2,preference\nx,y,2\n", winner="preference") == [
        ("x", "y", RIGHT)
    ]
