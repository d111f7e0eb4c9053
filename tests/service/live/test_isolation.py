"""One experiment cannot stop the others."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from psne_service.live import experiments
from psne_service.store import backlog, cells, reservations

from psne.ledger import amend, periods
from tests.support.api import ALL, DUEL, Study, body, first_wins, refusal
from tests.support.databases import remember, sql


@pytest.fixture
def pair(study, clock):
    """`study`, with an answer and a lease that has run out, beside `other`."""
    study.create(**DUEL, lease_seconds=10).play(first_wins, rounds=1)
    study.take()
    Study(study.http, "other").create(**DUEL)
    clock.now += 10


def rewrite_settings(database, old, new):
    sql(
        database,
        f"UPDATE settings SET requested = replace(requested, '{old}', '{new}') "
        "WHERE experiment_id = (SELECT id FROM experiments WHERE name = 'study')",
    )


def names_listed(http):
    assert "other" in http.get("/").text
    return [each["name"] for each in body(http.get(ALL))["experiments"]]


@pytest.mark.usefixtures("pair")
def test_experiment_past_todays_limits_is_finished(database, start):
    rewrite_settings(database, '"a"', f'"{"a" * 300}"')
    study = Study(start())
    assert names_listed(study.http) == ["other", "study"]
    body(study.http.post(f"{study.url}/options", json={"add": ["d"]}))
    study.play(first_wins, count=10)
    assert study.status()["answer"]["winner"] == "a" * 300
    assert study.http.get("/experiments/study").status_code == 200


@pytest.mark.usefixtures("pair")
def test_unreadable_experiment_is_listed_and_can_be_deleted(database, start):
    rewrite_settings(database, '"auto"', '"forgotten"')
    study = Study(start())
    assert names_listed(study.http) == ["other", "study"]
    assert "cannot read" in refusal(study.http.get(study.url), 500)
    assert study.http.delete(study.url).status_code == 204
    assert names_listed(study.http) == ["other"]


@pytest.fixture
def during_import(monkeypatch):
    """Runs an action inside the next import, after some of its steps are written."""
    monkeypatch.setattr(reservations, "_CHARACTERS_AT_ONCE", 1)
    end_import, actions = amend.end_import, []

    def interrupted(*arguments):
        while actions:
            actions.pop()()
        return end_import(*arguments)

    monkeypatch.setattr(amend, "end_import", interrupted)
    return actions.append


def import_ties(study):
    return study.http.post(
        f"{study.url}/imports", content="left,right,winner\n" + "a,b,tie\n" * 2500
    )


def exported(study):
    return study.http.get(f"{study.url}/export").text.count("\n") - 1


@pytest.mark.usefixtures("pair")
def test_import_keeps_only_its_own_writers_waiting(
    study, start, during_import, monkeypatch, clock, database
):
    monkeypatch.setattr(experiments, "PATIENCE_SECONDS", 0)
    replica, held = Study(start()), study.take()

    def work_beside_it():
        assert sql(database, "SELECT count(*) FROM log WHERE step LIKE '%imported%'") != [(0,)]
        clock.now += 10
        for each in (study, replica):
            Study(each.http, "other").play(first_wins, rounds=1)
            assert names_listed(each.http) == ["other", "study"]
            assert each.status()["samples"]["answered"] == exported(each) == 1
            assert "busy" in refusal(each.http.post(f"{each.url}/queries"), 503)

    during_import(work_beside_it)
    assert body(import_ties(study))["imported"] == 2500
    assert replica.answer(held, winner="tie")["status"] == "accepted"
    for each in (study, replica):
        assert each.status()["samples"]["answered"] == exported(each) == 2502


def test_writer_waits_for_an_import_to_end(study, start, during_import):
    replica, held, told = Study(start()), study.create(**DUEL).take(), []
    with ThreadPoolExecutor() as pool:
        during_import(lambda: told.append(pool.submit(replica.answer, held, winner="tie")))
        body(import_ties(study))
        assert told[0].result()["status"] == "accepted"
    assert study.status()["samples"]["answered"] == 2501


def test_import_that_falls_silent_is_dropped_whole(study, start, during_import, monkeypatch):
    monkeypatch.setattr(reservations, "_SECONDS", 0)
    replica, held = Study(start()), study.create(**DUEL).take()
    during_import(lambda: replica.answer(held, winner="tie"))
    refusal(import_ties(study), 503)
    for each in (study, replica):
        assert each.status()["samples"]["answered"] == exported(each) == 1
    assert body(import_ties(study))["imported"] == 2500


def test_import_fails_if_a_failover_loses_some_of_its_steps(study, database, monkeypatch):
    monkeypatch.setattr(reservations, "_CHARACTERS_AT_ONCE", 1)
    monkeypatch.setattr(reservations, "_SECONDS", 0)
    study.create(**DUEL)
    write, moments = reservations.Reservation.write, []

    def write_and_lose_the_second(*arguments, **options):
        write(*arguments, **options)
        moments.append(remember(database))
        if len(moments) == 2:
            moments[0]()

    monkeypatch.setattr(reservations.Reservation, "write", write_and_lose_the_second)
    refusal(import_ties(study), 503)
    study.play(first_wins, rounds=1)
    assert study.status()["samples"]["answered"] == exported(study) == 1


def test_cells_in_blocks_and_in_rows_load_as_one(study, start, database, monkeypatch):
    monkeypatch.setattr(backlog, "_MOST_CELLS", 2)
    monkeypatch.setattr(cells, "_IN_A_BLOCK", 2)
    study.create(kind="duel", options=list("abcde")).take()
    votes = "left,right,winner\na,b,left\nc,a,left\nb,c,tie\nd,a,right\n"
    body(study.http.post(f"{study.url}/imports", content=votes))
    assert sql(database, "SELECT count(*) FROM cells") == [(0,)]
    body(study.http.post(f"{study.url}/imports", content="left,right,winner\nb,a,tie\nd,e,left"))
    assert sql(database, "SELECT count(*) FROM cells") == [(2,)]
    body(study.http.post(f"{study.url}/options", json={"retire": ["c"]}))
    fresh = Study(start())
    assert fresh.status() == study.status()
    found = body(fresh.http.get(f"{study.url}/cells"))["cells"]
    assert {(c["left"], c["right"]): c["mean"] for c in found if c["samples"]}.items() >= {
        ("a", "b"): 0.75,
        ("a", "d"): 1,
        ("d", "e"): 1,
    }.items()


def day(name, old, new):
    each = (("old", old), ("new", new))
    return {"period": name, "totals": [{"option": o, "count": 1000, "sum": s} for o, s in each]}


@pytest.fixture
def shop(study, monkeypatch):
    """`study` goes by periods and counts as long. `other` is a duel."""
    monkeypatch.setattr(experiments, "_TOTALS_IN_A_TRANSACTION", 1)
    study.create(kind="arms", options=["old", "new"], periods=True)
    Study(study.http, "other").create(**DUEL)
    body(study.http.post(f"{study.url}/periods", json={"periods": [day("mon", 50, 150)]}))
    return study


def test_split_and_other_experiments_answer_during_a_long_restatement(shop, start, monkeypatch):
    report_list, seen = periods.report_list, []

    def interrupted(*arguments):
        with ThreadPoolExecutor(1) as pool:
            seen.append(body(pool.submit(shop.http.get, f"{shop.url}/split").result()))
            seen.append(pool.submit(Study(shop.http, "other").take).result())
        return report_list(*arguments)

    monkeypatch.setattr(periods, "report_list", interrupted)
    restated = {"periods": [day("mon", 50, 51)], "replace": True}
    status = body(shop.http.post(f"{shop.url}/periods", json=restated))
    assert ([each["share"] for each in seen[0]["shares"]], bool(seen[1])) == ([0, 1], True)
    assert (status["state"], status["changes"]) == ("running", 1)
    assert Study(start()).status() == status
    assert [each["share"] for each in body(shop.http.get(f"{shop.url}/split"))["shares"]] == [
        0.5
    ] * 2


def test_refused_long_change_leaves_the_experiment_free(shop):
    url = f"{shop.url}/periods"
    assert "replace" in refusal(shop.http.post(url, json={"periods": [day("mon", 1, 2)]}), 409)
    body(shop.http.post(f"{shop.url}/options", json={"add": ["third"]}))
    assert body(shop.http.delete(f"{url}/mon"))["samples"]["answered"] == 0
    assert len(body(shop.http.get(f"{shop.url}/split"))["shares"]) == 3


def test_split_that_is_stored_for_another_moment_is_not_served(shop, database):
    sql(database, "UPDATE pages SET page = replace(page, 'identified', 'paused')")
    assert body(shop.http.get(f"{shop.url}/split"))["state"] == "paused"
    sql(database, "UPDATE experiments SET stamp = 7")
    assert body(shop.http.get(f"{shop.url}/split"))["state"] == "identified"
