import numpy as np
import pytest

from psne import amending
from psne.errors import InvalidInputError, WrongStateError
from psne.replay import replay
from psne.status import status_of
from psne.tallies import Tally
from tests.desk import Desk

PAIR = {"options": ["a", "b"]}


def favour_a(desk, rater):
    while queries := desk.ask(rater=rater):
        desk.tell(queries[0], winner="left" if queries[0].left == "a" else "right")


def test_tallies_equal_those_of_the_log_without_the_rater():
    """To the last bit, though the rater's values dwarf the others."""
    desk, rng = Desk("arms", outcome={"sigma": 1}, algorithm="uniform"), np.random.default_rng(0)
    kept = {}
    for query in desk.ask(60):
        rater = str(rng.choice(["honest", "wild"]))
        value = rng.normal() * (1e5 if rater == "wild" else 1)
        desk.tell(query, value=value, rater=rater)
        if rater == "honest":
            count, total, _ = kept.get(query.i, Tally())
            kept[query.i] = Tally(count + 1, total + value)
    desk.void(rater="wild")
    assert kept
    replayed, _ = replay(desk.ledger.settings.problem, "uniform", desk.steps())
    for tallies in (desk.ledger.run.books, replayed):
        assert [tallies[i, 0] for i in range(3)] == [kept.get(i, Tally()) for i in range(3)]


def test_verdict_that_no_longer_holds_reopens():
    desk = Desk(**PAIR)
    favour_a(desk, "fan")
    desk.void(rater="fan")
    assert (desk.ledger.state, desk.samples) == ("running", (0, 0))
    assert replay(desk.ledger.settings.problem, "auto", desk.steps())[1] is None


def test_verdict_that_still_holds_stays():
    desk = Desk(**PAIR)
    desk.take_in([((0, 1), {"left_wins": 40}), ((1, 0), {"left_wins": 3, "rater": "r"})])
    desk.void(rater="r")
    assert (desk.ledger.state, desk.ledger.run.books[0, 1]) == ("identified", Tally(40, 40, 40))


def test_void_raters_later_answers_are_kept_but_not_counted():
    desk = Desk()
    [held] = desk.ask(rater="r")
    desk.void(rater="r")
    assert desk.samples == (0, 0)
    assert desk.ask(rater="r") == []
    [anyones] = desk.ask()
    desk.restart()
    for status in ("accepted", "duplicate"):
        assert desk.tell(held, winner="left") == status
        assert desk.tell(anyones, winner="left", rater="r") == status
    desk.take_in([((0, 1), {"winner": "tie", "rater": "r"})])
    assert desk.samples == (0, 0)
    assert status_of(desk.ledger).queries.expired == 0


def test_one_outcome_is_voided_once():
    desk = Desk(budget=2)
    first, second = desk.ask(2)
    desk.tell(first, winner="left")
    desk.tell(second, winner="left")
    for _ in range(2):
        desk.void(outcomes=[first.id])
        assert (desk.ledger.state, desk.samples) == ("running", (1, 0))
    assert desk.tell(first, winner="left") == "duplicate"
    assert desk.samples == (1, 0)


def test_slip_in_a_name_voids_nothing():
    desk = Desk()
    answered, waiting = desk.ask(2, rater="r")
    desk.tell(answered, winner="left")
    with pytest.raises(InvalidInputError, match="'R' has taken no query"):
        desk.void(rater="R")
    with pytest.raises(InvalidInputError, match=f"no outcome '{waiting.id}'"):
        desk.void(outcomes=[answered.id, waiting.id])
    assert desk.samples == (1, 1)


def test_judge_waits_for_the_whole_of_a_sorted_file():
    desk = Desk(**PAIR)
    desk.take_in([((0, 1), {"left_wins": 50})], [((0, 1), {"right_wins": 50})])
    assert desk.ledger.state == "running"
    assert replay(desk.ledger.settings.problem, "auto", desk.steps())[1] is None


@pytest.mark.parametrize(("wins", "state"), [(0, "identified"), (40, "running")])
def test_import_judges_a_finished_experiment_again(wins, state):
    desk = Desk(**PAIR)
    desk.take_in([((0, 1), {"left_wins": 40})])
    assert desk.ledger.state == "identified"
    desk.take_in([((0, 1), {"ties": 1, "right_wins": wins})])
    assert desk.ledger.state == state
    _, verdict = replay(desk.ledger.settings.problem, "auto", desk.steps())
    assert verdict == desk.ledger.verdict


def test_new_items_withdraw_earlier_queries_until_there_is_an_answer():
    desk = Desk()
    [old] = desk.ask()
    desk.record(amending.set_items(desk.ledger, 3))
    assert desk.tell(old, winner="left") == "invalid"
    queries = desk.ask(60, max_samples=9)
    assert {query.samples for query in queries} == {1}
    assert {query.item for query in desk.ledger.open} == {0, 1, 2}
    desk.tell(queries[0], winner="left")
    with pytest.raises(WrongStateError, match="there are answers"):
        amending.set_items(desk.ledger, 2)
