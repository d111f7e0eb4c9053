"""A verdict in doubt, a raised bound and a draw, in each place where the service shows them."""

import json
import re
from itertools import product

import pytest
from psne_service.live.loaded import LoadedExperiment

from tests.service.cli.test_analyze import run as run_on_input
from tests.service.cli.test_commands import run
from tests.support.api import ALL, DUEL, Study, body, first_wins
from tests.support.databases import sql
from tests.support.pages import submit, text_of
from tests.support.watching import Watched

PAGE = "/experiments/study"
TICK = "M3 8.5l3.2 3.2L13 4.8"
AB = {"kind": "arms", "options": ["old", "new"], "control": "old", "periods": True}


def report(study, period, old_visitors, **more):
    totals = [
        {"option": "old", "count": old_visitors, "sum": old_visitors // 20},
        {"option": "new", "count": 50_000, "sum": 5000},
    ]
    body(study.http.put(f"{study.url}/periods/{period}", json={"totals": totals, **more}))


def doubted_duel(study, clock):
    """Most of its queries expired."""
    study.create(**DUEL).ask(count=100)
    clock.now += 601
    study.play(first_wins, count=4)
    assert [doubt["code"] for doubt in study.status()["doubts"]] == ["expired_queries"]


def listed(http):
    [summary] = body(http.get(ALL))["experiments"]
    return summary


def is_green_or_ticked(response):
    green = re.search(r'class="[^"]*\bgood\b', response.text)
    return bool(green or TICK in response.text)


@pytest.mark.parametrize("kind", ["duel", "arms"])
def test_pages_put_the_doubt_first_and_show_no_tick(study, http, clock, kind):
    if kind == "duel":
        doubted_duel(study, clock)
    else:
        report(study.create(**AB), "monday", 40_000)
    page, home = http.get(PAGE), http.get("/")
    assert re.search(r'id="sentence">In doubt: the winner is', page.text)
    assert re.search(r'id="live" class="[^"]*doubted', page.text)
    assert text_of(page).startswith("study: in doubt")
    assert "can have all the traffic" not in text_of(page)
    assert "In doubt" in text_of(home)
    assert "certified" not in text_of(home).partition("do not rely on it")[0]
    assert not is_green_or_ticked(page)
    assert not is_green_or_ticked(home)


def test_sound_verdict_is_green_and_ticked(study, http):
    study.create(**DUEL).play(first_wins)
    assert is_green_or_ticked(http.get(PAGE))
    assert is_green_or_ticked(http.get("/"))


def test_slide_of_a_verdict_in_doubt_certifies_no_place(study, http, clock):
    doubted_duel(study, clock)
    slide = http.get(f"{PAGE}/leaderboard?format=svg").text
    assert ">In doubt: study<" in slide
    assert ("#0c6b47" in slide, "certified place" in slide, "95%" in slide) == (False,) * 3


def test_analyzed_file_in_doubt_is_not_ticked(http):
    votes = "left,right,winner,rater\n" + "a,b,a,r1\nb,a,a,r1\n" * 100
    votes += "a,b,b,r2\nb,a,b,r3\n" * 30
    page = submit(http, "/analyze", {"file": ("votes.csv", votes)})
    assert "<strong>In doubt: the winner is a" in page.text
    assert not is_green_or_ticked(page)
    assert run_on_input("analyze", "-", stdin=votes).stdout.startswith("In doubt: the winner is a")


def test_terminal_puts_the_doubt_first(client, server_url, fresh_name):
    study = client.arms(fresh_name, options=["old", "new"], periods=True)
    totals = [("old", 40_000, 2000), ("new", 50_000, 5000)]
    study.report("monday", [{"option": o, "count": n, "sum": s} for o, n, s in totals])
    shown = run("status", fresh_name, "--url", server_url).stdout
    assert shown.startswith(f"{fresh_name}: in doubt (identified)\nIn doubt: the winner is new")
    assert re.search(f"{fresh_name} +arms +in doubt", run("status", "--url", server_url).stdout)


def test_list_follows_data_that_comes_after_the_verdict_and_loads_no_ledger(
    study, start, monkeypatch
):
    report(study.create(**AB), "monday", 50_000)
    assert (listed(study.http)["certified"], listed(study.http)["doubts"]) == (True, [])
    report(study, "monday", 40_000, replace=True)
    doubts = study.status()["doubts"]
    monkeypatch.delattr(LoadedExperiment, "load")
    assert listed(start())["doubts"] == doubts != []


def test_answers_to_a_running_experiment_make_no_status(study, monkeypatch):
    study.create(**DUEL)
    monkeypatch.delattr(LoadedExperiment, "status")
    assert len(study.play(first_wins, rounds=3)) == 3


def test_row_from_an_older_schema_is_filled_in_once(study, database, start, clock, monkeypatch):
    doubted_duel(study, clock)
    doubts = study.status()["doubts"]
    sql(database, "UPDATE experiments SET assurance = NULL")
    assert listed(start())["doubts"] == doubts
    monkeypatch.delattr(LoadedExperiment, "load")
    assert listed(start())["doubts"] == doubts


@pytest.mark.usefixtures("allow_loopback")
def test_webhook_carries_the_doubt(http, clock, receiver, deliver):
    study = Watched(http)
    doubted_duel(study, clock)
    study.watch(receiver.url)
    deliver()
    data = json.loads(receiver.received[0].body)["data"]
    assert data["message"].startswith("In doubt: the winner is a")
    assert (data["state"], data["certified"]) == ("identified", True)
    assert (data["doubts"], data["delta_bound"]) == (study.status()["doubts"], 0.05)


def test_each_void_and_change_of_goal_raises_the_bound_on_the_page(study, http):
    study.create(**DUEL).play(first_wins, rounds=2, rater="careless")
    body(http.post(f"{study.url}/voids", json={"rater": "careless", "reason": "a bot"}))
    study.play(first_wins)
    body(http.put(f"{study.url}/goal", json={"goal": "ranking"}))
    study.play(first_wins)
    page, slide = text_of(http.get(PAGE)), http.get(f"{PAGE}/leaderboard?format=svg").text
    assert "false verdict is at most 15% (confidence 85% after 2 changes)" in page
    assert "confidence 85% after 2 changes" in slide
    assert "95%" not in page + slide
    assert listed(http)["delta_bound"] == 0.15


def test_verdict_that_promises_nothing_is_not_green(study, http):
    study.create(**DUEL, delta=0.5).play(first_wins)
    body(http.put(f"{study.url}/goal", json={"goal": "ranking"}))
    study.play(first_wins)
    assert "Nothing is promised after 1 change." in text_of(http.get(PAGE))
    assert not is_green_or_ticked(http.get(PAGE))
    assert not is_green_or_ticked(http.get("/"))


def test_page_shows_a_draw_and_no_cycle(http):
    rows = "".join(f"Why {k}?,one,two\n" for k in range(4))
    fields = {"name": "study", "kind": "duel", "options": "a\nb", "claim": "these-items"}
    text_of(submit(http, "/", {"items": ("items.csv", f"prompt,a,b\n{rows}")}, **fields))
    Study(http).play(lambda _: {"winner": "tie"})
    page = text_of(http.get(PAGE))
    assert "It is a draw" in page
    assert "a draws with b" in page
    assert [words for words in ("a beats", "b beats", "cycle", "mix") if words in page] == []


def test_page_of_a_long_analysis_names_no_command(http):
    votes = "winner,loser\n" + "".join(f"a,b{k}\n" for k in range(120))
    page = text_of(submit(http, "/analyze", {"file": ("votes.csv", votes)}))
    assert ("And 20 more." in page, "psne analyze" in page, "--" in page) == (True, False, False)


def test_a_doubt_bears_on_ranks_and_intervals_without_a_verdict_too(study, http, clock):
    study.create(**DUEL).ask(count=100)
    clock.now += 601
    study.play(first_wins, rounds=1, count=4)
    assert (study.status()["certified"], len(study.status()["doubts"])) == (False, 1)
    page = text_of(http.get(PAGE))
    assert ("hold together" in page, "holds however" in page) == (False, False)
    assert "confidence 95%, in doubt" in page
    assert "Do not rely on the ranges" in http.get(f"{PAGE}/leaderboard?format=svg").text


def test_home_lists_an_older_experiment_that_cannot_be_read(study, http, database, start):
    study.create(**DUEL).play(first_wins)
    sql(database, "UPDATE experiments SET assurance = NULL, checkpoint = 'damaged'")
    home = start().get("/")
    assert (home.status_code, "study" in home.text) == (200, True)
    assert 'class="hint certain"' not in home.text


@pytest.mark.parametrize("labels", [{"option": ["old", "new"]}, {"row": "ab", "column": "xy"}])
def test_page_of_an_experiment_that_imported_periods(study, http, labels):
    game = {"kind": "game", "rows": ["a", "b"], "columns": ["x", "y"]}
    study.create(**(AB | {"periods": False} if "option" in labels else game))
    rows = (
        f"2027-01-0{day},{','.join(cell)},900,90"
        for day in "12"
        for cell in product(*labels.values())
    )
    text = "\n".join([f"date,{','.join(labels)},count,sum", *rows])
    body(http.post(f"{study.url}/imports", content=text))
    assert "in 2 periods" in text_of(http.get(PAGE))
