"""Saying what totals are, and listing, typing and deleting periods, all from pages."""

import html
import re
from urllib.parse import urlencode

import pytest

from tests.service.dashboard.test_ab_tests import AB, PAGE, stored, typed
from tests.service.dashboard.test_upload import fields_in
from tests.support.api import ARMS, body
from tests.support.pages import MARKUP, submit, text_of

COUNTING = f"{PAGE}/counting"


def report(study, periods, **more):
    """`periods` has the old page's count and sum, and then the new one's, by name."""
    sent = [
        {
            "period": name,
            "totals": [
                {"option": "old", "count": figures[0], "sum": figures[1]},
                {"option": "new", "count": figures[2], "sum": figures[3]},
            ],
        }
        for name, figures in periods.items()
    ]
    body(study.http.post(f"{study.url}/periods", json={"periods": sent, **more}))


def change(http, status=200, **changed):
    return text_of(submit(http, COUNTING, **fields_in(http.get(COUNTING)) | changed), status)


def codes(study):
    return [doubt["code"] for doubt in study.status()["doubts"]]


def listed(response):
    return re.findall(r'<tr id="period-.*?title="(.*?)"', response.text, re.S)


def warnings_on(http):
    return "".join(re.findall(r'id="warning-.*?</div>', http.get(PAGE).text, re.S))


RUNNING = {f"day {k}": (1000 * k, 50 * k, 1000 * k, 57 * k) for k in range(1, 6)}
SEPARATE = {f"day {k}": (9000 + k, 450 + k % 2 * 20, 9000 + k, 470 - k % 2 * 20) for k in range(5)}
DOUBTS = {
    "running_totals": ({}, RUNNING, "use “Running totals”", {"cumulative": "true"}),
    "not_running_totals": (
        {"cumulative": True},
        SEPARATE,
        "“No” under “Running totals”",
        {"cumulative": ""},
    ),
    "no_range": (
        {},
        {"day": (1000, 250.5, 1000, 260.25)},
        "“Lowest value” and “Highest value”",
        {"low": "0", "high": "1"},
    ),
    "sample_ratio_mismatch": (
        {},
        {"day": (9000, 450, 1000, 50)},
        "“Your own” under “The split”",
        {"split": "own"},
    ),
}


@pytest.mark.parametrize("code", DOUBTS)
def test_a_doubt_leads_to_the_field_that_clears_it(study, http, code):
    settings, periods, words, remedy = DOUBTS[code]
    report(study.create(**AB, **settings), periods)
    assert words in warnings_on(http)
    assert f'href="{COUNTING}"' in warnings_on(http)
    change(http)
    assert code in codes(study)
    assert study.status()["delta_bound"] == 0.05
    change(http, **remedy)
    assert code not in codes(study)


def test_late_orders_lead_to_waiting_and_young_periods_are_marked(study, http):
    report(study.create(**AB), {f"day {k}": (900 + k, 45, 880, 50) for k in (1, 2, 3)})
    for day in (1, 2):
        report(study, {f"day {day}": (900 + day, 47, 880, 58)}, replace=True)
    assert "“3” under “Periods until one is complete”" in warnings_on(http)
    assert "each counts after 2 more" in (page := change(http, matures_after="2"))
    assert re.findall(r"(day \d) ?Not counted yet", page) == ["day 3", "day 2"]
    assert "Not counted yet day 2day 3" in text_of(http.get(COUNTING)).replace("2 d", "2d")


def test_changing_only_the_split_costs_nothing(study, http):
    report(study.create(**AB, outcome={"low": 0, "high": 50}), SEPARATE)
    assert "your own split" in change(http, split="own")
    assert study.status()["delta_bound"] == 0.05


def test_a_range_gives_way_to_sigma_and_an_impossible_one_is_refused(study, http):
    report(study.create(**AB), SEPARATE)
    assert "not both" in change(http, 422, high="5", sigma="2")
    assert "in the period 'day 0'" in change(http, 422, high="0.001")
    assert "sigma 2" in change(http, sigma="2")


def test_the_pages_of_periods_refuse_an_experiment_without_them(study, http):
    study.create(**ARMS)
    for path in ("counting", "periods", "periods/delete?period=x"):
        text_of(http.get(f"{PAGE}/{path}"), 409)


def test_periods_are_listed_by_date_and_the_oldest_can_be_reached(study, http):
    study.create(**AB)
    for k, day in enumerate(["1/15/2027", "2027-01-17", "14 Jan 2027", "16-Jan"]):
        report(study, {day: (900 + k, 45, 880, 50)})
    newest_first = ["2027-01-17", "16-Jan", "1/15/2027", "14 Jan 2027"]
    assert listed(http.get(PAGE)) == listed(http.get(f"{PAGE}/periods")) == newest_first
    report(study, {f"2028-01-01 {k // 60:02}:{k % 60:02}": (9, 1, 9, 1) for k in range(1, 101)})
    assert len(listed(http.get(f"{PAGE}/periods"))) == 100
    assert listed(http.get(f"{PAGE}/periods?offset=100")) == newest_first


def test_a_period_that_is_there_twice_is_deleted_after_confirmation(study, http):
    report(study.create(**AB), {"Monday": (9000, 450, 8800, 500)})
    report(study, {f"{MARKUP}/\n#": (9000, 450, 8800, 500)})
    assert f'href="{PAGE}/periods"' in warnings_on(http)
    name = re.search(r'name="period" value="([^"]*)"', http.get(f"{PAGE}/periods").text)[1]
    # A browser rewrites a line break in a form.
    link = f"{PAGE}/periods/delete?" + urlencode({"period": html.unescape(name)})
    link = link.replace("%0A", "%0D%0A")
    asked = http.get(link)
    assert "17,800 samples" in text_of(asked)
    assert "<img src=x" not in asked.text
    assert len(stored(study)) == 2
    for _ in range(2):
        text_of(submit(http, html.unescape(re.search(r'action="(.*?)"', asked.text)[1])))
    assert [*stored(study)] == ["Monday"]
    assert codes(study) == []
    assert "there is no period" in text_of(http.get(link), 422).lower()


def test_a_typed_date_means_the_stored_period_however_it_is_spelt(study, http):
    report(study.create(**AB), {"2027-01-15": (900, 45, 880, 61)})
    path, one_row = f"{PAGE}/report", ["", "", "", 880, 16, ""]
    text_of(typed(http, path, [900, 45, "", 880, 61, ""], period="1/15/2027"))
    refused = typed(http, path, one_row, period="15-Jan")
    assert "'15-Jan' is '2027-01-15', which has other totals" in text_of(refused, 409)
    assert "stored: 880 and 61" in text_of(refused, 409)
    restate = re.search(r'formaction="(.*?)"', refused.text)[1]
    text_of(submit(http, restate, **fields_in(refused), merge="yes"))
    assert stored(study) == {"2027-01-15": {"old": (900, 45), "new": (880, 16)}}
    assert "Restate 2027-01-15" in text_of(http.get(f"{path}?restate=46402"))


def test_typed_shares_check_the_counts_and_can_be_corrected(study, http):
    study.create(**AB, split="own")
    path, figures = f"{PAGE}/report", [9000, 450, "", 1000, 50, ""]
    old, new = (name for name in fields_in(http.get(path)) if name.startswith("share-"))
    assert "share is missing" in text_of(typed(http, path, figures, period="a", **{old: 50}), 422)
    text_of(typed(http, path, figures, period="a", **{old: 50, new: 50}))
    assert codes(study) == ["sample_ratio_mismatch"]
    assert fields_in(http.get(f"{path}?restate=a"))[old] == "50"
    text_of(typed(http, f"{path}?restate=a", figures, **{old: "90%", new: "10%"}))
    assert codes(study) == []


def test_the_create_form_takes_the_settings_and_the_settings_page_keeps_them(study, http):
    assert "Count each visitor once in the whole test" in (home := text_of(http.get("/")))
    assert "A game by periods cannot certify a mix" in home
    fields = {"name": "study", "kind": "arms", "options": "old\nnew", "periods": "yes"}
    text_of(submit(http, "/", **fields, cumulative="true", matures_after="2", split="own"))
    text_of(submit(http, f"{PAGE}/settings", **fields_in(http.get(f"{PAGE}/settings"))))
    status = study.status()
    assert (status["cumulative"], status["matures_after"], status["split"]) == (True, 2, "own")
    assert "None was given" in text_of(http.get(COUNTING))
