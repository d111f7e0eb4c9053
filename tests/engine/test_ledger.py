from psne.messages import Ask, Outcome
from tests.desk import Desk


def first_wins(query):
    return "left" if query.i < query.j else "right"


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
