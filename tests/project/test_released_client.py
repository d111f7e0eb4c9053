"""A program that worked with a release works with today's server, whichever library it has.

Each archive is `git archive COMMIT psne | xz`. It is saved, since a clone may lack that history.
"""

import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.support.keys import new_key
from tests.support.servers import Server, environment

ROOT = Path(__file__).parents[2]
SAVED = ROOT / "tests" / "saved"
PROGRAMS = {"6dfd503": "program.py", "c709843": "program_c709843.py"}


@pytest.fixture(params=PROGRAMS)
def release(request):
    return request.param


@pytest.fixture(params=["released", pytest.param("today's", marks=pytest.mark.slow)])
def library(request, release, tmp_path):
    """The folder that holds `psne/`."""
    if request.param != "released":
        return ROOT
    with tarfile.open(SAVED / f"psne-{release}.tar.xz") as archive:
        archive.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def test_program_written_against_the_release_still_works(release, library, sqlite_file, tmp_path):
    keys = [new_key(sqlite_file, role) for role in ("admin", "worker", "reader")]
    with Server(sqlite_file) as server:
        loaded = subprocess.check_output(
            [sys.executable, SAVED / PROGRAMS[release], server.url, *keys],
            cwd=tmp_path,
            env=environment(PYTHONPATH=str(library)),
            text=True,
        )
    assert {Path(file).is_relative_to(library / "psne") for file in loaded.splitlines()} == {True}
