"""A file goes in whole or not at all, and the experiment goes on from it."""

import errno
import gzip
import io
import json
import random
from collections import Counter

import openpyxl
import pytest
from psne_service.errors import UnavailableError

from psne.files.imports import limits
from tests.support.api import ARMS, DUEL, Study, body, first_wins, refusal
from tests.support.databases import dump, only_sqlite
from tests.support.transfers import (
    answered,
    as_csv,
    cells,
    change_options,
    counts,
    logged_votes,
    made_up_votes,
    send,
    void,
)


def test_every_vote_is_logged_and_outlives_the_server(study, start):
    votes = made_up_votes(2100)
    assert counts(study.create(**DUEL), as_csv(votes)) == (2100, 0, 0)
    restarted = Study(start())
    assert logged_votes(restarted) == Counter(votes)
    assert answered(restarted) == 2100
    assert cells(restarted) == cells(study)


@only_sqlite
def test_it_asks_only_for_what_is_missing(study):
    settled = [("a", "b", "left"), ("c", "a", "right")] * 100
    study.create(kind="duel", options=list("abcd"))
    assert body(send(study, as_csv(settled)))["status"]["state"] == "running"
    assert {frozenset(cell) for cell in study.play(first_wins)} == {frozenset((0, 3))}
    assert study.status()["answer"]["winner"] == "a"


@only_sqlite
@pytest.mark.parametrize(("wins", "state"), [(1200, "running"), (1500, "identified")])
def test_file_sorted_by_winner_gives_the_verdict_of_a_shuffled_one(http, wins, state):
    """Its first step alone would certify b."""
    votes = [("a", "b", "right")] * 1200 + [("a", "b", "left")] * wins
    statuses = []
    for name, rows in [("sorted", votes), ("mixed", random.Random(0).sample(votes, len(votes)))]:
        study = Study(http, name).create(kind="duel", options=["a", "b"])
        statuses.append(body(send(study, as_csv(rows)))["status"])
    assert [status["state"] for status in statuses] == [state, state]
    assert statuses[0]["rivals"] == statuses[1]["rivals"]
    assert state == "running" or statuses[0]["answer"]["winner"] == "a"


@only_sqlite
def test_imported_samples_count_towards_the_budget(study):
    reply = body(send(study.create(**DUEL, budget=10), as_csv(made_up_votes(12))))
    assert (reply["imported"], reply["status"]["state"]) == (12, "budget_exhausted")


@only_sqlite
def test_bad_file_is_refused_by_line_and_changes_nothing(http, database):
    duel, arms = Study(http, "duel").create(**DUEL), Study(http, "arms").create(**ARMS)
    good, values = as_csv(made_up_votes(1001)), "option,value\n" + "x,0.5\n" * 1001
    before = dump(database)
    for study, content, complaint in [
        (duel, good + "a,b,sideways\n", "line 1003: "),
        (duel, good + "a,z,left\ny,b,tie\n", "line 1003: the experiment does not have 'z', 'y'"),
        (duel, "left,right,winner\nA,b,left\n", "or give case=merge"),
        (duel, gzip.compress(good.encode())[:-9], "cut short"),
        (duel, values, "kind is arms, but the experiment's is duel"),
        (duel, "", "no rows"),
        (arms, values + "y,1.5\n", "line 1003: value 1.5 is outside this experiment's range"),
        (arms, "option,count,sum\nx,2,3\n", "line 2: sum 3 is impossible"),
        (arms, "option,count,sum\n" + "x,1e15,0\n" * 1001, "line 1002: these are more samples"),
    ]:
        assert complaint in refusal(send(study, content), 422)
    assert "skip_unkown: unknown field" in refusal(send(duel, good, skip_unkown=True), 422)
    form = http.post(f"{duel.url}/imports", files={"file": good})
    assert "--data-binary" in refusal(form, 422)
    assert dump(database) == before


def test_failure_under_the_lock_keeps_none_of_the_file(study, database, monkeypatch):
    def fail(*_):
        raise UnavailableError

    study.create(**DUEL)
    content, before = as_csv(made_up_votes(1500)), dump(database)
    with monkeypatch.context() as patch:
        patch.setattr("psne_service.usecases.amendments.add_import", fail)
        refusal(send(study, content), 503)
    assert (answered(study), dump(database)) == (0, before)
    assert counts(study, content) == (1500, 0, 0)


@only_sqlite
def test_reply_accounts_for_every_row(study):
    content = "Our votes\nleft,right,winner\na,b,left\n\na,a,tie\nz,b,left\nb,z,tie\nb,c,?\n"
    reply = body(send(study.create(**DUEL), content, skip_unknown=True, skip_invalid=True))
    assert (reply["read"], reply["imported"], reply["skipped"]) == (5, 1, 4)
    assert [group["lines"] for group in reply["reasons"]] == [[5], [8], [6, 7]]
    assert reply["reasons"][-1]["reason"] == "the experiment does not have 'z'"
    assert sorted(group["lines"] for group in reply["ignored"]) == [[1], [4]]


@only_sqlite
def test_many_unknown_labels_are_all_counted(study):
    votes = [("a", f"other {k}", "left") for k in range(50)]
    reasons = body(send(study.create(**DUEL), as_csv(votes), skip_unknown=True))["reasons"]
    assert (len(reasons), sum(group["count"] for group in reasons)) == (21, 50)


@only_sqlite
def test_labels_match_as_the_reader_tidies_them(study):
    study.create(kind="duel", options=["GPT ", "Opus", "opus"])
    assert counts(study, "left,right,winner\nGPT ,Opus,left\n") == (1, 0, 0)
    assert counts(study, "left,right,winner\ngpt,opus,tie\n", case="merge") == (1, 0, 0)
    assert logged_votes(study) == {("GPT ", "Opus", "left"): 1, ("GPT ", "opus", "tie"): 1}
    either = send(study, "left,right,winner\ngpt,OPUS,tie\n", case="merge")
    assert "does not have 'OPUS'" in refusal(either, 422)


@only_sqlite
def test_retired_option_keeps_its_votes_and_void_rater_stays_void(study):
    study.create(**DUEL).take(rater="spam")
    void(study, rater="spam", reason="clicks at random")
    change_options(study, retire=["c"])
    content = "left,right,winner,rater\nc,a,left,r1\na,b,left,spam\n"
    assert counts(study, content) == (2, 0, 0)
    change_options(study, add=["c"])
    assert [(c["left"], c["right"]) for c in cells(study) if c["samples"]] == [("a", "c")]


@only_sqlite
def test_experiment_that_cannot_import_says_why(http):
    content = as_csv(made_up_votes(3))
    refusal(send(Study(http, "absent"), content), 404)
    stepwise = Study(http, "stepwise").create(**DUEL, algorithm="findpsne")
    assert "algorithm auto" in refusal(send(stepwise, content), 409)
    cancelled = Study(http, "cancelled").create(**DUEL)
    body(http.post(f"{cancelled.url}/cancel"))
    assert "cancelled" in refusal(send(cancelled, content), 409)


@only_sqlite
def test_file_past_a_limit_is_refused(study, monkeypatch):
    def workbook(cell):
        book, saved = openpyxl.Workbook(), io.BytesIO()
        for k in range(10):
            book.active.append(
                ["a", "b", "left", f"{k}{cell}"] if k else ["left", "right", "winner"]
            )
        book.save(saved)
        return saved.getvalue()

    study.create(**DUEL)
    monkeypatch.setattr(limits, "MOST_BYTES", 100_000)
    monkeypatch.setattr(limits, "MOST_ROWS", 200)
    large, header = b"x" * 100_001, "left,right,winner\n"
    refusal(send(study, large), 413)
    refusal(send(study, iter([large])), 413)
    for content, complaint in [
        (gzip.compress(large), "over 100,000 bytes"),
        (workbook("x" * 30_000), "over 100,000 bytes"),
        (as_csv(made_up_votes(201)), "over 200 rows"),
        (header + "a,a,tie\n" * 201, "over 200 rows"),
        (header + "a,b,sideways\n" * 400, "over 200 rows"),
        (gzip.compress(b'""' + b"\r" * 2001), "over 2,000 lines"),
    ]:
        assert complaint in refusal(send(study, content), 422)
    assert counts(study, as_csv(made_up_votes(200))) == (200, 0, 0)


@only_sqlite
def test_file_may_be_larger_than_other_bodies(study):
    wide = [(*vote, "x" * 900_000) for vote in made_up_votes(10)]
    content = as_csv(wide, ("left", "right", "winner", "conversation"))
    assert counts(study.create(**DUEL), content) == (10, 0, 0)


@only_sqlite
def test_full_temporary_folder_is_named(study, monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("psne_service.usecases.amendments.TemporaryFile", full)
    assert "temporary folder" in refusal(send(study.create(**DUEL), "x"), 507)


@only_sqlite
def test_real_battles_give_their_published_counts(study, data_folder):
    content = (data_folder / "logs" / "arena_hard_battles.jsonl").read_bytes()
    battles = list(map(json.loads, content.splitlines()))
    models = sorted({battle[side] for battle in battles for side in ("model_a", "model_b")})
    assert counts(study.create(kind="duel", options=models), content) == (1808, 0, 103)
