"""No vote is counted twice, and none is taken for another."""

import gzip
import io
import json
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import openpyxl
import pytest
from psne_service.usecases import amendments

from tests.support.api import ARMS, DUEL, Study, first_wins, refusal
from tests.support.databases import dump, only_sqlite
from tests.support.transfers import (
    answered,
    as_csv,
    change_options,
    counts,
    export,
    logged_votes,
    made_up_votes,
    rows_of,
    send,
    void,
)

VOTES = made_up_votes(120)


def workbook(**sheets):
    book, saved = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, votes in sheets.items():
        sheet = book.create_sheet(title)
        for row in [("left", "right", "winner"), *votes]:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def after_staging(monkeypatch, action):
    """Acts between an import's reading of its file and its taking of the lock."""
    stage = amendments.StagedFile

    def stage_and_act(*arguments):
        staged = stage(*arguments)
        action()
        return staged

    monkeypatch.setattr(amendments, "StagedFile", stage_and_act)


def test_same_votes_in_any_format_count_once(study, start, database):
    assert counts(study.create(**DUEL), as_csv(VOTES)) == (120, 0, 0)
    before, restarted = dump(database), Study(start())
    arena = {"left": "model_a", "right": "model_b", "tie": "tie"}
    for content in [
        as_csv(VOTES),
        as_csv(VOTES, ("Left ", "RIGHT", "Winner"), delimiter=";").encode("utf-16"),
        gzip.compress(as_csv(VOTES, delimiter="\t").encode()),
        json.dumps([{"model_a": a, "model_b": b, "winner": arena[w]} for a, b, w in VOTES]),
        workbook(votes=VOTES),
    ]:
        assert counts(restarted, content) == (0, 120, 0)
    assert dump(database) == before


@only_sqlite
def test_values_count_once_however_they_are_written(study):
    assert counts(study.create(**ARMS), "option,value\nx,0.5\ny,1\ny,0\n") == (3, 0, 0)
    assert counts(study, "option;value\nx;0,50\ny;1,0\ny;-0\n") == (0, 3, 0)
    assert counts(study, "option,count,sum\nx,1,5e-1\ny,1,1\ny,1,0\n") == (0, 3, 0)


@pytest.mark.parametrize("has_ids", [False, True])
def test_imports_that_race_on_two_servers_count_once(study, start, monkeypatch, has_ids):
    content = as_csv(VOTES)
    if has_ids:
        counts(source := Study(study.http, "source").create(**DUEL), content)
        content = export(source)
    rivals = [study.create(**DUEL), Study(start())]
    after_staging(monkeypatch, Barrier(2, timeout=60).wait)
    with ThreadPoolExecutor() as pool:
        replies = sorted(pool.map(counts, rivals, [content] * 2))
    assert replies == [(0, 120, 0), (120, 0, 0)]
    assert logged_votes(study) == Counter(VOTES)


@only_sqlite
def test_import_does_not_reach_a_new_experiment_of_the_same_name(study, monkeypatch):
    def replace_it():
        study.http.delete(study.url)
        study.create(kind="duel", options=["c", "b", "a"])

    after_staging(monkeypatch, replace_it)
    assert "created again" in refusal(send(study.create(**DUEL), as_csv(VOTES)), 409)
    assert answered(study) == 0


@only_sqlite
def test_grown_file_adds_only_its_new_rows(study):
    study.create(**DUEL)
    for size, expected in [(30, (30, 0)), (80, (50, 30)), (120, (40, 80)), (80, (0, 80))]:
        assert counts(study, as_csv(VOTES[:size])) == (*expected, 0)
    assert logged_votes(study) == Counter(VOTES)
    assert len({row["outcome_id"] for row in rows_of(export(study))}) == 120


@only_sqlite
def test_skipped_votes_go_in_once_their_option_is_added(study):
    votes = made_up_votes(90, options="abcd")
    lacking = sum("d" in vote for vote in votes)
    study.create(**DUEL)
    assert counts(study, as_csv(votes), skip_unknown=True) == (90 - lacking, 0, lacking)
    change_options(study, add=["d"])
    assert counts(study, as_csv(votes)) == (lacking, 90 - lacking, 0)
    assert counts(study, as_csv(votes)) == (0, 90, 0)
    assert logged_votes(study) == Counter(votes)


@only_sqlite
def test_file_that_may_repeat_votes_is_refused(study):
    header = ("left", "right", "winner", "who")
    first = as_csv([(*vote, "r1") for vote in VOTES], header)
    counts(study.create(**DUEL), first)
    for content, flags, likeness in [
        (as_csv(sorted(VOTES)), {}, "another order"),
        (as_csv(sorted(VOTES) + made_up_votes(5, seed=1)), {}, "another order"),
        (as_csv(VOTES[:100]), {}, "edited or cut short"),
        (as_csv(VOTES[:90] + VOTES[91:] + made_up_votes(5, seed=1)), {}, "edited or cut short"),
        (first, {"rater": "who"}, "other flags"),
    ]:
        assert likeness in refusal(send(study, content, **flags), 422)
    assert answered(study) == 120


@only_sqlite
def test_different_files_are_not_taken_for_each_other(study):
    run, header = [("a", "b", "left")] * 100, ("left", "right", "winner", "rater")
    sheets = workbook(monday=made_up_votes(10, seed=2), tuesday=made_up_votes(10, seed=3))
    numbered = "outcome_id,left,right,left_wins,ties,right_wins\n1,{},c,1,0,0\n".format
    study.create(**DUEL)
    for content, flags in [
        (as_csv([*run, ("a", "c", "left")]), {}),
        (as_csv([*run, ("a", "c", "tie")]), {}),
        (as_csv([("b", "c", "tie", "r1")], header), {}),
        (as_csv([("b", "c", "tie", "r2")], header), {}),
        (sheets, {"sheet": "monday"}),
        (sheets, {"sheet": "tuesday"}),
        (numbered("a"), {}),
        (numbered("b"), {}),
    ]:
        assert counts(study, content, **flags)[1:] == (0, 0)


@only_sqlite
def test_batch_names_tell_equal_files_apart(study):
    study.create(**DUEL)
    imported = [counts(study, as_csv(VOTES), batch=day)[0] for day in ("mon", "tue", "mon", "tue")]
    assert imported == [120, 120, 0, 0]
    assert len({row["outcome_id"] for row in rows_of(export(study))}) == 240


def test_export_adds_nothing_to_its_own_experiment(study):
    study.create(**DUEL).play(first_wins, rounds=2, count=3)
    counts(study, as_csv(VOTES))
    total, exported = answered(study), export(study)
    assert counts(study, exported) == counts(study, export(study, "jsonl")) == (0, total, 0)
    void(study, outcomes=[rows_of(exported)[-1]["outcome_id"]], reason="a slip")
    assert counts(study, exported) == (0, total, 0)
    assert answered(study) == total - 1


@only_sqlite
def test_outcomes_are_known_through_overlapping_and_onward_exports(http):
    source, copy, twin = (Study(http, name).create(**DUEL) for name in ("source", "copy", "twin"))
    for each in (source, twin):
        each.play(first_wins, rounds=4)
    early = export(source, "jsonl")
    source.play(first_wins, rounds=3)
    newest_first = b"".join(export(source, "jsonl").splitlines(keepends=True)[::-1])
    assert counts(copy, early + early) == (4, 4, 0)
    assert counts(copy, newest_first) == (3, 4, 0)
    # The twin's votes are the same as the source's first four, but they are other outcomes.
    assert counts(copy, export(twin)) == (4, 0, 0)
    assert counts(source, export(copy)) == (4, 7, 0)


@only_sqlite
def test_file_is_known_after_coming_in_through_an_export(http):
    first, second = (Study(http, name).create(**DUEL) for name in ("first", "second"))
    counts(first, as_csv(VOTES))
    counts(second, export(first))
    assert counts(second, as_csv(VOTES)) == (0, 120, 0)


SHEET = ("left", "right", "winner", "rater", "vote_id")


def days_of_votes(days=3, size=45):
    votes = made_up_votes(days * size, options="ab", seed=5)
    rows = [(*vote, f"r{k % 3}", f"v{k}") for k, vote in enumerate(votes)]
    return [rows[: size * day] for day in range(1, days + 1)]


def by_rater(rows):
    return sorted(rows, key=lambda row: row[3])


def shuffled(rows):
    return random.Random(len(rows)).sample(rows, len(rows))


@pytest.mark.parametrize(
    ("arrange", "width"),
    [(reversed, 5), (by_rater, 5), (shuffled, 5), (reversed, 4), (reversed, 3)],
)
def test_sheet_that_grows_anywhere_adds_only_its_new_rows(study, arrange, width):
    study.create(**DUEL)
    for day, rows in enumerate(days := days_of_votes()):
        sheet = as_csv([row[:width] for row in arrange(rows)], SHEET[:width])
        assert counts(study, sheet) == (45, 45 * day, 0)
    assert counts(study, sheet) == (0, 135, 0)
    assert logged_votes(study) == Counter(row[:3] for row in days[-1])


@only_sqlite
def test_grown_sheet_whose_new_rows_cannot_be_told_is_refused(http):
    first, second, _ = days_of_votes()

    edited = [("a", "b", "left" if second[0][2] == "tie" else "tie", *second[0][3:]), *second[1:]]

    def without_ids(rows):
        return as_csv([row[:4] for row in by_rater(rows)], SHEET[:4])

    for name, old, new in [
        ("edited", as_csv(first, SHEET), as_csv(shuffled(edited), SHEET)),
        ("renamed", as_csv(first, (*SHEET[:3], "who", SHEET[4])), as_csv(second[::-1], SHEET)),
        ("blocks", without_ids(first), without_ids(second)),
    ]:
        counts(study := Study(http, name).create(**DUEL), old)
        assert "some or all of the 45 votes" in refusal(send(study, new), 422)
        assert answered(study) == 45


@only_sqlite
@pytest.mark.parametrize("spare", [None, "constant", "row number"])
def test_days_that_hold_each_others_rows_by_chance_all_count(study, spare):
    study.create(**DUEL)
    for day, size in enumerate([20, 45, 200, 45, 400]):
        votes = made_up_votes(size, options="ab", seed=day)
        rows = [(*vote, k * (spare == "row number")) for k, vote in enumerate(votes)]
        sheet = as_csv(rows, (*SHEET[:3], "note")) if spare else as_csv(votes)
        assert counts(study, sheet) == (size, 0, 0)
