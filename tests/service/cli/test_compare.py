"""`psne compare`, from files to a verdict."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from psne_service.cli import app
from psne_service.cli import compare as compare_command
from typer.testing import CliRunner

import psne
from psne.models.items import Content
from tests.support.chat import Chat
from tests.support.media import recording, wav
from tests.support.servers import environment


def write_outputs(systems=("one", "two", "three"), items=40):
    """Each system's answers are longer than those of the one before."""
    for rank, system in enumerate(systems):
        rows = ({"id": k, "prompt": f"Q{k}", "output": f"{k}" + "x" * rank} for k in range(items))
        Path(f"out/{system}.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))


@pytest.fixture(autouse=True)
def _outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("PSNE_URL", "PSNE_DATABASE", "OPENAI_BASE_URL", "OPENAI_API_KEY"):
        monkeypatch.delenv(variable, raising=False)
    Path("out").mkdir()
    write_outputs()


@pytest.fixture
def chat():
    with Chat() as chat:
        yield chat


def compare(*arguments):
    return CliRunner().invoke(app, ["compare", *arguments], catch_exceptions=False)


def test_judge_stops_resumes_and_then_costs_nothing_more(chat):
    command = ("out", "--judge", "m", "--base-url", chat.base_url, "--port", "0")
    first = compare(*command, "--max-calls", "6")
    assert "3 systems on 40 items: one, three, two" in first.stdout
    second = compare(*command)
    assert "which has 3 votes" in second.stdout
    assert re.search(r"answer +three", second.stdout)
    assert re.search(r"leaderboard .*\n.*\nthree +1 ", second.stdout)
    calls, third = len(chat.calls), compare(*command)
    assert (third.exit_code, len(chat.calls)) == (0, calls)
    assert re.search(r"answer +three", third.stdout)


def test_other_criteria_or_outputs_are_another_experiment(chat, server_url):
    def name(*more):
        flags = ("--judge", "m", "--base-url", chat.base_url, "--max-calls", "2")
        return re.search(
            r"Created (\S+)\.", compare("out", *flags, "--url", server_url, *more).stdout
        )[1]

    names = {name(), name("--criteria", "Shorter wins.")}
    write_outputs(items=41)
    assert len(names | {name()}) == 3


def test_ranking_can_be_asked_for_afterwards(chat, client, server_url, fresh_name):
    flags = ("--judge", "m", "--base-url", chat.base_url, "--url", server_url, "--name", fresh_name)
    compare("out", *flags)
    compare("out", *flags, "--goal", "ranking")
    status = client.experiment(fresh_name).status()
    assert (status.certified, status.places) == (True, [["three"], ["two"], ["one"]])
    assert len({tuple(call.answers) for call in chat.calls}) == len(chat.calls)
    assert "another delta" in compare("out", *flags, "--delta", "0.01").stderr


def test_colleagues_can_weigh_equally(client, server_url, fresh_name):
    compare("out", "--raters", "r1", "r2", "--panel", "--url", server_url, "--name", fresh_name)
    assert client.experiment(fresh_name).status().panel == ["r1", "r2"]


def test_named_comparison_takes_more_items_and_systems(chat, client, server_url, fresh_name):
    flags = ("--judge", "m", "--base-url", chat.base_url, "--url", server_url, "--name", fresh_name)
    write_outputs(items=3)
    assert (
        f"again with --name {fresh_name}" in compare("out", *flags, "--claim", "new-items").stdout
    )
    write_outputs(("one", "two", "three", "four"), items=40)
    assert "Added 37 items.\nAdded four." in compare("out", *flags).stdout
    status = client.experiment(fresh_name).status()
    assert (status.claim, status.certified, status.answer.winner) == ("new-items", True, "four")
    Path("out/one.jsonl").unlink()
    assert "also compares 'one'" in compare("out", *flags).stderr


@pytest.mark.parametrize(
    "raters",
    [["--raters", "r1", "r2"], ["--raters", "r1,r2"], ["--raters", "r1", "--raters", "r2"]],
)
def test_colleagues_get_links_to_uploaded_clips(client, server_url, fresh_name, raters):
    for hertz, system in ((200, "a"), (300, "b")):
        Path(system).mkdir()
        Path(system, "clip.wav").write_bytes(wav(hertz))
    result = compare(*raters, "a", "b", "--url", server_url, "--name", fresh_name)
    assert re.findall(rf"^(\w+)\t{server_url}/rate", result.stdout, re.MULTILINE) == ["r1", "r2"]
    study = client.experiment(fresh_name)
    [query] = study.ask()
    study.download(query.item.left, "got.wav")
    assert Path("got.wav").read_bytes() == Path(query.left, "clip.wav").read_bytes()
    assert not Path("psne.db").exists()


def test_resumes_on_sound_that_an_earlier_release_took_for_video(
    client, server_url, fresh_name, monkeypatch
):
    for system in "ab":
        Path(system).mkdir()
        Path(system, "clip.m4a").write_bytes(recording("mp42.m4a") + system.encode())
    command = ("--raters", "r1", "a", "b", "--url", server_url, "--name", fresh_name)
    # The server gives a file that it has the type that it was first given.
    upload = psne.RemoteExperiment.upload
    monkeypatch.setattr(
        psne.RemoteExperiment, "upload", lambda *given: Content(video=str(upload(*given)))
    )
    with monkeypatch.context() as patch:
        patch.setattr("psne.models.media.tracks_of", lambda _: [])
        compare(*command)
    assert client.experiment(fresh_name).ask()[0].item.left.video
    again = compare(*command)
    assert again.exit_code == 0, again.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["out"], "say who rates"),
        (["out", "--judge", "m", "--raters", "r1"], "say who rates"),
        (["out", "--judge", "m"], "--base-url"),
        (["out/one.jsonl", "--raters", "r1"], "nothing to compare"),
    ],
)
def test_mistake_gets_one_line_and_makes_no_database(arguments, complaint):
    result = compare(*arguments, "--port", "0")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert complaint in result.stderr
    assert not Path("psne.db").exists()


@contextmanager
def serving():
    command = [
        sys.executable,
        "-m",
        "psne_service",
        "compare",
        "out",
        "--raters",
        "r1",
        "--port",
        "0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as process:
        try:
            page = next(line for line in process.stdout if "Watch it at" in line).split()[-1]
            url, name = page.split("/experiments/")
            assert httpx.get(page, trust_env=False).status_code == 200
            with psne.Client(url, api_key="") as client:
                yield process, client.experiment(name)
        finally:
            process.kill()


@pytest.mark.slow
def test_own_server_keeps_the_votes_and_tells_the_verdict():
    with serving() as (_, study):
        study.ask(rater="r1")[0].answer(winner="tie")
    with serving() as (process, study):
        assert study.status().samples.answered == 1
        study.run(lambda q: "left" if len(q.item.left.text) > len(q.item.right.text) else "right")
        assert (
            next(line for line in process.stdout if line.startswith("answer")).split()[1] == "three"
        )
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0


@pytest.mark.parametrize(
    ("who", "claim", "unit"),
    [
        ("--raters", "new-items", "vote"),
        ("--crowd", "these-items", "rater"),
        ("--judge", "these-items", "vote"),
    ],
)
def test_defaults_suit_who_rates(chat, client, server_url, fresh_name, who, claim, unit):
    more = {"--raters": ["r1"], "--judge": ["m", "--base-url", chat.base_url, "--max-calls", "2"]}
    compare("out", who, *more.get(who, []), "--url", server_url, "--name", fresh_name)
    status = client.experiment(fresh_name).status()
    assert (status.claim, status.unit) == (claim, unit)


def test_repeated_prompts_are_pointed_out(server_url, fresh_name):
    for system in ("one", "two", "three"):
        rows = ({"id": k, "prompt": f"Q{k % 10}", "output": f"{system} {k}"} for k in range(300))
        Path(f"out/{system}.jsonl").write_text("\n".join(map(json.dumps, rows)))
    said = compare("out", "--crowd", "--url", server_url, "--name", fresh_name).stdout
    assert "300 items have only 10 different prompts" in " ".join(said.split())


@pytest.mark.parametrize("way", ["command", "flag"])
def test_each_remedy_for_adding_items_to_a_crowd_works(client, server_url, fresh_name, way):
    Path("out/three.jsonl").unlink()
    write_outputs(("one", "two"), items=12)
    command = ["out", "--crowd", "--url", server_url, "--name", fresh_name]
    compare(*command)
    client.experiment(fresh_name).ask(rater="w")[0].answer(winner="left")
    write_outputs(("one", "two"), items=30)
    said = " ".join(compare(*command).stderr.split())
    assert (
        "adds delta to the chance of a false verdict, or start afresh under another --name" in said
    )
    if way == "command":
        printed = re.search(r"`psne (.*?)`", said)[1].split()
        assert CliRunner().invoke(app, [*printed, "--url", server_url]).exit_code == 0
    else:
        command += ["--claim", "new-items"]
    assert "Added 18 items." in compare(*command).stdout
    assert client.experiment(fresh_name).status().changes == 1


@pytest.mark.parametrize("fault", ["also compares", "another prompt or content"])
def test_refused_files_leave_the_claim_as_it_was(client, server_url, fresh_name, fault):
    write_outputs(items=12)
    command = ["out", "--crowd", "--url", server_url, "--name", fresh_name]
    compare(*command)
    (study := client.experiment(fresh_name)).ask(rater="w")[0].answer(winner="left")
    claim = study.status().claim
    write_outputs(("three", "two", "one"), items=30)
    if fault == "also compares":
        Path("out/one.jsonl").unlink()
    assert fault in " ".join(compare(*command, "--claim", "new-items").stderr.split())
    assert (study.status().claim, study.status().changes) == (claim, 0)


def longer_wins(query):
    return "left" if len(query.item.left.text) > len(query.item.right.text) else "right"


def settled_by(study, rater):
    for query in study.queries(rater=rater):
        query.answer(winner=longer_wins(query))
    return study.status()


def test_verdict_from_one_of_two_colleagues_says_how_to_hear_both(client, server_url, fresh_name):
    command = ["out", "--raters", "ann", "bo", "--url", server_url]
    compare(*command, "--name", fresh_name)
    settled_by(study := client.experiment(fresh_name), "ann")
    said = compare(*command, "--name", fresh_name).stdout
    flags = said.partition("run this again with")[2].split()
    assert compare(*command, *flags).exit_code == 0
    assert client.experiment(flags[-1]).status().panel == ["ann", "bo"]
    study.revoke_links("bo")
    assert study.status().message.endswith("other raters may judge otherwise.")


def test_watcher_says_when_to_pause_and_when_a_verdict_is_withdrawn(
    client, server_url, fresh_name, monkeypatch, capsys
):
    Path("out/three.jsonl").unlink()
    compare("out", "--raters", "ann", "--url", server_url, "--name", fresh_name)
    study = client.experiment(fresh_name)
    [held] = study.ask(rater="idler")

    def events():
        while not study.status().holders:
            [query] = study.ask(rater="ann")
            query.answer(winner=longer_wins(query))
        yield
        held.answer(winner=longer_wins(held))
        yield
        study.void(rater="ann", reason="careless")
        yield
        raise KeyboardInterrupt

    steps = events()
    monkeypatch.setattr(compare_command, "time", SimpleNamespace(sleep=lambda _: next(steps)))
    compare_command._serve_until_stopped(study, is_a_crowd=True)
    said = " ".join(capsys.readouterr().out.split())
    assert re.search("pause the task.*winner.*That verdict is withdrawn.*resume the task", said)
