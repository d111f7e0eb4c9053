"""`psne serve` as a person meets it."""

import signal
import socket

import httpx
import pytest
import typer
from psne_service.cli.command import Command
from psne_service.cli.serve import serve
from psne_service.config import ServerConfig
from typer.testing import CliRunner

from tests.support.servers import Server


@pytest.fixture
def failure(tmp_path, monkeypatch):
    """The one line that `serve` fails with."""
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command(cls=Command)(serve)

    def run(*arguments, **variables):
        result = CliRunner().invoke(app, arguments, env=variables)
        assert (result.exit_code, result.stdout) == (1, "")
        [line] = result.stderr.splitlines()
        return line

    return run


def test_defaults_are_those_of_the_contract(monkeypatch):
    for name in ("PSNE_HOST", "PSNE_PORT", "PSNE_DATABASE", "PSNE_WORKERS"):
        monkeypatch.setenv(name, "")
    defaults = {"host": "127.0.0.1", "port": 8000, "database": "psne.db", "workers": 1}
    assert dict(ServerConfig()) == defaults


def test_busy_port_is_explained_before_a_database_is_made(failure, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in failure(PSNE_PORT=str(taken.getsockname()[1]))
    assert not list(tmp_path.iterdir())


def test_host_beyond_loopback_is_refused_without_a_key_before_it_is_bound(failure, monkeypatch):
    monkeypatch.delattr(socket, "create_server")
    assert "psne keys create" in failure("--host", "0.0.0.0")
    assert "psne keys create" in failure(PSNE_HOST="::")


def test_bad_variable_is_explained(failure):
    assert failure(PSNE_PORT="eighty").startswith("Error: --port: ")
    assert failure(PSNE_WORKERS="0").startswith("Error: --workers: ")


def test_option_overrides_its_variable(failure):
    line = failure("--port", "0", "--database", "a/x.db", PSNE_PORT="x", PSNE_DATABASE="b/x.db")
    assert "'a/x.db'" in line


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_interrupt_leaves_one_tidy_file(sqlite_file, workers):
    with Server(sqlite_file, PSNE_WORKERS=workers) as server:
        assert httpx.get(f"{server.url}/healthz", trust_env=False, timeout=60).is_success
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0
    assert list(sqlite_file.parent.iterdir()) == [sqlite_file]
