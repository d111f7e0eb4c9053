"""An analyst's forms: settings, totals, spreadsheets and deletion."""

import re

import pytest

from tests.support.api import ALL, ARMS, DUEL, Study, body, first_wins
from tests.support.pages import MARKUP, submit, text_of

PAGE = "/experiments/study"
AB = {"kind": "arms", "options": ["old", "new"], "control": "old", "periods": True}
SHEET = "Tag,Seite,Besucher,Käufe\n13.01.2027,old,900,45\n13.01.2027,new,880,61\n"
PICKS = {"picked": "yes", "period": "Tag", "option": "Seite", "count": "Besucher", "sum": "Käufe"}


def typed(http, path, figures, **more):
    """`figures` go into the table's fields in order, three for each option."""
    names = re.findall(r'name="((?:count|sum|sum_of_squares)-\w+)"', http.get(path).text)
    return submit(http, path, **dict(zip(names, figures, strict=True)), **more)


def upload(http, text=SHEET, **fields):
    return submit(http, f"{PAGE}/upload", {"file": ("days.csv", text)}, **fields)


def stored(study):
    periods = body(study.http.get(f"{study.url}/periods"))["periods"]
    return {
        p["period"]: {t["option"]: (t["count"], t["sum"]) for t in p["totals"]} for p in periods
    }


def test_form_creates_a_test_and_passes_over_hidden_fields(http):
    fields = {"name": "study", "kind": "arms", "options": "old\nnew", "control": "old"}
    more = {"periods": "yes", "better": "lower", "high": "2000", "lease_seconds": "hidden"}
    page = text_of(submit(http, "/", **fields, **more))
    assert "values from 0 to 2,000 · lower is better · by period" in page
    assert page.count("50.0%") == 2


def test_typed_totals_count_once_and_are_restated_only_on_request(study, http):
    study.create(**AB)
    report, first, second = f"{PAGE}/report", [900, 45, "", 880, 61, ""], [900, 45, "", 880, 16, ""]
    for _ in range(2):
        assert "+38.6%" in text_of(typed(http, report, first, period="2027-01-31"))
    assert 'value="2027-02-01"' in http.get(report).text
    assert "has other totals" in text_of(typed(http, report, second, period="2027-01-31"), 409)
    assert stored(study) == {"2027-01-31": {"old": (900, 45), "new": (880, 61)}}
    text_of(typed(http, f"{report}?restate=2027-01-31", second))
    assert stored(study) == {"2027-01-31": {"old": (900, 45), "new": (880, 16)}}


@pytest.mark.parametrize("wrong", [[10, 11, ""], ["1,00", 5, ""], [10, "", ""], [-1, 0, ""]])
def test_impossible_totals_name_the_option_and_keep_what_was_typed(study, http, wrong):
    study.create(**AB)
    response = typed(http, f"{PAGE}/report", [12345, 45, "", *wrong], period="day")
    assert "For 'new'" in text_of(response, 422)
    assert 'value="12345"' in response.text
    assert stored(study) == {}


def test_a_count_may_be_typed_as_the_page_writes_it(study, http):
    study.create(**AB)
    text_of(typed(http, f"{PAGE}/report", ["5,020", 45, "", 4980, 5, ""], period="day"))
    assert stored(study)["day"]["old"] == (5020, 45)


def test_spreadsheet_is_saved_only_after_its_preview(study, http):
    study.create(**AB)
    assert "Besucher" in text_of(upload(http))
    assert "1 period: 1 new" in text_of(upload(http, **PICKS))
    upload(http, "date,option,count,sum\n2027-01-01,old,9,4\n", save="yes")
    assert stored(study) == {}
    text_of(upload(http, **PICKS, save="yes"))
    assert stored(study) == {"2027-01-13": {"old": (900, 45), "new": (880, 61)}}
    assert "0 new, 1 already in" in text_of(upload(http, **PICKS))

    other = SHEET.replace("61", "16")
    assert "tick the box" in text_of(upload(http, other, **PICKS, save="yes"), 409)
    text_of(upload(http, other, **PICKS, save="yes", replace="yes"))
    assert stored(study)["2027-01-13"]["new"] == (880, 16)


def test_rows_without_a_count_are_visitors(study, http):
    study.create(**AB)
    picks = {"picked": "yes", "option": "page", "sum": "bought", "save": "yes"}
    visitors = "page,bought\nold,0\nold,1\nnew,1\n"
    assert "name the one period" in text_of(upload(http, visitors, **picks), 422)
    text_of(upload(http, visitors, **picks, only_period="Monday"))
    assert stored(study) == {"Monday": {"old": (2, 1), "new": (1, 1)}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SHEET.replace("13.01.", "03/01/"), "give “Day first” under “Order of dates”"),
        (SHEET.replace("new", "neu"), "no option 'neu'"),
        (SHEET.replace("61", "many"), "ine 3"),
        (SHEET.replace("new", MARKUP.replace('"', "")), "no option"),
        ("", "no"),
    ],
)
def test_faulty_spreadsheet_is_refused_in_the_words_of_the_page(study, http, text, cause):
    study.create(**AB)
    response = upload(http, text, **PICKS, save="yes")
    assert cause in text_of(response, 422)
    assert "--" not in text_of(response, 422)
    assert "<img src=x" not in response.text
    assert stored(study) == {}


def test_corrected_settings_reach_every_process_until_there_is_data(study, http, start):
    study.create(**ARMS)
    replica, early = Study(start()), study.take()
    assert replica.status()["better"] == "higher"
    fields = {"options": "x\nz", "better": "lower", "high": "500", "periods": "no"}
    text_of(submit(http, f"{PAGE}/settings", **fields))
    assert replica.status()["better"] == "lower"
    assert replica.answer(early, value=1)["status"] == "unknown_query"
    assert replica.answer(replica.take(), value=300)["status"] == "accepted"
    assert Study(start()).status()["samples"] == {"answered": 1, "outstanding": 0}
    assert len(http.get(f"{study.url}/export").text.splitlines()) == 2
    assert "there is data already" in text_of(submit(http, f"{PAGE}/settings", **fields), 409)


def test_delete_needs_the_name(study, http):
    study.create(**DUEL).play(first_wins, rounds=1)
    text_of(submit(http, f"{PAGE}/delete", name="other"), 422)
    assert study.status()["samples"]["answered"] == 1
    text_of(submit(http, f"{PAGE}/delete", name="study"))
    assert body(http.get(ALL))["experiments"] == []


def test_outstanding_queries_leave_the_advantages_readable(study, http):
    study.create(kind="arms", options=["a", "b", "c"], outcome={"low": 0, "high": 200})
    means = {"a": 1.54, "b": 1.23, "c": 1.0}

    def rate(query):
        count, mean = query["samples"], means[query["option"]]
        return {"count": count, "sum": count * mean, "sum_of_squares": count * mean**2 + count - 1}

    study.play(rate, rounds=2, count=12, max_samples=2000)
    before = re.findall(r"−[\d.]+ to [\d.]+", text_of(http.get(PAGE)))
    assert study.ask(count=100, max_samples=2000)["queries"]
    assert len(before) == 2
    assert re.findall(r"−[\d.]+ to [\d.]+", text_of(http.get(PAGE))) == before
    advantages = re.findall(r"<strong>([\d.]+)</strong>", http.get(PAGE).text)
    assert [round(float(each), 2) for each in advantages] == [0.31, 0.54]
