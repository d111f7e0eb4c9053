"""What the dashboard says in each state, and what its forms do."""

import re

import pytest

from tests.support.api import ALL, DUEL, Study, body, first_wins, outcomes
from tests.support.pages import MARKUP, submit, text_of
from tests.support.situations import VERDICTS

PAGE = "/experiments/study"
ITEMS = {"items": ("items.csv", "prompt,a,b\nWhy?,one,two\n")}


@pytest.mark.parametrize("situation", VERDICTS)
def test_guess_is_marked_until_the_verdict(study, http, situation):
    settings, rate, said = VERDICTS[situation]
    study.create(**settings)
    assert "waiting for the first answer" in text_of(http.get(PAGE))
    study.play(rate, rounds=3)
    assert "Uncertified guess" in text_of(http.get(PAGE))
    assert "a guess, not certified" in text_of(http.get("/"))
    study.play(rate, count=8)
    page = text_of(http.get(PAGE))
    assert [words for words in [*said, "Certified"] if words not in page] == []
    assert "best guess" not in page
    assert "Uncertified" not in page
    assert "guess" not in text_of(http.get("/"))


def test_page_changes_when_answers_come_and_when_they_stop(study, http, clock):
    def poll(earlier):
        return http.get(PAGE, headers={"If-None-Match": earlier.headers["etag"]})

    study.create(**DUEL)
    first = http.get(PAGE)
    assert poll(first).status_code == 304
    study.play(first_wins, rounds=1)
    assert "No answers are arriving" not in text_of(second := poll(first))
    clock.now += 180
    study.take()
    assert "No answers are arriving. There has been none for 3 minutes" in text_of(poll(second))


def test_waiting_verdict_names_the_leader_and_who_holds_it_up(study, http, clock):
    study.create(kind="duel", options=["a", "b"])
    study.ask(count=8, rater="slow")
    clock.now += 250
    while queries := study.ask(rater="quick")["queries"]:
        study.answer(queries[0], **first_wins(queries[0]))
    page = text_of(http.get(PAGE))
    assert "The answers so far would settle it for a;" in page
    assert "8 with slow, for up to 6 more minutes." in page


def test_page_of_a_thousand_options_shows_the_contenders(study, http):
    study.create(kind="duel", options=[f"option-{k}" for k in range(1000)])
    study.play(first_wins, rounds=3, count=500)
    response = http.get(PAGE)
    assert "Left out: 988 options" in text_of(response)
    assert len(response.content) < 100_000
    study.play(first_wins, rounds=1)
    assert "It is as of 1,500 samples" in text_of(http.get(PAGE))


def test_form_creates_an_experiment_with_items_and_links(http):
    fields = {"name": "study", "kind": "duel", "options": "a\r\n b \r\n", "delta": "0.01"}
    response = submit(http, "/", ITEMS, **fields, raters="r1\r\nr2")
    assert len(set(re.findall(r"/rate#psne_link_\w+", response.text))) == 2
    assert "psne_link_" not in http.get(PAGE).text
    status = Study(http).status()
    assert (status["delta"], status["items"], status["totals"]["standings"]) == (0.01, 1, 2)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"name": "two words"}, "Name"),
        ({"options": "a\na"}, "Options"),
        ({"delta": "five"}, "Chance of a false verdict (delta): give a number"),
        ({"budget": "inf"}, "Budget"),
        ({"options": "a\nb\nlacking"}, "'lacking'"),
    ],
)
def test_refused_form_keeps_what_was_typed_and_leaves_nothing(http, wrong, cause):
    fields = {"name": "study", "kind": "duel", "options": "a\nb", "raters": "typed-rater"} | wrong
    page = text_of(submit(http, "/", ITEMS, **fields), 422)
    assert cause in page
    assert "typed-rater" in page
    assert body(http.get(ALL))["experiments"] == []


def test_buttons_steer_the_experiment(study, http):
    study.create(**DUEL, budget=2).play(first_wins)
    for action, state in [
        ("budget", "running"),
        ("pause", "paused"),
        ("resume", "running"),
        ("cancel", "cancelled"),
    ]:
        text_of(submit(http, f"{PAGE}/{action}", budget="50"))
        assert study.status()["state"] == state
    assert "cannot be done now" in text_of(submit(http, f"{PAGE}/resume"), 409)
    assert http.get(f"{PAGE}/export").text == http.get(f"{study.url}/export").text


def test_flagged_rater_is_voided_only_when_confirmed(study, http):
    study.create(**DUEL).play(lambda _: {"winner": "left", "seconds": 0.2}, rounds=12, rater="r")
    assert "Always left Too fast" in text_of(http.get(PAGE))
    void = f"{PAGE}/void?rater=r"
    assert "breaks the guarantee" in text_of(http.get(void))
    text_of(submit(http, void, reason="a bot"), 422)
    assert study.status()["samples"]["answered"] == 12
    assert "Void a bot" in text_of(submit(http, void, reason="a bot", confirmed="on"))
    assert study.status()["samples"]["answered"] == 0


@pytest.mark.parametrize("path", ["/", PAGE, "/rate", "/experiments/absent"])
def test_every_page_has_a_strict_policy(study, http, path):
    study.create(kind="duel", options=[MARKUP, "b"]).play(first_wins, rounds=2, rater=MARKUP)
    response = http.get(path)
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self'; style-src 'self';" in policy
    assert "unsafe" not in policy
    assert response.headers["referrer-policy"] == "no-referrer"
    assert "<img src=x" not in response.text


def test_tile_and_chart_agree_while_a_verdict_waits(study, http):
    study.create(kind="duel", options=["a", "b"])
    held = study.ask(count=40)["queries"]
    study.tell(outcomes(held[:12], first_wins))
    response = http.get(PAGE)
    page = text_of(response)
    assert re.search("0 of 1 ?a verdict waits for the answers that are out", page)
    assert "all of the evidence that a verdict needs, unless the answers that are out" in page
    line = re.search(r'class="rivals" points="([^"]+)"', response.text)[1]
    assert line.endswith(",100")  # The chart's floor.
