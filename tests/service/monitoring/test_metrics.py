import json
import os
import shutil
import signal

import httpx
import pytest
from psne_service.errors import UnavailableError
from psne_service.monitoring import metrics

from tests.support.api import DUEL
from tests.support.databases import only_sqlite
from tests.support.servers import STARTUP_SECONDS, Server, wait_until
from tests.support.watching import Watched, ended, scrape

ONE = "/v1/experiments/{name}"


def rises(before, after):
    """Apps in one process share their counters."""
    changes = {series: value - before.get(series, 0) for series, value in after.items()}
    return {series: change for series, change in changes.items() if change}


def test_work_is_counted(allow_loopback, http, clock, receiver, deliver):
    study = Watched(http)
    before = scrape(study.http)
    study.create(**DUEL, budget=2, lease_seconds=10)
    study.take()
    clock.now += 10
    first, second = study.take(), study.take()
    for outcome in ({"value": 1}, {"winner": "left"}, {"winner": "left"}, {"winner": "tie"}):
        study.answer(first, **outcome)
    study.answer({"id": "unknown"}, winner="left")
    study.answer(second, winner="left")
    Watched(study.http, "idle").create(**DUEL)
    ended(study.http, receiver.url, "told")
    deliver()
    ended(study.http, receiver.url, "untold")

    risen = rises(before, scrape(study.http))
    assert {series: n for series, n in risen.items() if "request" not in series[0]} == {
        ("psne_queries_issued_total",): 3,
        ("psne_queries_expired_total",): 1,
        ("psne_outcomes_total", "accepted"): 2,
        ("psne_outcomes_total", "invalid"): 1,
        ("psne_outcomes_total", "duplicate"): 1,
        ("psne_outcomes_total", "conflict"): 1,
        ("psne_outcomes_total", "unknown_query"): 1,
        ("psne_verdicts_total", "budget_exhausted"): 1,
        ("psne_verdicts_total", "cancelled"): 2,
        ("psne_webhook_attempts_total", "delivered"): 1,
        ("psne_webhooks_pending",): 1,
        ("psne_experiments", "running"): 1,
        ("psne_experiments", "budget_exhausted"): 1,
        ("psne_experiments", "cancelled"): 2,
    }
    assert risen["psne_requests_total", "POST", f"{ONE}/outcomes", "200"] == 6
    assert risen["psne_request_duration_seconds_count", "POST", f"{ONE}/queries"] == 3


@only_sqlite
def test_callers_cannot_add_series(http):
    before = scrape(http)
    for n in range(5):
        Watched(http, f"mine-{n}").create(kind="duel", options=["mine", "b"]).ask(rater="mine")
        http.get(f"/v1/experiments/mine-too-{n}")
        http.get(f"/mine-{n}")
        http.request(f"MINE{n}", "/mine")
    after = scrape(http)
    assert "mine" not in str(after).lower()
    risen = rises(before, after)
    assert risen["psne_requests_total", "GET", ONE, "404"] == 5
    assert risen["psne_requests_total", "GET", "other", "404"] == 5
    assert risen["psne_requests_total", "other", "other", "404"] == 5


@only_sqlite
def test_crash_is_counted_and_logged_as_a_500(start, monkeypatch, caplog):
    http = start(raise_server_exceptions=False)
    before = scrape(http)
    monkeypatch.setattr(http.app.state.experiments.database, "check_health", lambda: 1 / 0)
    assert http.get("/healthz").status_code == 500
    assert rises(before, scrape(http))["psne_requests_total", "GET", "/healthz", "500"] == 1
    [record] = [record for record in caplog.records if record.levelname == "ERROR"]
    assert (record.event["route"], record.event["status"]) == ("/healthz", 500)


@only_sqlite
def test_counters_are_served_while_the_database_is_away(http, monkeypatch):
    def away(_transaction):
        raise UnavailableError

    assert scrape(http)["psne_database_up",] == 1
    monkeypatch.setattr(metrics, "take_census", away)
    found = scrape(http)
    assert found["psne_database_up",] == 0
    assert ("psne_queries_issued_total",) in found
    assert ("psne_experiments", "running") not in found


@pytest.mark.slow
def test_workers_counts_are_summed(sqlite_file, tmp_path):
    log = tmp_path / "log"
    variables = {"PSNE_WORKERS": "2", "PSNE_LOG_REQUESTS": "1", "TMPDIR": str(tmp_path)}

    def workers_that_served():
        lines = map(json.loads, log.read_text().split("\n")[:-1])
        return {line["pid"] for line in lines if line.get("route") == f"{ONE}/queries"}

    def ask_until_both_have_served():
        issued.append(study.take())
        return len(workers_that_served()) == 2

    with (
        log.open("w") as stderr,
        Server(sqlite_file, stderr=stderr, **variables) as server,
        server.http(limits=httpx.Limits(max_keepalive_connections=0)) as http,
    ):
        study, issued = Watched(http).create(**DUEL, algorithm="uniform"), []
        wait_until(ask_until_both_have_served)
        found = scrape(http)
        assert found["psne_queries_issued_total",] == len(issued)
        assert found["psne_experiments", "running"] == 1

        assert len(list(tmp_path.glob("psne-metrics-*"))) == 1
        server.process.terminate()
        server.process.wait(STARTUP_SECONDS)
    assert list(tmp_path.glob("psne-metrics-*")) == []


@pytest.mark.slow
def test_counts_and_workers_outlive_a_cleaning_of_the_temporary_folder(sqlite_file, tmp_path):
    log, temporary = tmp_path / "log", tmp_path / "temporary"
    temporary.mkdir()

    def workers():
        lines = map(json.loads, log.read_text().split("\n")[:-1])
        return [line["pid"] for line in lines if line.get("event") == "start"]

    with (
        log.open("w") as stderr,
        Server(sqlite_file, stderr=stderr, PSNE_WORKERS="2", TMPDIR=str(temporary)) as server,
        server.http(limits=httpx.Limits(max_keepalive_connections=0)) as http,
    ):
        wait_until(lambda: len(workers()) == 2)
        study = Watched(http).create(**DUEL, algorithm="uniform")
        study.ask(count=5)
        [seal] = temporary.glob("*/whole")
        # The parent has seen every file once it has sealed the folder twice more.
        for _ in range(2):
            seal.unlink()
            wait_until(seal.exists)
        shutil.rmtree(seal.parent.rename(tmp_path / "removed"))
        assert scrape(http)["psne_queries_issued_total",] == 5

        os.kill(workers()[0], signal.SIGKILL)
        wait_until(lambda: len(workers()) == 3)
        for _ in range(10):
            study.take()
        wait_until(lambda: scrape(http)["psne_queries_issued_total",] == 15)
