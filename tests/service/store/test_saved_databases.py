"""What an earlier release stored, this one opens and finishes."""

import gzip
import json

import pytest
from psne_service.store import migrate
from psne_service.store.copying import copy

from psne.samplers import SAMPLERS
from tests.saved import amended, imported, periodic, questions
from tests.saved.raters import FOLDER, NOW, rate
from tests.support.api import ALL, Study, outcomes
from tests.support.databases import connect, is_sqlite, sql
from tests.support.keys import bearer
from tests.support.workers import endings

SAVED = sorted(file.stem for file in FOLDER.glob("*.json"))


def known_to_raters(version):
    return json.loads((FOLDER / f"{version}.json").read_text(encoding="utf-8"))


def test_every_schema_version_has_a_saved_database():
    assert sorted(migrate.versions()) == SAVED, "run `python -m tests.saved.make`"


def test_every_algorithm_is_in_a_saved_database():
    assert set(SAMPLERS) <= {name for version in SAVED for name in known_to_raters(version)}


@pytest.mark.parametrize("version", SAVED)
def test_saved_experiments_are_finished(version, database, sqlite_file, start, clock):
    with connect(sqlite_file) as connection:
        connection.executescript(
            gzip.decompress((FOLDER / f"{version}.sql.gz").read_bytes()).decode()
        )
    if not is_sqlite(database):
        copy(str(sqlite_file), database)
    clock.now = NOW
    http = start()
    saved = known_to_raters(version)
    if amended.NAME in saved:
        assert http.get(ALL).status_code == 401
        http.headers.update(bearer(saved[amended.NAME]["key"]))
    for case in periodic, imported:
        if saved.pop(case.NAME, None) is not None:
            case.finish(Study(http, case.NAME))
    if known := saved.pop(questions.NAME, None):
        questions.finish(http, known)
    for name, known in saved.items():
        study, held = Study(http, name), known["held"]
        status = study.status()
        assert status["state"] == "running", name
        outstanding = sum(query["samples"] for query in held)
        assert status["samples"] == {"answered": known["answered"], "outstanding": outstanding}
        if name == amended.NAME:
            amended.check(study, known)
        results = study.tell(outcomes(held, rate))["results"]
        assert {result["status"] for result in results} == {"accepted"}, name

        study.play(rate, count=20, max_samples=1 if name == "duel" else 10**12)
        status = study.status()
        if status["state"] == "budget_exhausted":
            assert status["samples"]["answered"] == status["budget"], name
        else:
            assert status["state"] == "identified", name
            assert (status["answer"]["i"], status["answer"]["j"]) == (0, 0), name
    assert Study(http, "new").create(kind="arms", options=["x", "y"]).take()


def test_upgrade_finds_the_last_activity_in_the_log(sqlite_file, start_on):
    with connect(sqlite_file) as connection:
        connection.executescript(gzip.decompress((FOLDER / "0002.sql.gz").read_bytes()).decode())
        # Later steps only ask, which is no sign of life.
        connection.execute("UPDATE log SET logged_at = version")
    start_on(sqlite_file)
    [(version, active_at)] = sql(
        sqlite_file, "SELECT version, active_at FROM experiments WHERE name = 'auto'"
    )
    assert active_at == version - 1


def test_upgrade_finds_the_items_and_raters_in_the_log(sqlite_file, start_on, clock):
    with connect(sqlite_file) as connection:
        connection.executescript(gzip.decompress((FOLDER / "0002.sql.gz").read_bytes()).decode())
    clock.now, http = NOW, start_on(sqlite_file)
    http.headers.update(bearer(known_to_raters("0002")[amended.NAME]["key"]))
    study = Study(http, amended.NAME)
    rows = map(json.loads, http.get(f"{study.url}/export?format=jsonl").text.splitlines())
    counted = [r for r in rows if not r["void_reason"] and r["left_wins"] + r["right_wins"]]
    basis = study.status()["basis"]
    assert basis["items"] == len({row["item"] for row in counted} - {None}) > 0
    assert basis["raters"] == len({row["rater"] for row in counted} - {None}) > 0


def test_upgrade_gives_a_worker_at_work_time_to_go_on_and_keeps_the_rules(
    sqlite_file, start_on, clock
):
    checks = [{"better": f"sense {k}", "worse": f"noise {k}"} for k in range(2)]
    settings = json.dumps({"checks": checks, "allowed_failures": 0, "completion_code": "DONE"})
    with connect(sqlite_file) as connection:
        connection.executescript(gzip.decompress((FOLDER / "0003.sql.gz").read_bytes()).decode())
        duel = "FROM experiments WHERE name = 'duel'"
        connection.execute(f"INSERT INTO crowds SELECT id, 'token', 'secret', ? {duel}", [settings])
        for rater, progress in [("busy", "{}"), ("done", '{"state": "finished"}')]:
            connection.execute(f"INSERT INTO workers SELECT id, ?, 0, ? {duel}", [rater, progress])
    clock.now, http = NOW + 899, start_on(sqlite_file)
    http.headers.update(bearer(known_to_raters("0003")[amended.NAME]["key"]))
    study, done = Study(http, "duel"), ("finished", "not_needed", "DONE")
    assert http.get(f"{study.url}/crowd").json()["settings"]["allowed_failures"] == 0
    assert endings(study) == {"busy": ("working", None, None), "done": done}
    clock.now += 1
    assert endings(study) == {"busy": ("working", "left", None), "done": done}
