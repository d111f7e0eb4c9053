import json
import re
import socket
import subprocess
import sys

import httpx
import pytest
from psne_service.cli import app
from typer.testing import CliRunner

from tests.psne.simulation.instances import TEAS, TWINS, write
from tests.support.servers import environment, wait_until


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_simulate_prints_json_that_its_seed_repeats(tmp_path):
    command = ("simulate", write(tmp_path, TEAS), "--trials", 5, "--json")
    report = json.loads(run(*command).stdout)
    assert sum(report["verdicts"].values()) == 5
    assert report["ratio_to_floor"] == report["samples"]["mean"] / report["floor"]
    assert json.loads(run(*command, "--seed", report["seed"]).stdout) == report


def test_simulate_plays_against_a_server(tmp_path, server_url, client):
    before = len(list(client.experiments()))
    result = run("simulate", write(tmp_path, TEAS), "--url", server_url, "--seed", 0)
    assert "sencha (1)" in result.stdout
    assert len(list(client.experiments())) == before + 1


@pytest.mark.parametrize(
    ("fields", "options", "complaint"),
    [
        (TWINS, [], "exactly tied"),
        (TEAS, ["--algorithm", "best"], "choose one of auto"),
        (TEAS, ["--delta", "nan"], "delta"),
        (TEAS, ["--max-samples", 0], "--max-samples: "),
        (TEAS, ["--url", "localhost"], "full address"),
        (None, [], "give the path of an instance file"),
    ],
)
def test_mistake_gets_one_line_on_stderr(tmp_path, fields, options, complaint):
    result = run("simulate", write(tmp_path, fields) if fields else tmp_path / "absent", *options)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert complaint in result.stderr


def test_status_shows_labels_as_text(server_url, client, fresh_name):
    study = client.duel(fresh_name, options=["[/bold]:smile:", "\x1b[2J\nx"])
    study.ask()[0].answer(winner="left")
    shown = run("status", fresh_name, "--url", server_url).stdout
    assert "[/bold]:smile:" in shown
    assert r"\x1b[2J\nx" in shown
    assert "\x1b[2J" not in shown
    assert fresh_name in run("status", "--url", server_url).stdout
    status = json.loads(run("status", fresh_name, "--url", server_url, "--json").stdout)
    assert status["samples"] == {"answered": 1, "outstanding": 0}


def test_status_shows_the_forecast_and_a_halt(server_url, client, fresh_name):
    study = client.duel(fresh_name, options=["a", "b"], seed=0)
    for _ in range(4):
        [query] = study.ask()
        query.answer(winner="left" if query.left == "a" else "right")
    needed = study.status().samples_needed
    command = ("status", fresh_name, "--url", server_url)
    assert f"roughly {needed.low:,} to {needed.high:,} samples" in run(*command).stdout
    study.pause()
    assert f"{fresh_name}: paused" in run(*command).stdout
    study.cancel()
    assert f"{fresh_name}: cancelled" in run(*command).stdout


def test_status_without_a_server_says_how_to_start_one():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = run("status", "--url", f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 1
    assert "psne serve" in result.stderr


@pytest.mark.slow
def test_demo_beats_even_sampling_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    shown = run("demo").stdout
    assert re.search("prompt-styles: (identified|no_solution)", shown)
    assert float(re.search(r"needed ([\d.]+) times", shown)[1]) > 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_served_demo_goes_on_voting_until_it_is_stopped(tmp_path):
    command = [sys.executable, "-m", "psne_service", "demo", "--serve"]
    variables = environment(TMPDIR=str(tmp_path))
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=variables) as demo:
        try:
            urls = (line.split()[-1] for line in demo.stdout if "http://" in line)
            dashboard, (page, secret) = next(urls), next(urls).split("#")
            with httpx.Client(trust_env=False) as http:
                first = http.get(dashboard)
                assert "Running" in first.text
                wait_until(lambda: http.get(dashboard).headers["etag"] != first.headers["etag"])
                dealt = http.post(page, json={"want": 1}, headers={"Psne-Link": secret}).json()
                assert "?" in dealt["pairs"][0]["prompt"]
        finally:
            demo.terminate()
        assert demo.wait() == 0
    assert list(tmp_path.iterdir()) == []


def test_label_outside_the_terminals_encoding_is_escaped(tmp_path):
    path = write(tmp_path, {**TEAS, "name": "茶"})
    command = [sys.executable, "-m", "psne_service", "simulate", path, "--trials", "1"]
    assert rb"\u8336" in subprocess.check_output(command, env=environment(PYTHONIOENCODING="ascii"))
