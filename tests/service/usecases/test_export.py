"""An export says what was told, and imports again to the same tallies."""

import io
import itertools
import json
import random

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st
from psne_service.errors import NoSuchExperimentError
from psne_service.usecases.exports import export_log

from tests.support.api import ARMS, DUEL, Study, body, first_wins, refusal
from tests.support.databases import only_sqlite
from tests.support.transfers import (
    as_csv,
    cells,
    change_options,
    counts,
    export,
    made_up_votes,
    rows_of,
    send,
    void,
)

FORMATS = ("csv", "jsonl")
GAME = {"kind": "game", "rows": ["-1", "2"], "columns": ["2", "007"]}
AWKWARD = [
    *("=1+1", "+a", "-1", "@a", "\t=a", "\r=a", " =a", "＝a", "'=a", "''-a", "'", "'a", "a'"),
    *('"', '"a"', "a,b", "a;b", "a\nb", "a\r\nb", "\r", "\n", " ", " a", "a ", "a", "A", "\ufeffa"),
    *("left", "Left", "tie", "NA", "null", "007", "1e3", "é", "e\u0301", "\u2028", "\x85", "茶"),
]
_PIECES = st.sampled_from(AWKWARD) | st.text(
    st.characters(codec="utf-8", min_codepoint=1), max_size=9
)
LABELS = st.lists(_PIECES, min_size=1, max_size=2).map("".join).filter(bool)


def records(study):
    return list(map(json.loads, export(study, "jsonl").splitlines()))


def raters(study):
    page = body(study.http.get(f"{study.url}/raters"))
    return {rater["rater"]: rater["samples"] for rater in page["raters"]}


def test_rows_say_what_was_shown_and_told(study, clock):
    study.create(**DUEL)
    told = [{"winner": "left"}, {"winner": "right"}, {"left_wins": 1}, {"skip": True}] * 2
    expected = []
    for outcome, wins in zip(told, [(1, 0, 0), (0, 0, 1), (1, 0, 0), (0, 0, 0)] * 2, strict=True):
        query = study.take(rater="r1")
        clock.now += 2.5
        study.answer(query, **outcome)
        expected.append([query["id"], "r1", None, 2.5, None, query["left"], query["right"], *wins])
    assert {row[5] < row[6] for row in expected} == {True, False}
    void(study, outcomes=[expected[1][0]], reason="a slip")
    expected[1][4] = "a slip"
    study.take()
    rows = records(study)
    assert rows[0]["time"] == "2027-01-15T08:00:02.500+00:00"
    expected = [[*row, 1] for row in expected]
    assert list(rows[0])[-1] == "psne_changes"
    assert [[v for column, v in row.items() if column != "time"] for row in rows] == expected
    as_text = [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]
    assert rows_of(export(study)) == as_text


@only_sqlite
@pytest.mark.parametrize("labels", [GAME, ARMS], ids=["game", "arms"])
@pytest.mark.parametrize("scale", [{"low": -7.3, "high": 1e3 / 7}, {"sigma": 30.7}], ids=str)
def test_values_leave_as_sent_and_import_to_the_same_tallies(http, labels, scale):
    rng = random.Random(0)
    study = Study(http).create(**labels, outcome=scale, algorithm="uniform")
    sent = []
    for form in range(12):
        query = study.take(max_samples=3, rater="spam" if form == 5 else "r1")
        values = [rng.uniform(-7, 1) for _ in range(query["samples"])]
        count, total, squares = len(values), sum(values), sum(value**2 for value in values)
        outcome, row = [
            ({"value": values[0]}, (1, values[0], None)),
            ({"count": count, "sum": total}, (count, total, None)),
            ({"count": count, "sum": total, "sum_of_squares": squares}, (count, total, squares)),
            ({"skip": True}, (0, 0, None)),
        ][form % 4]
        assert study.answer(query, **outcome)["status"] == "accepted"
        sent.append(row)
    assert max(count for count, *_ in sent) > 1
    void(study, rater="spam", reason="a script")
    assert [(r["count"], r["sum"], r["sum_of_squares"]) for r in records(study)] == sent
    frame = pd.read_csv(io.BytesIO(export(study)), converters={"sum": float})
    assert list(frame["sum"]) == [total for _, total, _ in sent]
    for format in FORMATS:
        copy = Study(http, format).create(**labels, outcome=scale, algorithm="uniform")
        assert counts(copy, export(study, format)) == (8, 0, 4)
        assert cells(copy) == cells(study)


@only_sqlite
def test_sum_that_rounds_past_the_range_imports_again(http):
    study, copy = Study(http).create(**ARMS), Study(http, "copy").create(**ARMS)
    assert study.answer(study.take(), count=1, sum=1 + 1e-9)["status"] == "accepted"
    assert counts(copy, export(study)) == (1, 0, 0)
    assert cells(copy) == cells(study)


@pytest.mark.slow
def test_any_labels_and_raters_come_back_through_both_formats(http):
    names = (f"study-{k}" for k in itertools.count())

    @given(st.lists(LABELS, min_size=2, max_size=8, unique=True), st.sampled_from(["duel", "arms"]))
    @example(AWKWARD, "duel")
    @example(AWKWARD, "arms")
    @settings(
        max_examples=12, suppress_health_check=list(HealthCheck), phases=set(Phase) - {Phase.shrink}
    )
    def check(labels, kind):
        fields = {"kind": kind, "options": labels, "algorithm": "uniform"}
        study = Study(http, next(names)).create(**fields)
        queries = study.ask(count=len(labels))["queries"]
        outcome = {"winner": "left"} if kind == "duel" else {"value": 0.25}
        pairs = zip(queries, labels, strict=True)
        study.tell([{"query_id": query["id"], "rater": rater, **outcome} for query, rater in pairs])
        for row in rows_of(export(study)):
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row.values())
        for format in FORMATS:
            copy = Study(http, next(names)).create(**fields)
            assert counts(copy, export(study, format)) == (len(labels), 0, 0)
            assert cells(copy) == cells(study)
            assert raters(copy) == dict.fromkeys(labels, 1)

    check()


@only_sqlite
def test_spreadsheet_sees_text_and_the_right_item(study):
    def set_items(*ids):
        items = [{"id": id_, "prompt": id_, "contents": {"=a": "1", "茶": "2"}} for id_ in ids]
        body(study.http.put(f"{study.url}/items", json={"items": items}))

    study.create(kind="duel", options=["=a", "茶"])
    set_items(*(f"old {k}" for k in range(500)))
    study.answer(study.take(), skip=True)
    set_items(*(f"+{k}" for k in range(250)))
    queries = study.ask(count=8, rater="@r")["queries"]
    study.tell([{"query_id": query["id"], "winner": "tie"} for query in queries])
    void(study, rater="@r", reason="-SUM(A1)")
    response = study.http.get(f"{study.url}/export")
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    assert response.headers["content-disposition"] == 'attachment; filename="study.csv"'
    assert response.content.startswith(b"\xef\xbb\xbfoutcome_id,")
    skip, *rows = rows_of(response.content)
    assert [row["item"] for row in [skip, *rows]] == ["", *(f"'{q['item']['id']}" for q in queries)]
    texts = {row[column] for row in rows for column in ("left", "right", "rater", "void_reason")}
    assert texts == {"'=a", "茶", "'@r", "'-SUM(A1)"}


@only_sqlite
def test_export_is_of_the_moment_that_it_began(study):
    study.create(**DUEL).play(first_wins, rounds=3)
    expected = export(study)
    chunks = export_log(study.http.app.state.experiments, study.name, "csv")
    change_options(study, add=["d"])
    study.play(first_wins, rounds=3)
    void(study, outcomes=[rows_of(expected)[0]["outcome_id"]], reason="a slip")
    assert b"".join(chunks) == expected != export(study)


@only_sqlite
@pytest.mark.parametrize("format", FORMATS)
def test_export_that_fails_midway_cannot_be_read(study, monkeypatch, format):
    monkeypatch.setattr("psne_service.live.experiments.STEPS_AT_ONCE", 1)
    counts(study.create(**DUEL), as_csv(made_up_votes(1500)))
    chunks = export_log(study.http.app.state.experiments, study.name, format)
    received = [next(chunks)]
    study.http.delete(study.url)
    with pytest.raises(NoSuchExperimentError):
        received.extend(chunks)
    partial = send(study.create(**DUEL), b"".join(received), skip_invalid=True)
    assert refusal(partial, 422).startswith("line 100")


@only_sqlite
def test_mistakes_are_refused_before_anything_is_streamed(study):
    refusal(study.http.get(f"{study.url}/export"), 404)
    study.create(**DUEL)
    assert "format" in refusal(study.http.get(f"{study.url}/export?format=xlsx"), 422)
    assert counts(study, export(study)) == (0, 0, 0)
