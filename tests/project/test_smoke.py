"""A first hour with psne. `make test-lowest` runs this on the lowest versions that it accepts."""

import json
import subprocess
import sys

import openpyxl
import pytest

import psne
from tests.support.pages import submit
from tests.support.servers import Server, environment

pytestmark = pytest.mark.slow


def command(*arguments, **variables):
    run = [sys.executable, "-m", "psne_service", *map(str, arguments)]
    return subprocess.check_output(run, env=environment(**variables), text=True)


def test_help():
    assert "serve" in command("--help")
    assert "--database" in command("keys", "create", "--help")


def test_duel_from_the_form_to_its_verdict(database, tmp_path):
    form = {"name": "replies", "kind": "duel", "options": "terse\nwarm", "raters": "r1"}
    rows = "".join(f"Is order {k} late?,No.,It is on its way.\n" for k in range(2000))
    items = {"items": ("items.csv", f"prompt,terse,warm\n{rows}")}
    networks = {"PSNE_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1,::1"}
    with (
        Server(database, **networks) as server,
        server.http() as http,
        psne.Client(server.url, retry_seconds=0) as client,
    ):
        assert "/rate" in submit(http, "/", items, **form).text
        study = client.experiment("replies")
        for query in study.queries(rater="r1"):
            assert query.item.prompt
            query.answer(winner="left" if query.left == "warm" else "right")
        assert "The winner is warm" in command("status", "replies", PSNE_URL=server.url)
        assert "warm" in http.get("/experiments/replies").raise_for_status().text
        assert 'psne_verdicts_total{state="identified"} 1' in http.get("/metrics").text
        assert "Status" in http.get("/openapi.json").json()["components"]["schemas"]
        study.export(tmp_path / "votes.csv")
    assert "The winner is warm" in command("analyze", tmp_path / "votes.csv")


def test_analyze_reads_a_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [("left", "right", "winner"), *[("old", "new", "new")] * 30]:
        workbook.active.append(row)
    workbook.save(tmp_path / "votes.xlsx")
    analysis = json.loads(command("analyze", tmp_path / "votes.xlsx", "--json"))
    assert (analysis["state"], analysis["answer"]) == ("identified", {"winner": "new"})


def test_plan():
    plan = json.loads(command("plan", "--options=2", "--gap=0.3", "--trials=9", "--json"))
    assert 0 < plan["samples"]["median"] <= plan["samples"]["p90"]


def test_reproduce_draws_a_compiled_learner(tmp_path):
    chosen = ["--figure=size", "--algorithm=exp3-ix", "--trials=1", "--jobs=1"]
    command("reproduce", *chosen, "--out", tmp_path)
    assert (tmp_path / "size.png").read_bytes().startswith(b"\x89PNG")
