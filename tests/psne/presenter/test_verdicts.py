"""What a verdict says of its doubts, its bound, its draws and its places."""

from types import SimpleNamespace
from typing import get_args
from xml.etree import ElementTree

import pytest

import psne
from psne.matrix.problem import GoalName
from psne.models.status import Doubt
from psne.presenter.goals import GOAL_WORDS
from psne.presenter.status import StatusWords

DOUBT = Doubt(code="drift", message="The level moved.")
GREEN = "#2e9464"


def first_wins(query):
    return "left" if query.i < query.j else "right"


def settled(**changed):
    status = psne.Experiment.duel(options=["a", "b", "c"], seed=0).run(first_wins)
    status = status.model_copy(update=changed)
    return status.model_copy(update={"message": StatusWords(status).message()})


def on_four_items(rate, options, **settings):
    study = psne.Experiment.duel(options=[*options], claim="these-items", seed=0, **settings)
    study.set_items([{"prompt": f"{k}", "contents": dict.fromkeys(options, "x")} for k in range(4)])
    return study.run(rate)


def with_draws(*pairs):
    return lambda q: "tie" if "".join(sorted(q.left + q.right)) in pairs else first_wins(q)


def pretty(result):
    lines = []
    result._repr_pretty_(SimpleNamespace(text=lines.append), False)
    return "".join(lines)


def all_text(status):
    return "".join(ElementTree.fromstring(status._repr_html_()).itertext())


def test_every_goal_has_its_words():
    assert set(GOAL_WORDS) == set(get_args(GoalName))


def test_sound_verdict_is_green_and_gives_its_confidence():
    status = settled()
    assert status.message.startswith("The winner is a: certified at delta 0.05 after")
    assert "The chance of a false verdict is at most 5% (confidence 95%)." in all_text(status)
    assert GREEN in status._repr_html_()


def test_verdict_in_doubt_says_so_first_and_is_not_green():
    status = settled(doubts=[DOUBT], warnings=[DOUBT.message])
    for text in (status.message, StatusWords(status).headline(), all_text(status), pretty(status)):
        assert text.startswith("In doubt: the winner is a, after")
        assert "ertified" not in text
    assert GREEN not in status._repr_html_()
    assert DOUBT.message in all_text(status)
    assert StatusWords(status).certified_ranks() == {}


def test_guess_with_a_doubt_is_still_only_a_guess():
    status = settled(doubts=[DOUBT], certified=False, state="running")
    assert status.message.startswith("Running after")


def test_changes_raise_the_bound_that_is_given():
    status = settled(changes=2, delta_bound=3 * 0.05)
    assert "certified at delta 0.15 (up from 0.05, for 2 changes)" in status.message
    assert "false verdict is at most 15% (confidence 85% after 2 changes)" in (all_text(status))


def test_bound_of_one_promises_nothing():
    status = settled(changes=19, delta_bound=1.0)
    assert status.message.startswith("Not promised: the winner is a")
    assert status.message.endswith("but nothing is promised after 19 changes.")
    assert "ertified" not in all_text(status)
    assert GREEN not in status._repr_html_()


def test_status_from_an_earlier_server_falls_back_on_delta():
    assert "at most 5%" in all_text(settled(delta_bound=None))


def test_analysis_is_shown_in_a_notebook_with_labels_as_text():
    analysis = psne.analyze([{"winner": "<b>&", "loser": "</td>"}] * 30)
    assert all_text(analysis).startswith(analysis.message)
    assert "</td>30-0-0" in all_text(analysis)
    assert pretty(analysis) == analysis.message


@pytest.mark.parametrize("options", ["ab", "abc", "abcde"])
def test_exact_draw_is_named_and_no_mix_is_advised(options):
    status = on_four_items(with_draws("ab"), options)
    assert (status.state, status.draws) == ("no_solution", [("a", "b")])
    assert "on these 4 items (a draws with b): certified" in status.message
    assert "mix" not in all_text(status)


def test_cycle_on_these_items_is_no_draw():
    status = on_four_items(lambda q: "left" if (q.j - q.i) % 3 == 1 else "right", "abc")
    assert (status.state, status.draws) == ("no_solution", [])
    assert "likely mix" in all_text(status)


@pytest.mark.parametrize(
    ("draws", "place"),
    [
        (["ab"], "a, b (they draw)"),
        (["ab", "ac", "bc"], "a, b, c (they draw with or beat each other)"),
        (["ac"], "a, b, c (they draw with or beat each other)"),
    ],
)
def test_place_that_is_shared_by_a_draw_says_so(draws, place):
    assert place in all_text(on_four_items(with_draws(*draws), "abcd", goal="ranking"))


@pytest.mark.parametrize(("top", "noun"), [(2, "top 2"), (3, "ranking"), (9, "ranking")])
def test_top_that_holds_every_option_is_the_ranking(top, noun):
    study = psne.Experiment.duel(options=["a", "b", "c"], goal="ranking", top=top, seed=0)
    status = study.run(first_wins)
    assert status.message.startswith(f"The {noun} is a, then b")
    assert StatusWords(status).goal.sought() == f"the {noun}"
    assert ("not listed" in all_text(status)) == (top == 2)
