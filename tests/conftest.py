import os
import secrets
from pathlib import Path

import pytest
from hypothesis import settings

import psne

from .servers import Server

settings.register_profile("repeatable", derandomize=True, deadline=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def data_folder():
    """Real data that the project may not ship: `matrices/` and `logs/`."""
    name = os.environ.get("PSNE_DATA")
    if not name:
        pytest.skip("set PSNE_DATA to the folder of real data to run this test")
    if not Path(name).is_dir():
        pytest.fail(f"PSNE_DATA is {name!r}, which is not a folder")
    return Path(name)


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """A real server that many tests share, each under names of its own."""
    with Server(tmp_path_factory.mktemp("shared") / "psne.db") as server:
        yield server.url


@pytest.fixture
def client(server_url):
    with psne.Client(server_url, retry_seconds=0) as client:
        yield client


@pytest.fixture
def fresh_name():
    return f"test-{secrets.token_hex(6)}"
