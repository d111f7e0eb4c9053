"""The steps of docs/guides/operations.md, run as they are written."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest
from psne_service.store import Database
from psne_service.store.copying import copy

from tests.project.test_containers import POSTGRES
from tests.project.test_docs import ROOT, SNIPPET, read
from tests.saved.raters import FOLDER
from tests.support import databases
from tests.support.api import DUEL, Study, first_wins
from tests.support.clusters import Cluster, program
from tests.support.servers import Server, environment

pytestmark = pytest.mark.slow

# There is no Docker engine here. What would run in PostgreSQL's container runs beside the test's.
DOCKER = 'docker() { if [ "$2" = exec ]; then shift 4; "$@"; fi; }'


def steps(heading):
    section = (
        read(ROOT / "docs/guides/operations.md").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    )
    return [code for _, code in SNIPPET.findall(section)]


@pytest.fixture
def shell(tmp_path):
    def shell(code, *folders, **variables):
        path = os.pathsep.join(
            map(str, [Path(sys.executable).parent, *folders, os.environ["PATH"]])
        )
        inside = environment(PATH=path, **variables)
        subprocess.run(["sh", "-ec", f"{DOCKER}\n{code}"], cwd=tmp_path, env=inside, check=True)

    return shell


def carry_on(shell, heading, new, status, held):
    """The test starts the last step's server itself, on a free port."""
    [code] = steps(heading)
    copying, serving = code.splitlines()
    assert serving == 'psne serve --database "$NEW"'
    shell(copying, NEW=str(new))
    with Server(new) as server, server.http() as http:
        study = Study(http)
        assert study.status() == status
        assert study.answer(held, **first_wins(held))["status"] == "accepted"
        study.play(first_wins, count=10)
        assert study.status()["answer"]["winner"] == "a"
        assert Study(http, "new").create(**DUEL).take()


def test_backup_twice_and_restore(shell, database, tmp_path):
    [back_up] = steps("Back up")
    with Server(database) as server, server.http() as http:
        study = Study(http).create(**DUEL)
        for _ in range(2):
            study.play(first_wins, rounds=2)
            held = study.take()
            shell(back_up, PSNE_DATABASE=str(database))
        status = study.status()
    carry_on(shell, "Restore", tmp_path / "restored.db", status, held)


def test_move_to_postgresql(shell, sqlite_file, postgres_url):
    with Server(sqlite_file) as server, server.http() as http:
        study = Study(http).create(**DUEL)
        study.play(first_wins, rounds=3)
        held, status = study.take(), study.status()
    carry_on(shell, "Move to PostgreSQL", postgres_url, status, held)


@pytest.mark.usefixtures("postgres_server")
def test_compose_restore_undoes_an_upgrade_and_fills_an_empty_database(
    shell, sqlite_file, tmp_path
):
    back_up, restore = steps("Back up and restore under Compose")
    with databases.connect(sqlite_file) as connection:
        connection.executescript(gzip.decompress((FOLDER / "0002.sql.gz").read_bytes()).decode())
    with Cluster() as cluster:
        tools, user = Path(program("pg_restore")).parent, POSTGRES["environment"]["PGUSER"]
        container = {"PGHOST": "127.0.0.1", "PGPORT": str(cluster.port), "PGUSER": user}
        databases.sql(cluster.url, "CREATE DATABASE psne")
        url = f"{cluster.url.removesuffix('postgres')}psne"
        copy(str(sqlite_file), url)
        before = databases.dump(url)
        shell(back_up, tools, **container)

        for mishap in (lambda url: Database(url).close(), databases.empty):
            mishap(url)
            assert databases.dump(url) != before
            shell(restore, tools, **container)
            assert databases.dump(url) == before

        dump = tmp_path / "backup.dump"
        dump.write_bytes(dump.read_bytes()[:-2000])
        with pytest.raises(subprocess.CalledProcessError):
            shell(restore, tools, **container)
        assert databases.dump(url) == before
