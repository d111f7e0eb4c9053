"""Leaderboards, places and mixes, on the page and to take away."""

import csv
from xml.etree import ElementTree

import pytest

from tests.support.api import ARMS, DUEL, Study, body, first_wins
from tests.support.pages import MARKUP, submit, text_of
from tests.support.situations import GAME, in_a_cycle, paying

PAGE = "/experiments/study"


def test_form_asks_for_a_ranking_and_the_page_gives_its_places(http):
    fields = {"name": "study", "kind": "duel", "options": "a\nb\nc\nd", "goal": "ranking"}
    text_of(submit(http, "/", **fields, top="2"))
    Study(http).play(first_wins, rounds=1, count=6)
    assert "Uncertified guess" in text_of(http.get(PAGE))
    Study(http).play(first_wins, count=4)
    page = text_of(http.get(PAGE))
    assert "The top 2 is a, then b, after" in page
    assert "not listed. 1 a 2 b Leaderboard" in page


def test_choices_that_the_form_hides_are_passed_over(http):
    fields = {"name": "study", "kind": "arms", "options": "a\nb", "claim": "these-items"}
    text_of(submit(http, "/", **fields, goal="ranking", top="1", is_panel="yes"))
    assert Study(http).status()["goal"] == "winner"


def test_changed_goal_keeps_the_samples_and_shows_a_cycle_as_one_place(study, http):
    study.create(**DUEL).play(in_a_cycle, count=4)
    before = study.status()["samples"]["answered"]
    assert "that matters (epsilon): no number" in text_of(
        submit(http, f"{PAGE}/goal", goal="equilibrium"), 422
    )
    text_of(submit(http, f"{PAGE}/goal", goal="ranking"))
    assert study.status()["samples"]["answered"] == before
    study.play(in_a_cycle, count=4)
    assert "beat each other in a cycle, so they share the place" in text_of(http.get(PAGE))


@pytest.mark.parametrize(
    ("settings", "rate", "plain_words"),
    [
        (DUEL, in_a_cycle, "Whichever option you pick"),
        (GAME, paying([[1, 0], [0, 1]]), "Whichever row you pick"),
    ],
)
def test_no_solution_leads_on_to_a_certified_mix(study, http, settings, rate, plain_words):
    study.create(**settings).play(rate, count=8)
    page = text_of(http.get(PAGE))
    for words in (plain_words, "The likely mix", "looks safest", "Certify the mix"):
        assert words in page
    text_of(submit(http, f"{PAGE}/goal", goal="equilibrium", epsilon="0.2"))
    study.play(rate, count=8)
    page = text_of(http.get(PAGE))
    assert "No reply beats this mix by more than 0.2 (" in page
    assert "guess" not in page
    assert "A mix certified" in text_of(http.get("/"))


def test_downloads_hold_the_leaderboard_and_keep_labels_as_text(study, http):
    labels = ["=1+1", MARKUP, "bell\x07" + "long" * 40]
    study.create(kind="duel", options=labels, goal="ranking").play(first_wins, count=4)
    wanted = body(http.get(f"{study.url}/leaderboard"))["options"]
    rows = list(csv.DictReader(http.get(f"{PAGE}/leaderboard").text.splitlines()))
    assert [row["label"] for row in rows] == ["'=1+1", *labels[1:]]
    assert [int(row["rank_high"]) for row in rows] == [row["rank_high"] for row in wanted]
    slide = ElementTree.fromstring(http.get(f"{PAGE}/leaderboard?format=svg").text)
    assert {"=1+1", MARKUP, str(round(wanted[0]["score"]))} <= set(slide.itertext())


def test_arms_have_no_leaderboard(study, http):
    study.create(**ARMS)
    assert "nly a duel" in text_of(http.get(f"{PAGE}/leaderboard"), 409)


@pytest.mark.parametrize(("epsilon", "can_be_wider"), [(0, False), (0.1, True)])
def test_only_epsilon_lets_a_range_be_wider_than_its_place(study, http, epsilon, can_be_wider):
    study.create(**DUEL, epsilon=epsilon).play(first_wins)
    page, slide = text_of(http.get(PAGE)), http.get(f"{PAGE}/leaderboard?format=svg").text
    assert "A green dot" in page
    assert ("outright wins" in page) == ("outright wins" in slide) == can_be_wider
