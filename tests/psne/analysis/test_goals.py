"""A file's leaderboard, ranking and mix."""

import json

import pytest
from psne_service.cli import app
from typer.testing import CliRunner

import psne

LADDER = b"left,right,left_wins,right_wins\na,b,150,50\na,c,180,20\nb,c,21,19\n"
CYCLE = b"left,right,left_wins,right_wins\na,b,9000,1000\nb,c,9000,1000\nc,a,9000,1000\n"
PENNIES = b"row,column,count,sum\nh,h,9000,7200\nh,t,9000,1800\nt,h,9000,1800\nt,t,9000,7200\n"


def test_a_leaderboard_has_the_ranks_that_the_votes_certify():
    board = psne.analyze(LADDER).leaderboard
    assert [(row.label, row.rank_low, row.rank_high) for row in board] == [
        ("a", 1, 1),
        ("b", 2, 3),
        ("c", 2, 3),
    ]
    first, second = psne.analyze(b"winner,loser,count\na,b,100\nb,a,10\n").leaderboard
    assert first.score - second.score == pytest.approx(400)


def test_repeats_of_an_item_certify_no_rank():
    board = psne.analyze(b"winner,loser,item\n" + b"a,b,q\n" * 99).leaderboard
    assert [(row.rank_low, row.rank_high, row.samples) for row in board] == [(1, 2, 99)] * 2


def test_a_ranking_asks_for_the_places_that_are_open():
    top = psne.analyze(LADDER, goal="ranking", top=1)
    assert (top.certified, top.places) == (True, [["a"]])
    every = psne.analyze(LADDER, goal="ranking")
    assert (every.state, {every.ask_next[0].left, every.ask_next[0].right}) == (
        "undecided",
        {"b", "c"},
    )


def test_a_cycle_has_a_mix_that_can_be_certified():
    assert psne.analyze(CYCLE).state == "no_solution"
    analysis = psne.analyze(CYCLE, goal="equilibrium", epsilon=0.05)
    assert analysis.certified
    assert analysis.mix.options == pytest.approx(dict.fromkeys("abc", 1 / 3), abs=0.02)


def test_a_goal_that_is_not_proved_by_period_is_refused():
    dated = PENNIES.replace(b"sum", b"sum,date").replace(b"00\n", b"00,2027-01-04\n")
    with pytest.raises(psne.InvalidInputError, match=r"not proved.*give `ignore`"):
        psne.analyze(dated, goal="equilibrium", epsilon=0.05)


@pytest.mark.parametrize(
    ("content", "flags", "shown"),
    [
        (LADDER, "--goal ranking", "2 to 3"),
        (CYCLE, "", "likely mix"),
        (CYCLE, "--goal ranking", "in a shared place"),
        (CYCLE, "--goal equilibrium --epsilon 0.05", "No reply beats"),
        (PENNIES, "--goal equilibrium --epsilon 0.05", "value"),
        (PENNIES, "--goal equilibrium --epsilon 0.001", "Ask these"),
    ],
)
def test_the_command_shows_each_goal(content, flags, shown):
    def run(*more):
        return (
            CliRunner().invoke(app, ["analyze", "-", *flags.split(), *more], input=content).output
        )

    assert (shown in run(), "None" in run()) == (True, False)
    assert len(json.loads(run("--json"))["leaderboard"]) == 3 * (content != PENNIES)
