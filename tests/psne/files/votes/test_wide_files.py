"""Wide files are reshaped by their cells and the form of their header, whatever the words."""

import io
import json

import pytest

from psne import Experiment, InvalidInputError
from psne.files.votes import UnrecognisedError
from tests.psne.files.votes.files import (
    LEFT,
    RIGHT,
    TIE,
    as_csv,
    as_workbook,
    left_out,
    read,
    results,
)

DAYS = "2027-01-04,900,45,880,60\n2027-01-05,910,40,905,52\n"
SHOP = "Date,Old visitors,Old orders,New visitors,New orders\n" + DAYS
FIGURES = [(900, 45), (880, 60), (910, 40), (905, 52)]


def totals(source, **flags):
    return [(vote.first, *vote.result[:2]) for vote in read(source, **flags)[0]]


def of_arms(one, other):
    return [(arm, *own) for arm, own in zip([one, other] * 2, FIGURES, strict=True)]


@pytest.mark.parametrize(
    ("header", "arms"),
    [
        ("Date,Old visitors,Old orders,New visitors,New orders", ("Old", "New")),
        ("zog,blip wug,blip fep,dax wug,dax fep", ("blip", "dax")),
        ("zog,wug_a,fep_a,wug_b,fep_b", ("a", "b")),
        ("zog,wugBlip,fepBlip,wugDax,fepDax", ("Blip", "Dax")),
        ("zog,wug1,fep1,wug2,fep2", ("1", "2")),
        ("zog,Wug (old page),Fep (old page),wug (new),fep (new)", ("old page", "new")),
        ("Дата,А визиты,А заказы,Б визиты,Б заказы", ("А", "Б")),
        (",blip,,dax,\nzog,wug,fep,wug,fep", ("blip", "dax")),
        ("zog,blip,blip,dax,dax\n,wug,fep,wug,fep", ("blip", "dax")),
    ],
)
def test_each_arm_may_have_its_own_columns(header, arms):
    votes, file = read(f"{header}\n{DAYS}")
    assert [(vote.first, *vote.result[:2]) for vote in votes] == of_arms(*arms)
    assert [vote.period for vote in votes] == ["2027-01-04"] * 2 + ["2027-01-05"] * 2
    assert f"arms {arms[0]!r}, {arms[1]!r}" in " ".join(file.columns.reshaped)


def test_a_sheets_totals_and_days_to_come_are_left_out():
    text = (
        "Date,Old n,Old k,New n,New k,Both n,Both k,Notes\n"
        "2027-01-04,900,45,880,60,1780,105,sale\n2027-01-05,910,40,905,52,1815,92,\n"
        "2027-01-06,,,,,,,\nTotal,1810,85,1785,112,3595,197,\n"
    )
    assert totals(text) == of_arms("Old", "New")
    assert left_out(read(text)[1].rows.ignored) == {"a total": [5]}


def test_a_count_may_be_written_with_an_exponent_and_a_remark_is_no_option():
    text = "day,a wug,a fep,b wug,b fep,zib\n1,9.0E+02,45,880,60,dry\n2,910,40,905,52,wet\n"
    assert totals(text) == of_arms("a", "b")


def test_a_growing_sheet_is_imported_once():
    study = Experiment.arms(options=["Old", "New"])
    study.import_votes(io.BytesIO(SHOP.rpartition("2027")[0].encode()))
    reply = study.import_votes(io.BytesIO(SHOP.encode()))
    assert (reply.imported, reply.already_present, bool(reply.columns.reshaped)) == (2, 2, True)


def test_a_rate_shows_which_columns_are_its_sum_and_count():
    text = "a fep,a wug,a zib,b fep,b wug,b zib\n45,900,5.0%,60,880,6.8%\n40,910,4.4%,52,905,5.7%\n"
    assert totals(text) == of_arms("a", "b")


def test_the_variance_of_conversions_shows_which_column_is_the_mean():
    text = "wug_c,wug_t,zib_c,zib_t,fep_c,fep_t\n5000,5000,0.0475,0.0564,0.05,0.06\n"
    assert totals(text) == [("c", 5000, 250), ("t", 5000, 300)]


@pytest.mark.parametrize(("role", "cells"), [("variance", "4,9"), ("sd", "2,3")])
def test_a_spread_gives_the_sum_of_squares(role, cells):
    text = f"wug_c,wug_t,fep_c,fep_t,zib_c,zib_t\n30,30,3.5,4.5,{cells}\n"
    flags = {"count": "wug", "rate": "fep", "rate_is": "mean", role: "zib"}
    assert [vote.result for vote in read(text, arm=["c", "t"], **flags)[0]] == [
        (30, 105, 29 * 4 + 30 * 3.5**2),
        (30, 135, 29 * 9 + 30 * 4.5**2),
    ]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("a fep,a wug,b fep,b wug\n45,900,60,880\n", {"count": "wug"}),
        (
            "a wug,a zib,a fep,b wug,b zib,b fep\n900,300,45,880,310,60\n",
            {"count": "wug", "sum": "fep"},
        ),
        ("a revenue,a wug,b revenue,b wug\n4500,900,4600,880\n", {"sum": "revenue"}),
        ("a not fep,a fep,b not fep,b fep\n855,45,820,60\n", {"count": "not fep"}),
    ],
)
def test_a_count_that_cannot_be_told_is_asked_for(text, flags):
    with pytest.raises(InvalidInputError, match=r"which is the count.*`sum`"):
        read(text)
    assert [arm for arm, *_ in totals(text, **flags)] == ["a", "b"]


def test_an_uneven_split_is_not_taken_for_a_count_and_its_sum():
    text = "blip wug,blip fep,dax wug,dax fep\n9500,950,500,55\n"
    with pytest.raises(InvalidInputError, match="arm='blip', arm='dax'"):
        read(text)
    assert totals(text, arm=["blip", "dax"]) == [("blip", 9500, 950), ("dax", 500, 55)]


def test_an_arm_that_lacks_a_column_is_not_dropped():
    text = "a wug,a fep,b wug,b fep,c wug,c feps\n900,45,880,60,890,80\n"
    with pytest.raises(InvalidInputError, match="the arm 'c'"):
        read(text)
    assert len(totals(text, ignore="c wug")) == 2


def test_single_values_need_their_arms_named():
    text = "blip,dax\n1,0\n0,\n"
    assert totals(text, arm=["blip", "dax"]) == [("blip", 1, 1), ("dax", 1, 0), ("blip", 1, 0)]


@pytest.mark.parametrize(
    "text",
    [
        "page,phone wug,phone fep,desk wug,desk fep\nold,900,45,880,60\nnew,910,40,905,52\n",
        "on,p,q,p shots,p goals,q shots,q goals\n"
        "2027-01-04,oak,elm,9,1,8,2\n2027-01-05,elm,ash,9,1,8,0\n",
    ],
)
def test_a_table_whose_labels_may_be_its_options_is_left_as_it_is(text):
    with pytest.raises(UnrecognisedError, match="columns of their own, give arm="):
        read(text)


def test_flags_that_fit_the_file_itself_and_as_is_keep_its_shape():
    flags = {"option": "Date", "count": "Old visitors", "sum": "Old orders"}
    assert totals(SHOP, **flags) == [("2027-01-04", 900, 45), ("2027-01-05", 910, 40)]
    with pytest.raises(UnrecognisedError):
        read(SHOP, as_is=True)


def sheet(*figures, month=1):
    return [
        ["zog", "wug", "fep"],
        *([f"2027-0{month}-0{k}", *own] for k, own in enumerate(figures, 4)),
    ]


def test_each_arm_may_have_its_own_sheet():
    notes = [["a", "b", "c", "d"], ["w", "x", "y", "z"]]
    book = as_workbook(notes=notes, blip=sheet(*FIGURES[::2]), dax=sheet(*FIGURES[1::2]))
    assert totals(book) == of_arms("blip", "dax")
    assert "sheets that were not read: 'notes'" in read(book)[1].columns.reshaped


def test_sheets_of_other_days_are_not_arms():
    book = as_workbook(one=sheet(*FIGURES[::2]), two=sheet(*FIGURES[1::2], month=2))
    with pytest.raises(UnrecognisedError, match="if each sheet is an arm"):
        read(book)
    assert totals(book, arm=["one", "two"]) == of_arms("one", "two")


def test_one_wide_sheet_does_not_pass_for_several():
    rows = [line.split(",") for line in SHOP.splitlines()]
    with pytest.raises(InvalidInputError, match="choose one with `sheet`"):
        read(as_workbook(one=rows, two=rows))
    assert totals(as_workbook(one=rows, two=rows), sheet="two") == of_arms("Old", "New")


def test_a_labelled_total_under_the_header_is_ignored_but_a_spilled_cell_is_not():
    header = "date,option,count,sum\n"
    assert totals(f"{header},,9,4,Gesamt\n1,a,9,4\n") == [("a", 9, 4)]
    with pytest.raises(InvalidInputError, match="has 5 cells"):
        read(f"{header},a,b,9,four\n1,a,9,4\n")


ANSWERS = [["2027-01-04 10:00", "elm", "oak", "tie"], ["2027-01-04 10:01", "oak", "", "elm"]]
CHOICES = [("oak", "elm", RIGHT), ("oak", "ash", LEFT), ("elm", "ash", TIE)]
CHOICES += [("oak", "elm", LEFT), ("elm", "ash", LEFT)]
PAIRS = [("oak", "elm"), ("oak", "ash"), ("elm", "ash")]


def test_a_question_names_its_options_though_one_is_never_chosen():
    header = ["zog", *(f"{k}. Wug {a} fep {b}?" for k, (a, b) in enumerate(PAIRS, 1))]
    assert results(as_csv([header, *ANSWERS])) == CHOICES


def test_a_survey_may_have_several_header_rows_with_long_cells():
    texts = [f"Wug.\n\t{a}\n\t{b}" + "\n\t\tx\ty" * 70 for a, b in PAIRS]
    ids = [json.dumps({"id": name}) for name in "wxyz"]
    text = as_csv([["zog", "Q1", "Q2", "Q3"], ["Zog", *texts], ids, *ANSWERS])
    assert results(text) == CHOICES
    assert left_out(read(text)[1].rows.ignored) == {"part of the header": [2, 219]}


def test_two_questions_on_one_pair_are_not_added_up_unasked():
    text = "wug: oak or elm,fep: oak or elm\noak,elm\nelm,elm\n"
    with pytest.raises(InvalidInputError, match="rater='respondent'"):
        read(text)
    assert results(text, ignore="fep: oak or elm")[:1] == [("oak", "elm", LEFT)]
    assert [vote.rater for vote in read(text, rater="respondent")[0]] == ["2", "2", "3", "3"]


def test_a_question_whose_answers_are_codes_is_not_dropped():
    with pytest.raises(InvalidInputError, match="'x' cannot be read"):
        read("Wug: oak or elm,Wug: oak or ash,Wug: elm or ash\noak,ash,x\nelm,oak,x\n")


def test_a_question_of_three_options_is_refused():
    with pytest.raises(InvalidInputError, match="not two options"):
        read("oak or elm,oak or ash,oak or elm or ash\noak,ash,elm\nelm,oak,ash\n")


@pytest.mark.parametrize(
    "form", ["{},{}", "{} gegen {}", "{} | {}", '["{}", "{}"]', "['{}', '{}']"]
)
def test_both_options_may_be_in_one_cell(form):
    rows = [[form.format("oak", "big elm"), "oak", True], [form.format("ash", "oak"), "oak", False]]
    assert results(as_csv([["wug", "fep", "zib"], *rows])) == [
        ("oak", "big elm", LEFT),
        ("ash", "oak", RIGHT),
    ]


def test_a_cell_of_two_parts_is_no_pair_without_a_winner_on_either_side():
    with pytest.raises(UnrecognisedError):
        read("wug,fep\nbrand/us,us\nbrand/de,de\n")
    text = "wug,fep,zib\noak/elm,oak,elm\noak/ash,ash,oak\n"
    with pytest.raises(InvalidInputError, match="several columns name a winner"):
        read(text)
    assert results(text, winner="zib") == [("oak", "elm", RIGHT), ("oak", "ash", LEFT)]


def test_a_square_may_lack_its_row_names():
    assert results("oak,elm\n-,7\n6,0\n") == [("oak", "elm", (7, 0, 0)), ("elm", "oak", (6, 0, 0))]
    with pytest.raises(UnrecognisedError):
        read("oak,elm\n1,7\n6,0\n")


def test_systems_that_are_joined_each_have_the_rank():
    header = "system1Id,system1rank,system2Id,system2rank\n"
    assert results(header + "oak+ash,1,elm,2\nelm,1,oak,2\n") == [
        ("oak", "elm", LEFT),
        ("ash", "elm", LEFT),
        ("elm", "oak", LEFT),
    ]
    assert results(header + "base+rag,1,base,2\n") == [("base+rag", "base", LEFT)]


def test_rows_may_be_nested_in_json():
    votes = [{"left": "oak", "right": "elm", "winner": side} for side in ("left", "right")]
    document = {"tags": [{"k": 1}], "wug": {"fep": [{"rater": "r1", "zib": votes}]}}
    assert [(v.rater, v.result) for v in read(json.dumps(document))[0]] == [
        ("r1", LEFT),
        ("r1", RIGHT),
    ]
    arms = {"blip": {"wug": 900, "fep": 45}, "dax": {"wug": 880, "fep": 60}}
    assert totals(json.dumps(arms)) == of_arms("blip", "dax")[:2]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("A no,A yes,B no,B yes", "900,50,880,60"),
        ("A wug,A fep,B wug,B fep", "550,450,560,440"),
        ("A wins,A losses,B wins,B losses", "600,400,60,10"),
    ],
)
def test_those_who_did_and_did_not_convert_are_not_taken_for_a_count_and_its_sum(header, row):
    with pytest.raises(InvalidInputError, match="if none counts all visitors"):
        totals(f"date,{header}\n2027-01-04,{row}\n2027-01-05,{row}\n")


def test_a_control_with_half_of_the_traffic_is_no_total():
    header = ",".join(f"{arm} visitors,{arm} orders" for arm in "CXY")
    found = totals(f"date,{header}\n2027-01-04,2000,100,1000,40,1000,60\n")
    assert found == [("C", 2000, 100), ("X", 1000, 40), ("Y", 1000, 60)]


def test_a_row_of_averages_is_left_out():
    assert totals(SHOP + "Average,905,42,892,56\n") == of_arms("Old", "New")
