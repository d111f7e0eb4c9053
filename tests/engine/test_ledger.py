import numpy as np
import pytest

from psne.ledger import CHECKPOINT_JSON, Ledger
from psne.log import STEP_JSON, replay
from psne.messages import Ask, Outcome
from psne.settings import Settings

LAYOUTS = {
    "duel": {"options": list("abcd")},
    "arms": {"options": list("abc")},
    "game": {"rows": list("abc"), "columns": list("xy")},
}


class Desk:
    """A ledger with a clock, a store of closed leases and a log."""

    def __init__(self, kind="duel", **fields):
        fields = {"name": "e", "kind": kind, "seed": 1, **LAYOUTS[kind], **fields}
        self.ledger = Ledger.start(Settings.parse(fields))
        self.now, self.closed, self.log = 0.0, {}, []

    @property
    def samples(self):
        return self.ledger.run.tallies.answered, self.ledger.run.tallies.outstanding

    def step(self, outcomes=(), ask=None):
        reply, changes = self.ledger.step(self.now, outcomes, ask, self.closed)
        self.closed.update(changes.closed)
        self.log.append(STEP_JSON.dump_json(changes.entries))
        return reply

    def ask(self, count=1, **fields):
        return self.step(ask=Ask(count=count, **fields)).queries

    def tell(self, query, **fields):
        return self.step([Outcome(query_id=query.id, **fields)]).results[0].status

    def restart(self):
        old = self.ledger
        checkpoint = CHECKPOINT_JSON.validate_json(CHECKPOINT_JSON.dump_json(old.checkpoint()))
        cells = reversed(old.run.tallies.records())
        self.ledger = Ledger.restore(old.settings, checkpoint, cells, old.open)


def first_wins(query):
    return "left" if query.i < query.j else "right"


def play_messily(desk, after_step):
    """Answers out of order, in part, late or never. Returns every (i, j, samples) asked."""
    rng, waiting, asked = np.random.default_rng(5), [], []
    while not desk.ledger.run.verdict:
        queries = desk.ask(int(rng.integers(1, 4)), max_samples=int(rng.choice([1, 1, 1, 5])))
        asked += [(query.i, query.j, query.samples) for query in queries]
        waiting += queries
        after_step()
        while len(waiting) > rng.integers(4):
            query = waiting.pop(rng.integers(len(waiting)))
            count = int(rng.integers(query.samples + 1)) if rng.random() < 0.2 else query.samples
            wins = int(rng.binomial(count, 0.5 + 0.2 * np.sign(query.j - query.i)))
            if query.left:
                desk.tell(query, left_wins=wins, right_wins=count - wins)
            else:
                desk.tell(query, count=count, sum=wins)
            after_step()
        desk.now += 150
    return asked


@pytest.mark.parametrize("kind", LAYOUTS)
def test_restoring_after_every_step_gives_the_same_queries(kind):
    broken, unbroken = Desk(kind), Desk(kind)
    assert play_messily(broken, broken.restart) == play_messily(unbroken, lambda: None)
    assert broken.ledger.run.verdict == unbroken.ledger.run.verdict
    assert broken.ledger.counts.late > 0


@pytest.mark.parametrize("kind", LAYOUTS)
@pytest.mark.parametrize("budget", [None, 30])
def test_log_alone_gives_the_tallies_and_the_verdict(kind, budget):
    desk = Desk(kind, budget=budget)
    play_messily(desk, lambda: None)
    run = desk.ledger.run
    tallies, verdict = replay(run.problem, "auto", map(STEP_JSON.validate_json, desk.log))
    assert (tallies.records(), verdict) == (run.tallies.records(), run.verdict)
    assert verdict.state == ("budget_exhausted" if budget else "identified")


def test_late_answer_is_counted_once():
    desk = Desk()
    (query,) = desk.ask()
    desk.now = 600
    desk.step()
    assert desk.samples == (0, 0)
    told = [desk.tell(query, winner=side) for side in ("left", "left", "tie")]
    assert told == ["accepted", "duplicate", "conflict"]
    assert desk.samples == (1, 0)


def test_repeat_within_one_batch_is_counted_once():
    desk = Desk()
    outcome = Outcome(query_id=desk.ask()[0].id, winner="left")
    assert [r.status for r in desk.step([outcome] * 2).results] == ["accepted", "duplicate"]
    assert desk.samples == (1, 0)


def test_invalid_outcome_leaves_the_query_open():
    desk = Desk("arms")
    (query,) = desk.ask()
    assert desk.tell(query, value=2) == "invalid"
    assert desk.samples == (0, 1)
    assert desk.tell(query, value=1) == "accepted"


def test_budget_is_spent_only_when_nothing_is_outstanding():
    desk = Desk(budget=3)
    first, second, third = desk.ask(10)
    desk.tell(first, winner="left")
    desk.tell(second, skip=True)
    (fourth,) = desk.ask(10)
    desk.tell(third, winner="left")
    waiting = desk.step(ask=Ask())
    assert (waiting.state, waiting.queries, waiting.retry_after) == ("running", [], 1)
    desk.tell(fourth, winner="left")
    assert desk.step().state == "budget_exhausted"


def test_verdict_waits_while_outstanding_answers_could_overturn_it():
    desk = Desk(options=["a", "b"])
    queries = desk.ask(60)
    for query in queries[:25]:
        desk.tell(query, winner=first_wins(query))
    waiting = desk.step(ask=Ask())
    assert (waiting.state, waiting.queries) == ("running", [])
    for query in queries[25:]:
        desk.tell(query, winner=(first_wins(query) == "left" and "right") or "left")
    assert desk.ask()


def test_verdict_comes_once_the_worst_case_holds_and_then_stands():
    desk = Desk(options=["a", "b"])
    queries = desk.ask(60)
    for query in queries[:50]:
        desk.tell(query, winner=first_wins(query))
    assert desk.step().state == "identified"
    assert {desk.tell(query, winner="tie") for query in queries[50:]} == {"accepted"}
    assert (desk.step().state, desk.samples) == ("identified", (60, 0))


def test_unbounded_verdict_waits_for_its_last_sample():
    desk = Desk("arms", options=["a", "b"], outcome={"sigma": 1})
    *queries, last = desk.ask(40)
    for query in queries:
        desk.tell(query, value=10 * query.i)
    assert desk.step().state == "running"
    desk.tell(last, skip=True)
    assert desk.step().state == "identified"


def test_sides_are_drawn_evenly():
    on_the_left = sum(query.i == 0 for query in Desk(options=["a", "b"]).ask(1000))
    assert 440 < on_the_left < 560
