import pytest

import psne
from psne.bets import bets_for
from psne.errors import InvalidInputError, WrongStateError
from psne.log import Halted
from psne.problem import Verdict
from psne.replay import replay
from psne.samplers import SAMPLERS
from psne.status import cell_page, status_of
from tests.desk import Desk

GAME = {"rows": ["r", "s", "t"], "columns": ["x", "y", "z"]}


def play(desk, order):
    """Whichever option comes first in `order` wins. Returns the pairs that were asked."""
    asked = []
    while queries := desk.ask():
        [query] = queries
        asked.append({query.left, query.right})
        desk.tell(
            query, winner="left" if order.find(query.left) < order.find(query.right) else "right"
        )
    return asked


def winner(desk):
    status = status_of(desk.ledger)
    assert status.state == "identified"
    assert replay(desk.ledger.settings.problem, "auto", desk.steps())[1] == desk.ledger.verdict
    return status.answer.winner, status.answer.i


def test_added_option_reopens_and_can_win():
    desk = Desk()
    before = len(play(desk, "abcd"))
    desk.change(add=["e"])
    assert (desk.ledger.state, desk.samples) == ("running", (before, 0))
    play(desk, "eabcd")
    assert winner(desk) == ("e", 4)


def test_votes_so_far_still_count_after_an_addition():
    desk = Desk()
    first = play(desk, "abcd")
    desk.change(add=["e"])
    assert len(play(desk, "abcde")) < len(first) / 2
    assert winner(desk) == ("a", 0)


def test_retiring_a_loser_keeps_the_verdict_and_every_index():
    desk = Desk()
    before = len(play(desk, "dcba"))
    desk.change(retire=["a", "c"])
    desk.restart()
    status = status_of(desk.ledger)
    assert winner(desk) == ("d", 3)
    assert status.samples.answered == before
    assert [(s.index, s.label) for s in status.standings] == [(3, "d"), (1, "b")]
    assert [(s.index, s.label) for s in status.retired] == [(0, "a"), (2, "c")]
    assert [(r.index, r.cell.i, r.cell.j) for r in status.rivals] == [(1, 3, 1)]
    assert [(c.i, c.j, c.left) for c in cell_page(desk.ledger, 0, 9).cells] == [(1, 3, "b")]


def test_retired_winner_is_never_asked_about_and_returns_with_its_votes():
    desk = Desk()
    play(desk, "abcd")
    pair = desk.ledger.run.books[0, 1]
    desk.change(retire=["a"])
    assert all("a" not in asked for asked in play(desk, "abcd"))
    assert winner(desk) == ("b", 1)
    desk.change(add=["a"])
    assert desk.ledger.run.tallies[0, 1] == pair
    play(desk, "abcd")
    assert winner(desk) == ("a", 0)


def test_retirement_can_break_a_cycle():
    desk = Desk(options=list("abc"))
    desk.take_in([(cell, {"left_wins": 50}) for cell in [(0, 1), (1, 2), (2, 0)]])
    assert desk.ledger.state == "no_solution"
    desk.change(retire=["a"])
    assert winner(desk) == ("b", 1)


def test_query_of_a_retired_option_is_still_counted_and_budgeted():
    desk = Desk(budget=1)
    [query] = desk.ask()
    desk.change(retire=[query.left])
    assert (desk.ask(), desk.ledger.state) == ([], "running")
    assert desk.tell(query, winner="tie") == "accepted"
    assert (desk.samples, desk.ledger.state) == ((1, 0), "budget_exhausted")


def test_a_games_rows_and_columns_change_apart():
    desk = Desk("game", **GAME)
    cells = [(i, j) for i in range(3) for j in range(3)]
    desk.take_in([((i, j), {"count": 9000, "sum": 900 * (5 - i + j)}) for i, j in cells])
    assert desk.ledger.verdict == Verdict("identified", (0, 0))
    desk.change(retire=["x"], of="columns")
    assert desk.ledger.verdict == Verdict("identified", (0, 1))
    desk.change(add=["u"], of="rows")
    assert {query.row for query in desk.ask(20)} == {"u"}
    assert status_of(desk.ledger).retired[0].role == "column"


def test_settled_arms_get_no_more_samples_when_one_is_added():
    desk = Desk("arms", options=list("abcdefgh"))
    desk.take_in([((i, 0), {"count": 9000, "sum": 4000 if i else 4500}) for i in range(8)])
    desk.change(add=["new"])
    assert {query.option for query in desk.ask(20)} == {"new"}


def test_bets_stay_those_of_the_first_options():
    desk = Desk()
    first = bets_for(desk.ledger.run.problem)
    desk.change(add=[str(k) for k in range(50)])
    assert bets_for(desk.ledger.run.problem) is first


def test_repeated_change_changes_nothing():
    desk = Desk()
    desk.change(add=["e"], retire=["a"])
    before = desk.ledger.checkpoint()
    desk.change(add=["e"], retire=["a"])
    assert desk.ledger.checkpoint() == before


def test_paused_experiment_stays_paused():
    desk = Desk()
    desk.ledger.obey(Halted("paused"))
    desk.change(add=["e"])
    assert desk.ledger.state == "paused"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, "give add, retire or both"),
        ({"retire": ["A"]}, "'A' is not among the options"),
        ({"retire": list("abc")}, "keep at least 2"),
        ({"add": ["a"], "retire": ["a"]}, "both add and retire"),
        ({"add": ["e"], "of": "rows"}, "send options"),
        ({"add": [str(k) for k in range(4093)]}, "4,096 options"),
    ],
)
def test_bad_change_is_refused_with_its_cause(change, words):
    desk = Desk()
    before = desk.ledger.checkpoint()
    with pytest.raises(InvalidInputError, match=words):
        desk.change(**change)
    assert desk.ledger.checkpoint() == before


@pytest.mark.parametrize("algorithm", sorted(set(SAMPLERS) - {"auto", "uniform"}))
def test_algorithms_with_a_memory_refuse(algorithm):
    desk = Desk("game", **GAME, algorithm=algorithm, budget=5000)
    for amend in (lambda: desk.change(add=["u"], of="rows"), lambda: desk.void(rater="r")):
        with pytest.raises(WrongStateError, match=f"{algorithm} builds its state"):
            amend()


def test_in_process_experiment_changes_options():
    study = psne.Experiment.arms(options=["a", "b"], algorithm="uniform")
    study.add_options(["c"])
    assert [line.label for line in study.retire_options(["a"]).retired] == ["a"]
    assert {(query.i, query.option) for query in study.ask(10)} == {(1, "b"), (2, "c")}
