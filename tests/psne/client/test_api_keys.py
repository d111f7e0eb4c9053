import asyncio
import traceback

import pytest

import psne
from tests.psne.client.test_client import OPTIONS, later_letter
from tests.psne.simulation.instances import TEAS, write
from tests.service.cli.test_commands import run
from tests.support.keys import new_key
from tests.support.servers import Server


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server's URL, and a key of each role."""
    database = tmp_path_factory.mktemp("guarded") / "psne.db"
    keys = {role: new_key(database, role) for role in ("admin", "worker", "reader")}
    keys["limited"] = new_key(database, "worker", "mine")
    with Server(database) as server:
        yield server.url, keys


@pytest.fixture
def holder(guarded):
    url, keys = guarded
    return lambda role, kind=psne.Client: kind(url, api_key=keys[role])


def test_limited_worker_runs_the_loop_though_it_cannot_read(holder):
    created = holder("admin").duel("mine", options=OPTIONS)
    study = holder("limited").experiment("mine")
    assert created.status().queries.issued == 0
    for query in study.queries():
        query.answer(winner=later_letter(query))
    assert holder("reader").experiment("mine").status().answer.winner == "c"
    with pytest.raises(psne.PermissionDeniedError, match="role is worker"):
        study.status()
    with pytest.raises(psne.PermissionDeniedError, match="limited to 'mine'"):
        holder("limited").experiment("theirs")
    with pytest.raises(psne.ExperimentNotFoundError):
        holder("worker").experiment("absent")


def test_async_worker_runs_the_loop(holder, fresh_name):
    created = holder("admin").duel(fresh_name, options=OPTIONS, budget=3)

    async def work():
        async with holder("worker", psne.AsyncClient) as client:
            async for query in (await client.experiment(fresh_name)).queries():
                await query.answer(winner="left")

    asyncio.run(work())
    assert created.status().samples.answered == 3


def test_argument_comes_before_the_variable(guarded, monkeypatch):
    url, keys = guarded
    monkeypatch.setenv("PSNE_API_KEY", keys["reader"] + "\n")
    list(psne.Client(url).experiments())
    for key in ("", "wrong"):
        with pytest.raises(psne.AuthenticationError):
            list(psne.Client(url, api_key=key).experiments())


@pytest.mark.parametrize("key", ["hidden\nline", "hiddené", b"hidden"])
def test_malformed_key_is_refused_without_being_shown(key):
    with pytest.raises(psne.InvalidInputError) as caught:
        psne.Client(api_key=key)
    assert "hidden" not in "".join(traceback.format_exception(caught.value))


def test_commands_take_the_key_from_the_environment(guarded, tmp_path, monkeypatch):
    url, keys = guarded
    monkeypatch.delenv("PSNE_API_KEY", raising=False)
    assert "PSNE_API_KEY" in run("status", "--url", url).stderr
    monkeypatch.setenv("PSNE_API_KEY", keys["admin"])
    assert run("simulate", write(tmp_path, TEAS), "--url", url).exit_code == 0
    assert "simulated-" in run("status", "--url", url).stdout


def test_a_worker_reports_a_file_though_it_cannot_read_the_periods(
    guarded, holder, fresh_name, tmp_path, monkeypatch
):
    url, keys = guarded
    created = holder("admin").arms(fresh_name, options=["a", "b"], periods=True)
    (file := tmp_path / "visitors.csv").write_text("date,option,value\n4-Jan,a,1\n4-Jan,b,0\n")
    monkeypatch.setenv("PSNE_API_KEY", keys["worker"])
    assert run("report", fresh_name, file, "--url", url).exit_code == 0
    assert [each.period for each in created.periods()] == ["4-Jan"]
