"""Forms are made from the settings, and word their errors in their own labels."""

import re

import pytest
from psne_service.dashboard.fields import MANNERS, ON_THE_FORM

from tests.support.api import DUEL
from tests.support.pages import submit, text_of

VOTES = {"file": ("votes.csv", "left,right,winner\n--x {top},b,{goal=ranking}\n")}


def inputs_of(response):
    return set(re.findall(r'<(?:input|select|textarea)[^>]* name="(\w+)"', response.text))


def test_forms_have_every_setting_and_every_manner_of_reading(study, http):
    study.create(**DUEL, claim="new-items")
    assert inputs_of(http.get("/experiments/study/settings")) >= {*ON_THE_FORM}
    assert inputs_of(http.get("/")) >= {*ON_THE_FORM} - {"panel"}
    assert inputs_of(submit(http, "/analyze", VOTES)) >= {*MANNERS}


def test_an_error_has_its_fields_label_and_stands_by_that_field(http):
    fields = {"name": "study", "kind": "arms", "options": "a\nb", "periods": "yes"}
    response = submit(http, "/", **fields, min_periods="1.5")
    assert "Least number of periods: send a whole number." in text_of(response, 422)
    assert 'name="min_periods" aria-invalid="true" aria-describedby="mistake-' in response.text
    assert 'id="mistake-min_periods">Send a whole number.</p>' in response.text


def test_a_remedy_names_labels_and_leaves_users_text_alone(http):
    page = text_of(submit(http, "/analyze", VOTES))
    assert "'{goal=ranking}' cannot be read as a result of '--x {top}' against" in page
    assert "with “Words for left”, “Words for right” or “Words for a tie”" in page


def test_a_form_without_the_field_does_not_offer_it(http):
    items = {"items": ("items.csv", "prompt,a,b\né,1,2\n".encode() + b"\xe9,1,2\n")}
    page = text_of(submit(http, "/", items, name="study", kind="duel", options="a\nb"), 422)
    assert "another encoding; save the file as UTF-8." in page


@pytest.mark.parametrize("role", ["second_winner", "swapped_winner"])
def test_the_fields_for_a_verdict_in_the_other_order_are_there_when_asked_for(http, role):
    votes = {"file": ("votes.csv", "left,right,winner,winner_swapped\na,b,left,right\n")}
    response = submit(http, "/analyze", votes)
    assert f"“{role.replace('_', ' ').capitalize()}”" in text_of(response)
    assert role in inputs_of(response)
    assert "looks as if" not in text_of(submit(http, "/analyze", votes, **{role: "winner_swapped"}))
