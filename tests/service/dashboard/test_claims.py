"""What the dashboard asks and says about items and raters."""

import re

import pytest

from tests.support.api import Study, first_wins
from tests.support.pages import submit, text_of

PAGE = "/experiments/study"
FORM = {"name": "study", "kind": "duel", "options": "a\nb", "claim": "these-items"}


def items(count):
    rows = "".join(f"Why {k}?,one,two\n" for k in range(count))
    return {"items": ("items.csv", f"prompt,a,b\n{rows}")}


def chosen_claim(response):
    return re.findall(r'name="claim" value="([\w-]+)"[^>]* checked', response.text)


def test_form_offers_new_items_first(http):
    assert chosen_claim(http.get("/")) == ["new-items"]


def test_verdict_says_what_it_rests_on(http):
    text_of(submit(http, "/", items(5), **FORM))
    Study(http).play(first_wins, rater="r1")
    page = text_of(http.get(PAGE))
    assert "In doubt: the winner on these 5 items is a, by the count of votes, after 3" in page
    assert "rests on 3 of the 5 items and 1 rater. It is about their tastes" in page
    assert "It is not shown to hold for new items" in page


def test_claim_waits_for_the_items(http):
    study = Study(http)
    text_of(submit(http, "/", **FORM))
    assert study.status()["claim"] == "long-run"
    assert chosen_claim(http.get(PAGE)) == ["new-items"]
    text_of(submit(http, f"{PAGE}/items", items(5), claim="these-items"))
    assert study.status()["claim"] == "these-items"


@pytest.mark.parametrize(
    ("action", "sent"),
    [("items", {"files": items(40), "add": "yes"}), ("goal", {"claim": "these-items"})],
)
def test_experiment_that_ran_out_of_items_goes_on(http, action, sent):
    study = Study(http)
    text_of(submit(http, "/", items(3), **FORM | {"claim": "new-items"}))
    study.play(first_wins)
    page = text_of(http.get(PAGE))
    assert "The items ran out after 3 samples" in page
    assert "more items. That is a rough guess" in page
    text_of(submit(http, f"{PAGE}/{action}", **sent))
    study.play(first_wins)
    assert study.status()["state"] == "identified"


def test_panel_is_the_named_raters_and_the_page_names_the_slowest(http):
    study = Study(http)
    assert "name them" in text_of(submit(http, "/", **FORM, is_panel="yes"), 422)
    text_of(submit(http, "/", **FORM, is_panel="yes", raters="quick\nslow"))
    assert study.status()["panel"] == ["quick", "slow"]
    study.answer(study.take(rater="quick"), winner="tie")
    assert "goes at the pace of slow." in text_of(http.get(PAGE))
