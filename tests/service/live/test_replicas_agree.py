"""Two servers that fold, catch up and restart must act as one ledger that never leaves memory."""

import random
from functools import partial
from itertools import cycle
from types import SimpleNamespace

import pytest
from psne_service.live.loaded import LoadedExperiment
from psne_service.store import Database

from psne.errors import InvalidInputError, WrongStateError
from psne.ledger import Ledger, amend
from psne.ledger import queries as leases
from psne.ledger.entries import BudgetRaised, Halted, PeopleAwaited
from psne.models.ask_tell import Tell
from psne.models.changes import OptionChange, Void
from psne.models.settings import Settings
from psne.samplers import SAMPLERS
from psne.status import status_of
from tests.support.api import ARMS, DUEL, Study, body, refusal
from tests.support.replay import replay

GAME = {"kind": "game", "rows": ["a", "b", "c"], "columns": ["x", "y", "z"]}
HALTS = {"pause": "paused", "resume": None, "cancel": "cancelled"}
TURNS = 80
RATERS = [f"r{k}" for k in range(8)]
CASES = [*zip(SAMPLERS, cycle([DUEL, GAME, ARMS])), ("auto", GAME), ("auto", ARMS)]


class Twin:
    """Makes each call on a server and on a ledger, and compares what they say."""

    def __init__(self, settings, clock):
        self.ledger, self.clock = Ledger.start(Settings.parse(settings)), clock
        self.closed, self.steps, self.queries = {}, [], []

    def step(self, outcomes=(), ask=None):
        reply, changes = self.ledger.step(self.clock(), outcomes, ask, self.closed)
        self.closed |= changes.closed
        self.steps.append(changes.entries)
        return reply.model_dump(mode="json")

    def send(self, study, told, key):
        """None if it is only a void rater's ask, which must be refused."""
        response = study.http.post(f"{study.url}/outcomes", json=told, headers=key)
        if not told["outcomes"] and self.ledger.is_void(told["next"]["rater"]):
            assert "is void" in refusal(response, 409)
            return None
        return body(response)

    def exchange(self, study, told, key):
        parsed = Tell.parse(told)
        if (reply := self.send(study, told, key)) is None:
            return []
        assert reply == self.step(parsed.outcomes, parsed.next)
        self.queries += reply["queries"]
        return reply["queries"]

    def repeat(self, study, told, key, queries):
        if (reply := self.send(study, told, key)) is None:
            return
        assert reply["results"] == self.step(Tell.parse(told).outcomes)["results"]
        assert reply["queries"] == queries

    def obey(self, response, order):
        self.change(response, lambda: self.ledger.obey(order).entries)

    def change(self, response, make_step):
        self.step()
        held = {query.query_id: query for query in self.ledger.open_queries}
        try:
            self.steps.append(make_step())
        except (WrongStateError, InvalidInputError) as error:
            body(response, 409 if isinstance(error, WrongStateError) else 422)
        else:
            withdrawn = (key for key in held if not self.ledger.open_query(key))
            self.closed |= {key: leases.Lease(held[key], expired=True) for key in withdrawn}
            self.compare(body(response).get("status") or body(response))

    def void(self, wanted):
        recount = amend.recount_for(self.ledger, Void(**wanted))
        recount.read(self.steps)
        return amend.void(self.ledger, recount)

    def amend(self, rng, study):
        if rng.random() < 0.4:
            target = {"outcomes": [rng.choice(self.queries)["id"]]} if self.queries else {}
            wanted = target if target and rng.random() < 0.6 else {"rater": rng.choice(RATERS)}
            wanted["reason"] = "careless"
            response = study.http.post(f"{study.url}/voids", json=wanted)
            return self.change(response, partial(self.void, wanted))
        of = rng.choice(["rows", "columns"]) if self.ledger.settings.kind == "game" else "options"
        labels = [*getattr(self.ledger.labels, of)[:3], "new"]
        wanted = {rng.choice(["add", "retire"]): [rng.choice(labels)], "of": of}
        response = study.http.post(f"{study.url}/options", json=wanted)
        return self.change(
            response, partial(amend.change_options, self.ledger, OptionChange(**wanted))
        )

    def compare(self, status):
        self.step()
        # A ledger has no clock.
        timeless = status | {"last_answer_at": None}
        assert timeless == status_of(self.ledger).model_dump(mode="json")


def outcome(rng, query):
    count = rng.choice([0, rng.randint(1, query["samples"]), *[query["samples"]] * 8])
    if not count:
        return {"query_id": query["id"], "skip": True}
    if "left" in query:
        chance = 0.7 if query["i"] < query["j"] else 0.3
        wins = sum(rng.random() < chance for _ in range(count))
        return {"query_id": query["id"], "left_wins": wins, "right_wins": count - wins}
    mean = 0.5 - 0.1 * query["i"] + 0.1 * query["j"] + rng.uniform(-0.1, 0.1)
    return {"query_id": query["id"], "count": count, "sum": mean * count}


def random_tell(rng, twin):
    """Most open queries are answered, and some others again, or late."""
    chosen = [
        q
        for q in twin.queries
        if rng.random() < (0.7 if q["id"] in twin.ledger.open_queries else 0.03)
    ]
    rng.shuffle(chosen)
    wanted = {"count": rng.choice([1, 3, 20]), "max_samples": rng.choice([1, 1, 9])}
    wanted["rater"] = rng.choice([None, *RATERS])
    return {"outcomes": [outcome(rng, query) for query in chosen], "next": wanted}


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "kind"), CASES)
def test_servers_agree_with_one_unbroken_ledger(
    sqlite_file, start_on, clock, monkeypatch, algorithm, kind
):
    rng = random.Random(algorithm + kind["kind"])
    monkeypatch.setattr("psne_service.live.loaded._LONGEST_BACKLOG", rng.choice([3, 25, 120]))
    monkeypatch.setattr(leases, "secrets", SimpleNamespace(token_bytes=bytes))
    budget = 600 if algorithm == "midsearch" else 40
    settings = {**kind, "algorithm": algorithm, "budget": budget, "seed": 7}
    studies = [Study(start_on(sqlite_file)).create(**settings), Study(start_on(sqlite_file))]
    twin, repeatable = Twin({"name": "study", **settings}, clock), []

    for turn in range(TURNS):
        clock.now += rng.choice([0, 0, 1, 1, 100, 600])
        study, dice = rng.choice(studies), rng.random()
        if dice < 0.02:
            studies[rng.randrange(2)] = Study(start_on(sqlite_file))
        elif dice < 0.1 or (twin.ledger.state == "paused" and dice < 0.4):
            verb = rng.choice([*HALTS] if turn > 0.8 * TURNS else ["pause", "resume"])
            twin.obey(study.http.post(f"{study.url}/{verb}"), Halted(HALTS[verb]))
        elif dice < 0.13 or (twin.ledger.state == "budget_exhausted" and dice < 0.5):
            budget = twin.ledger.run.budget + rng.choice([-1, 0, 1, 150, 150])
            raised = study.http.put(f"{study.url}/budget", json={"budget": budget})
            twin.obey(raised, BudgetRaised(budget))
        elif dice < 0.25:
            twin.compare(study.status())
        elif dice < 0.35 and repeatable:
            twin.repeat(study, *rng.choice(repeatable))
        elif 0.35 < dice < 0.5:
            twin.amend(rng, study)
        else:
            told, key = random_tell(rng, twin), {"Idempotency-Key": str(turn)}
            if queries := twin.exchange(study, told, key):
                repeatable.append((told, key, queries))

    for study in studies:
        twin.compare(study.status())
    with Database(str(sqlite_file)).reading() as transaction:
        head = transaction.find("study")
        loaded, log = (
            LoadedExperiment.load(head, transaction),
            list(transaction.steps_after(head, 0)),
        )
    run = twin.ledger.run
    tallies, verdict = replay(twin.ledger.settings.problem, algorithm, log)
    assert log == [step for step in twin.steps if step]
    assert loaded.ledger.checkpoint() == twin.ledger.checkpoint()
    assert loaded.ledger.run.all_tallies.records() == tallies.records() == run.all_tallies.records()
    assert verdict == twin.ledger.verdict


@pytest.mark.parametrize("seed", range(2))
def test_servers_agree_on_a_crowd(sqlite_file, start_on, clock, monkeypatch, seed):
    """Sittings end by quota, by time and by a void, while either server may have missed it."""
    rng = random.Random(seed)
    monkeypatch.setattr("psne_service.live.loaded._LONGEST_BACKLOG", 25)
    monkeypatch.setattr(leases, "secrets", SimpleNamespace(token_bytes=bytes))
    settings = {"kind": "duel", "options": ["a", "b"], "unit": "rater", "seed": 7}
    studies = [Study(start_on(sqlite_file)).create(**settings), Study(start_on(sqlite_file))]
    twin = Twin({"name": "study", **settings}, clock)

    for turn in range(TURNS):
        clock.now += rng.choice([0, 1, 1, 1, 300])
        study, held = rng.choice(studies), {q.query_id for q in twin.ledger.open_queries}
        due = [q for q in twin.queries if rng.random() < (0.8 if q["id"] in held else 0.01)]
        outcomes = [
            {"query_id": q["id"], "winner": "left" if q["left"] == "a" else "right"} for q in due
        ]
        wanted = {"count": 2, "rater": f"w{turn // 2 + rng.randrange(2)}", "quota": 4}
        twin.exchange(study, {"outcomes": outcomes, "next": wanted}, {})
        if turn == 12:
            void = {"rater": "w1", "reason": "careless"}
            twin.change(study.http.post(f"{study.url}/voids", json=void), partial(twin.void, void))
        if turn % 10 == 0:
            twin.compare(rng.choice(studies).status())

    for study in (*studies, Study(start_on(sqlite_file))):
        twin.compare(study.status())
    twin.steps.append(twin.ledger.await_people(PeopleAwaited()))
    with Database(str(sqlite_file)).reading() as transaction:
        head = transaction.find("study")
        assert list(transaction.steps_after(head, 0)) == [step for step in twin.steps if step]
        assert (
            LoadedExperiment.load(head, transaction).ledger.checkpoint() == twin.ledger.checkpoint()
        )
    assert twin.ledger.state == "identified"
