"""`python -m tests.saved.make` saves a database of the current schema, for later releases to open.

VERSION.sql.gz is a dump of it. VERSION.json holds what its raters knew: how many of their
samples had been acknowledged, and the queries that they still held.
"""

import gzip
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi.testclient import TestClient
from psne_service.app import create_app
from psne_service.store import migrate

from psne.samplers import SAMPLERS
from tests.saved import amended, imported, periodic, questions
from tests.saved.raters import FOLDER, NOW, rate
from tests.support.api import ARMS, DUEL, Study
from tests.support.databases import dump
from tests.support.keys import new_key

GAME = {"kind": "game", "rows": ["a", "b"], "columns": ["y", "z"]}
EXPERIMENTS = {
    # findpsne needs millions of samples, which come as aggregates.
    **{
        name: {**GAME, "algorithm": name, "budget": None if name == "findpsne" else 200}
        for name in SAMPLERS
    },
    "arms": {**ARMS, "outcome": {"sigma": 1}},
}


def leave_running(study, size=1):
    """With answers, a skip and open queries."""
    study.play(rate, rounds=3, count=2, max_samples=size)
    study.answer(study.take(), skip=True)
    answered = study.status()["samples"]["answered"]
    held = study.ask(count=2, max_samples=size)["queries"]
    assert held, f"{study.name} has no open query"
    return {"answered": answered, "held": held}


def leave_running_long(study):
    """Long enough that its first queries, one still open, have reached every table."""
    early = study.take()
    study.play(lambda _: {"winner": "tie"}, rounds=6, count=100)
    known = leave_running(study)
    return {**known, "held": [early, *known["held"]]}


def leave_amended(study):
    owned = amended.amend(study)
    return {**leave_running(study), **owned}


def main():
    version = migrate.versions()[0]
    file = FOLDER / f"{version}.sql.gz"
    if file.exists():
        sys.exit(f"{file} exists; delete it first, but only if its version was never released")
    with TemporaryDirectory() as folder:
        database = Path(folder, "psne.db")
        with TestClient(create_app(str(database), clock=lambda: NOW), "http://127.0.0.1") as http:
            known = {
                name: leave_running(Study(http, name).create(**settings))
                for name, settings in EXPERIMENTS.items()
            }
            known["batches"] = leave_running(Study(http, "batches").create(**ARMS), size=2)
            periodic.start(Study(http, periodic.NAME))
            imported.start(Study(http, imported.NAME))
            known[periodic.NAME] = known[imported.NAME] = {}
            known[questions.NAME] = questions.start(http)
            known["duel"] = leave_running_long(Study(http, "duel").create(**DUEL))
            known[amended.NAME] = leave_amended(Study(http, amended.NAME))
        known[amended.NAME]["key"] = new_key(database, "admin")
        file.write_bytes(gzip.compress("\n".join(dump(database)).encode(), mtime=0))
    (FOLDER / f"{version}.json").write_text(json.dumps(known) + "\n", encoding="utf-8")
    print(f"Saved {file}")


if __name__ == "__main__":
    main()
