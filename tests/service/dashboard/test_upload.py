"""The morning upload: what it remembers, and whose figures it keeps."""

import html
import re

import pytest
from psne_service.usecases import experiments as usecases

from tests.service.dashboard.test_ab_tests import AB, PAGE, PICKS, stored, upload
from tests.support.api import body
from tests.support.pages import MARKUP, submit, text_of

GERMAN = "Tag,Seite,Besucher,Käufe,Klicks\n"
PLAIN = "date,option,count,sum\n"


def days(*orders, header=PLAIN, tail=""):
    """A day for each number of the new page's orders, from 13 January."""
    rows = (
        f"2027-01-{13 + k},old,{900 + k},45{tail}\n2027-01-{13 + k},new,{880 + k},{each}{tail}\n"
        for k, each in enumerate(orders)
    )
    return header + "".join(rows)


def fields_in(response):
    """What a browser would send from this page, if nothing were touched."""
    fields = {}
    for tag in re.findall(r"<input [^>]*>", response.text):
        is_on = not re.search('type="(radio|checkbox)"', tag) or " checked" in tag
        if is_on and " disabled" not in tag and (value := re.search(r'value="(.*?)"', tag)):
            fields[re.search(r'name="(.*?)"', tag)[1]] = value[1]
    for name, inner in re.findall(r'<select [^>]*name="(.*?)"(.*?)</select>', response.text, re.S):
        fields[name] = "".join(re.findall(r'value="([^"]*)" selected', inner))
    fields |= dict(re.findall(r'<textarea [^>]*name="(.*?)"[^>]*>(.*?)<', response.text, re.S))
    return {name: html.unescape(value) for name, value in fields.items()}


def save(http, text, status=200, **changed):
    """Chooses the file, changes these fields, and presses Save."""
    preview = upload(http, text, **fields_in(upload(http, text)) | changed)
    return text_of(upload(http, text, **fields_in(preview), save="yes"), status)


def named(response, prefix):
    return [name for name in fields_in(response) if name.startswith(prefix)]


def orders(study):
    return [totals["new"][1] for totals in stored(study).values()]


def correct(study, day, count, total):
    totals = [{"option": "new", "count": count, "sum": total}]
    sent = {"periods": [{"period": day, "totals": totals}], "replace": True, "merge": True}
    body(study.http.post(f"{study.url}/periods", json=sent))


def test_picks_are_remembered_by_every_process_until_they_no_longer_fit(study, http, start):
    study.create(**AB)
    save(http, days(61, header=GERMAN, tail=",300"), **PICKS)
    longer, replica = days(61, 62, header=GERMAN, tail=",300"), start()
    assert "read as last time" in text_of(upload(replica, longer))
    save(replica, longer)
    assert "last time" not in text_of(upload(http, days(61, 62, 63)))
    save(http, days(61, 62, 63))
    assert orders(study) == [61, 62, 63]


def test_a_column_of_dates_is_guessed_whatever_it_is_called(study, http):
    study.create(**AB)
    save(http, days(61, 62, header="Päivä,option,count,sum\n"))
    assert orders(study) == [61, 62]


def test_a_mistyped_option_stays_on_the_page(study, http):
    study.create(**AB)
    assert fields_in(upload(http, days(61), cap="lots"))["cap"] == "lots"


def test_a_filter_and_a_cap_are_remembered(study, http):
    study.create(**AB, outcome={"low": 0, "high": 100})
    rows = "date,option,shop,value\n{0},old,uk,5\n{0},new,uk,250\n{0},new,de,7\n".format
    assert "Cap single values at" in text_of(upload(http, rows("2027-01-13"), where="shop=uk"))
    save(http, rows("2027-01-13"), cap="100", where="shop=uk")
    assert "1 value was capped at 100" in text_of(upload(http, rows("2027-01-14")))
    save(http, rows("2027-01-14"))
    save(http, "date,option,value\n2027-01-15,new,300\n")
    assert [each["new"] for each in stored(study).values()] == [(1, 100)] * 3


def test_nothing_is_remembered_by_a_later_experiment_of_the_name(study, http):
    study.create(**AB)
    save(http, days(61))
    text_of(submit(http, f"{PAGE}/delete", name="study"))
    study.create(**AB)
    assert "1 period: 1 new" in (page := text_of(upload(http, days(61))))
    assert "last time" not in page


def test_a_rate_is_read_as_a_rate(study, http):
    study.create(**AB)
    rows = "date,variant,visitors,conversion_rate\n{0},old,9000,5.0\n{0},new,1000,4.5\n".format
    for day in ("2027-01-13", "2027-01-14"):
        save(http, rows(day))
    assert [*stored(study).values()] == [{"old": (9000, 450), "new": (1000, 45)}] * 2
    as_a_sum = save(http, rows("2027-01-15"), 422, rate="", sum="conversion_rate")
    assert "“conversion_rate” under “Rate”" in as_a_sum


def test_labels_are_matched_by_spelling_or_picked_and_then_remembered(study, http):
    study.create(**AB)
    rows = "{0},OLD,900,45\n{0},neu,800,60\n{0},new,80,1\n{0},$multiple,7,7\n".format
    first = upload(http, PLAIN + rows("2027-01-13"))
    assert "OLD is old" in text_of(first)
    assert "no option '$multiple'" in text_of(first)
    several, german = named(first, "label-")
    new = re.search(r'value="(\w+)">new<', first.text)[1]
    save(http, PLAIN + rows("2027-01-13"), **{several: "leave-out", german: new})
    save(http, PLAIN + rows("2027-01-14"))
    assert [*stored(study).values()] == [{"old": (900, 45), "new": (880, 61)}] * 2


def test_two_spellings_in_one_period_are_not_added_up(study, http):
    study.create(kind="arms", options=["10", "12"], periods=True)
    assert "two spellings" in save(http, f"{PLAIN}2027-01-13,10,9,4\n2027-01-13,$10,9,4\n", 422)


def test_a_new_day_leaves_a_correction_alone_and_does_not_ask_again(study, http):
    study.create(**AB, matures_after=5)
    save(http, days(61, 62))
    correct(study, "2027-01-14", 881, 26)
    assert "1 new, 1 already in, 1 kept as stored." in text_of(upload(http, days(61, 62, 63)))
    save(http, days(61, 62, 63))
    assert orders(study) == [61, 26, 63]
    # Late orders for every day reach only the young periods that nobody corrected.
    save(http, days(71, 72, 73))
    assert orders(study) == [71, 26, 73]


def test_each_period_that_differs_is_chosen_apart(study, http):
    study.create(**AB)
    save(http, days(61, 62))
    preview = upload(http, days(71, 72, 73))
    assert "new8818816272" in text_of(preview).replace(" ", "")
    assert "Do orders come late?" in text_of(preview)
    newest, _ = named(preview, "use-")
    save(http, days(71, 72, 73), **{newest: "file"})
    assert orders(study) == [61, 72, 73]
    assert "1 kept as stored." in text_of(upload(http, days(71, 72, 73)))


def test_one_corrected_row_leaves_the_rest_of_its_day(study, http):
    study.create(**AB)
    save(http, days(61))
    save(http, f"{PLAIN}13-Jan,new,880,16\n", replace="yes")
    assert stored(study) == {"2027-01-13": {"old": (900, 45), "new": (880, 16)}}


@pytest.mark.parametrize("day", ["2027-01-13", "2027-01-14"])
def test_figures_that_change_after_the_preview_are_not_overwritten(study, http, day):
    study.create(**AB)
    save(http, days(61))
    fields = fields_in(upload(http, days(71, 72))) | {"replace": "yes"}
    correct(study, day, 880, 5)
    before, refused = stored(study), upload(http, days(71, 72), **fields, save="yes")
    assert "changed since the preview" in text_of(refused, 409)
    assert stored(study) == before
    text_of(upload(http, days(71, 72), **fields_in(refused), save="yes"))
    assert stored(study)[day]["new"] == (880, 5)


def test_a_deleted_period_comes_back_only_on_request(study, http):
    study.create(**AB)
    save(http, days(61, 62))
    body(http.delete(f"{study.url}/periods/2027-01-13"))
    save(http, days(61, 62, 63))
    assert orders(study) == [62, 63]
    assert "1 new" in text_of(upload(http, days(61).replace("-13", "-12")))
    [choice] = named(upload(http, days(61, 62, 63)), "use-")
    save(http, days(61, 62, 63), **{choice: "file"})
    assert orders(study) == [61, 62, 63]


def test_running_totals_are_declared_and_never_mixed_with_a_periods_own(study, http):
    study.create(**AB)
    save(http, days(61, 62))
    running = days(61) + "2027-01-14,old,1801,90\n2027-01-14,new,1761,123\n"
    assert "stored as a period's own" in save(http, running, 409, cumulative="yes")
    save(http, running, cumulative="yes", replace="yes")
    assert study.status()["cumulative"]
    assert study.status()["samples"]["answered"] == 1801 + 1761


@pytest.mark.parametrize(("shares", "doubts"), [(["50", "50%"], 0), (["90", "10"], 1)])
def test_stated_shares_check_the_new_periods(study, http, shares, doubts):
    study.create(**AB, split="own")
    save(http, days(61), **dict(zip(named(upload(http, days(61)), "share-"), shares, strict=True)))
    assert len(study.status()["doubts"]) == doubts


def test_preview_is_bounded_and_keeps_labels_as_text(study, http):
    options = [MARKUP.replace('"', ""), *map(str, range(9))]
    study.create(kind="arms", options=options, periods=True)

    def sheet(total):
        return PLAIN + "".join(f"day {k},{o},50,{total}\n" for k in range(160) for o in options)

    save(http, sheet(5))
    preview = upload(http, sheet(6))
    assert len(named(preview, "use-")) == 150
    assert preview.text.count("<tr") < 700
    assert "<img src=x" not in preview.text
    save(http, sheet(6))
    assert "150 kept as stored, 10 with other totals" in text_of(upload(http, sheet(6)))


def test_correction_that_lands_during_a_save_is_not_overwritten(study, http, monkeypatch):
    study.create(**AB)
    save(http, days(61))
    fields, report = fields_in(upload(http, days(71))) | {"replace": "yes"}, usecases.report

    def overtaken(*arguments):
        monkeypatch.setattr(usecases, "report", report)
        correct(study, "2027-01-13", 880, 5)
        return report(*arguments)

    monkeypatch.setattr(usecases, "report", overtaken)
    assert "changed since" in text_of(upload(http, days(71), **fields, save="yes"), 409)
    assert orders(study) == [5]


def test_subtotals_are_a_doubt_on_the_page_whose_remedy_is_remembered(study, http):
    def file(*dates):
        parts = (("a", 500, 20), ("b", 300, 10), ("Alle", 800, 30))
        rows = (
            f"{date},{arm},{count + k},{total + k},{device}\n"
            for k, date in enumerate(dates)
            for arm in ("old", "new")
            for device, count, total in parts
        )
        return "date,option,count,sum,device\n" + "".join(rows)

    study.create(**AB)
    remedy = "“device!=Alle” under “Keep only rows with”"
    assert remedy in text_of(upload(http, file("2027-01-13")))
    assert remedy in save(http, file("2027-01-13"))
    save(http, file("2027-01-13"), where="device!=Alle", replace="yes")
    assert (orders(study), study.status()["doubts"]) == ([30], [])
    assert fields_in(upload(http, file("2027-01-14")))["where"] == "device!=Alle"


def test_a_day_that_was_under_way_is_completed_the_next_morning(study, http):
    study.create(**AB)
    save(http, PLAIN + "2027-01-13,old,200,9\n2027-01-13,new,190,11\n")
    save(http, days(61, 62))
    assert orders(study) == [61, 62]


def test_a_sheet_with_columns_for_each_arm_is_saved_and_remembered(study, http):
    study.create(**AB)
    text = "Date,old visitors,old orders,new visitors,new orders\n2027-01-13,900,45,880,60\n"
    assert "reshaped: a row for each of the arms" in text_of(upload(http, text))
    save(http, text)
    save(http, text + "2027-01-14,910,40,905,52\n")
    assert orders(study) == [60, 52]


def test_late_orders_that_an_upload_leaves_out_are_a_doubt(study, http):
    study.create(**AB)
    save(http, days(50, 51))
    save(http, days(61, 62, 40))
    codes = [doubt["code"] for doubt in study.status()["doubts"]]
    assert (orders(study), codes) == ([50, 51, 40], ["late_outcomes"])
