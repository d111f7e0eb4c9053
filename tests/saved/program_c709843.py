"""A user's program, written against the library in psne-c709843.tar.xz. Never adapt it.

It uses what that release added to the first. It takes a server's URL, and the keys of an admin, a
worker and a reader. It writes to the current folder, and prints where each module came from.
"""

import asyncio
import io
import json
import sys
import wave
from contextlib import contextmanager
from pathlib import Path

import psne

URL, ADMIN, WORKER, READER = sys.argv[1:]
OPTIONS = ["a", "b", "c"]
PANEL = ["ann", "bo"]


@contextmanager
def raises(*errors):
    """The error must be of every one of these classes."""
    try:
        yield
    except psne.PsneError as error:
        caught = error
    else:
        raise AssertionError(f"no {errors[0].__name__}")
    assert all(isinstance(caught, each) for each in errors), repr(caught)
    assert str(caught)


def connect(key):
    return psne.Client(URL, api_key=key, retry_seconds=0)


def earlier_wins(query):
    return "left" if query.left < query.right else "right"


def answer_all(study, judge, raters=(None,)):
    while queries := [query for rater in raters for query in study.ask(8, rater=rater)]:
        study.tell([{"query_id": query.id, "winner": judge(query)} for query in queries])
    return study.status()


def items(first, last, options=OPTIONS):
    return [
        {"id": f"t{k}", "prompt": f"Task {k}", "contents": {o: f"{o} on {k}" for o in options}}
        for k in range(first, last)
    ]


def totals(old, new):
    return [
        {"option": "old", "count": 2000, "sum": old},
        {"option": "new", "count": 2000, "sum": new},
    ]


# In the next six, `maker` is a client or the class `Experiment`, which take the same calls.


def periods(maker):
    study = maker.arms(
        "periods", options=["old", "new"], control="old", periods=True, min_periods=3, seed=1
    )
    assert study.split().weights() == {"old": 0.5, "new": 0.5}
    assert study.report("2024-01-01", totals(200, 400)).state == "running"
    assert study.report("2024-01-01", totals(200, 400)).basis.periods == 1
    with raises(psne.PsneError):
        study.report("2024-01-01", totals(200, 410))
    study.report("2024-01-01", totals(200, 410), replace=True)
    with raises(psne.WrongStateError):
        study.ask()
    status = study.report_periods(
        [{"period": f"2024-01-0{day}", "totals": totals(100 * day, 200 * day)} for day in (2, 3)]
    )
    assert (status.certified, status.answer.winner) == (True, "new")
    assert (status.periods, status.min_periods, status.control) == (True, 3, "old")
    [lift] = status.lifts
    assert (lift.option, 0 < lift.low < 100 < lift.high) == ("new", True)
    assert lift.difference.low < 0.12 < lift.difference.high
    assert [each.totals[1].sum for each in study.periods()] == [410, 400, 600]

    latency = maker.arms(
        "latency", options=["x", "y"], outcome={"sigma": 5}, better="lower", seed=1
    )
    while queries := latency.ask(4, max_samples=100):
        for query in queries:
            query.answer(count=query.samples, sum=query.samples * {"x": 30, "y": 20}[query.option])
    assert (latency.status().answer.winner, latency.status().better) == ("y", "lower")


def claims(maker):
    study = maker.duel("claims", options=OPTIONS, claim="new-items", seed=1)
    with raises(psne.WrongStateError):
        study.ask()
    assert study.set_items(items(0, 3)) == 3
    status = answer_all(study, earlier_wins)
    assert (status.state, status.out_of_items) == ("budget_exhausted", True)
    assert status.items_needed > 0
    assert study.add_items(items(3, 60)).state == "running"
    status = answer_all(study, earlier_wins)
    assert (status.answer.winner, status.claim, status.items) == ("a", "new-items", 60)
    assert (status.certified, status.basis.repeats) == (True, 0)
    study.export("preferences.jsonl", format="preferences")
    first = json.loads(Path("preferences.jsonl").read_text(encoding="utf-8").splitlines()[0])
    assert first["chosen"] < first["rejected"]

    census = maker.duel("census", options=["a", "b"], claim="these-items", seed=1)
    census.set_items(items(0, 5, "ab"))
    status = answer_all(census, earlier_wins)
    assert (status.certified, status.answer.winner, status.basis.carries_over) == (True, "a", False)
    assert census.add_options(["c"], items=items(0, 5, "c")).state == "running"
    assert census.set_goal(claim="new-items").claim == "new-items"


def panel(maker):
    study = maker.duel("panel", options=OPTIONS, panel=PANEL, seed=1)
    with raises(psne.WrongStateError):
        study.ask(rater="stranger")
    status = answer_all(study, earlier_wins, PANEL)
    assert (status.certified, status.answer.winner) == (True, "a")
    assert (status.panel, status.basis.raters, status.waiting_for) == (PANEL, 2, [])


def goals(maker):
    study = maker.duel("ranking", options=OPTIONS, goal="ranking", top=1, seed=1)
    assert study.run(earlier_wins, rater="model").places == [["a"]]
    assert study.set_goal("ranking").top is None
    assert answer_all(study, earlier_wins).places == [["a"], ["b"], ["c"]]
    board = [(row.label, row.rank_low, row.rank_high) for row in study.leaderboard()]
    assert board == [("a", 1, 1), ("b", 2, 2), ("c", 3, 3)]

    sides = ["heads", "tails"]
    game = maker.game("pennies", rows=sides, columns=sides, goal="equilibrium", epsilon=0.1, seed=1)
    while queries := game.ask(4, max_samples=500):
        for query in queries:
            query.answer(count=query.samples, sum=query.samples * (query.row == query.column))
    status = game.status()
    assert (status.certified, status.goal, status.answer) == (True, "equilibrium", None)
    assert all(0.4 < side["heads"] < 0.6 for side in (status.mix.rows, status.mix.columns))
    assert status.value.low < 0.5 < status.value.high
    assert status.safest.label in sides


def files(maker):
    study = maker.duel("files", options=OPTIONS, budget=10, seed=1)
    assert answer_all(study, earlier_wins).state == "budget_exhausted"
    assert study.set_budget(1000).state == "running"
    Path("old.csv").write_text("one,two,pick,team\n" + "a,b,a,x\nc,a,a,x\nb,a,b,y\n" * 30)
    reading = {"left": "one", "right": "two", "winner": "pick", "where": ["team=x"]}
    reply = study.import_votes("old.csv", **reading)
    assert (reply.imported, reply.status.answer.winner, reply.status.certified) == (60, "a", True)
    assert study.import_votes("old.csv", **reading).already_present == 60
    study.export("files.csv")
    assert psne.analyze("files.csv").samples == study.status().samples.answered == 70
    assert json.loads(json.dumps(study.status().model_dump()))["name"] == "files"
    assert "files" in study.status()._repr_html_()


def refusals(maker):
    with raises(psne.InvalidInputError, ValueError):
        maker.arms("refused", options=OPTIONS, goal="ranking")
    study = maker.duel("refusals", options=OPTIONS, seed=1)
    with raises(psne.InvalidInputError):
        study.set_goal("equilibrium")
    with raises(psne.WrongStateError):
        study.split()
    with raises(psne.OutcomeRefusedError):
        study.ask()[0].answer(value=1)


def only_on_a_server(client):
    with raises(psne.ApiError, psne.InvalidInputError):
        client.experiment("refusals").retire_options(["z"])
    with raises(psne.ApiError, psne.WrongStateError):
        client.experiment("periods").ask()
    with raises(psne.PermissionDeniedError), connect(READER) as reader:
        reader.experiment("ranking").set_goal("winner")
    assert issubclass(psne.RateLimitedError, psne.ServerUnavailableError)

    study = client.duel("crowd", options=["a", "b"], seed=1)
    with wave.open("sound.wav", "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    content = study.upload("sound.wav")
    study.download(content, "again.wav")
    assert Path("again.wav").read_bytes() == Path("sound.wav").read_bytes()
    study.set_items([{"id": "t", "prompt": "", "contents": {"a": content, "b": "silence"}}])
    assert study.open_crowd(quota=5).url == study.crowd().url
    assert (study.crowd().settings.quota, list(study.workers())) == (5, [])
    with connect(WORKER) as worker:
        joined = worker.experiment("crowd")
        joined.ask(rater="ann")[0].answer(winner="tie")
        joined.ask(2, rater="bo")
    assert study.run(earlier_wins, rater="bo", resume=True).certified
    with connect(WORKER) as worker:
        assert worker.experiment("crowd").run(earlier_wins) is None
    assert study.status().samples.outstanding == 0
    [vote] = study.votes(rater="ann")
    assert (vote.rater, vote.winner, vote.comment, vote.item.id) == ("ann", "tie", None, "t")
    assert study.agreement() == []

    with_panel = client.experiment("panel")
    assert with_panel.void(rater="bo", reason="left").voided > 0
    assert with_panel.status().panel == ["ann"]


async def with_asyncio():
    async with psne.AsyncClient(URL, api_key=ADMIN, retry_seconds=0) as client:
        study = await client.arms("asyncio", options=["old", "new"], periods=True)
        assert sum((await study.split()).weights().values()) == 1
        assert (await study.report("monday", totals(200, 400))).answer.winner == "new"
        assert [each.period async for each in study.periods()] == ["monday"]
        ranking = await client.experiment("ranking")
        assert [row.label async for row in ranking.leaderboard()] == OPTIONS
        assert (await ranking.set_goal("winner")).answer.winner == "a"


def saved_and_loaded():
    study = psne.Experiment.duel(options=OPTIONS, claim="new-items", goal="ranking", seed=1)
    study.set_items(items(0, 60))
    first, held = study.ask(2)
    first.answer(winner=earlier_wins(first))
    study.save("study.json")
    loaded = psne.Experiment.load("study.json")
    assert loaded.status().samples == study.status().samples
    assert (
        loaded.tell([{"query_id": held.id, "winner": earlier_wins(held)}])[0].status == "accepted"
    )
    assert loaded.run(earlier_wins, concurrency=2).places == [["a"], ["b"], ["c"]]
    with raises(psne.PsneError):
        psne.Experiment.load(io.BytesIO(b"{}"))


def analyses():
    votes = [
        {"left": left, "right": right, "winner": "left" if left < right else "right", "item": k}
        for k in range(40)
        for left, right in ("ab", "ba", "ac", "cb")
    ]
    ranked = psne.analyze(votes, goal="ranking")
    assert (ranked.certified, ranked.places) == (True, [["a"], ["b"], ["c"]])
    assert (ranked.claim, ranked.basis.items, ranked.rows.used) == ("new-items", 40, 160)
    assert [row.label for row in ranked.leaderboard] == OPTIONS
    assert psne.analyze(votes, claim="long-run").claim == "long-run"

    cycle = io.BytesIO(b"winner,loser\n" + b"a,b\nb,c\nc,a\n" * 500)
    mixed = psne.analyze(cycle, goal="equilibrium", epsilon=0.1)
    assert (mixed.certified, set(mixed.mix.options)) == (True, set(OPTIONS))

    days = [{"date": f"2024-01-0{day}", **each} for day in (1, 2) for each in totals(200, 400)]
    tested = psne.analyze(days, control="old")
    assert (tested.answer.winner, tested.basis.periods, tested.lifts[0].low > 0) == ("new", 2, True)
    assert psne.analyze(days, min_periods=7).state == "undecided"
    assert psne.analyze(days, better="lower").answer.winner == "old"
    with raises(psne.InvalidInputError):
        psne.analyze(days, goal="ranking")


with connect(ADMIN) as admin:
    for part in (periods, claims, panel, goals, files, refusals):
        part(admin)
        part(psne.Experiment)
    only_on_a_server(admin)
asyncio.run(with_asyncio())
saved_and_loaded()
analyses()
for name, module in list(sys.modules.items()):
    if name.partition(".")[0] == "psne":
        print(module.__file__)
