from datetime import date, timedelta

import pytest

from psne import InvalidInputError
from psne.calendar import in_order, names_in_a_file, namesakes, stored_names

FIFTEENTH = [
    *("2027-01-15", "1/15/2027", "15/1/2027", "01-15-27", "15.1.27", "Jan 15, 2027", "20270115"),
    *("15-Jan", "Jan 15", "15.1.", "Friday, January 15th, 2027", "15JAN2027", "46402", "46402.0"),
    *("2027-01-15 00:00:00", "1/15/2027 12:00 AM", "2027-01-15T00:00:00+01:00", " 2027/1/15 "),
]


def meant(stored, name):
    return stored_names(stored, [name])[name]


def run_of(first, count, form="%Y-%m-%d"):
    return [f"{date.fromisoformat(first) + timedelta(k):{form}}" for k in range(count)]


@pytest.mark.parametrize("stored", FIFTEENTH)
def test_a_stored_day_keeps_its_name_and_matches_every_spelling(stored):
    assert {meant([stored], name) for name in FIFTEENTH} == {stored}
    assert meant([stored], "16 Jan 2027") == "16 Jan 2027"


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("Week 01", "week 1"),
        ("week_1", "WEEK1"),
        ("7", "7.0"),
        ("2027-01-15 09:00", "1/15/2027 9:00:00 AM"),
        ("2027-01-15 21:00", "15 Jan 2027 9pm"),
        ("2027-01-15 09:00", "46402.375"),
        ("2027-01-15 01:00", "46402.0417"),
        ("2027-01-15 09:00", "2027011509"),
        ("2027-01-15T09:00Z", "1800003600000"),
        ("2027-01-15T09:00+01:00", "2027-01-15T08:00:00Z"),
        ("2027-01-15T22:00-05:00", "2027-01-16 03:00 UTC"),
        ("2027-01-15T09:00+01:00", "2027-01-15 09:00"),
    ],
)
def test_other_periods_match_too(stored, name):
    assert meant([stored], name) == stored
    assert meant([name], stored) == name


@pytest.mark.parametrize(
    "names",
    [
        ["1", "2", "10", "1.5", "1.05", "1.50"],
        ["day 1", "day -1", "1 1", "11"],
        ["Jan 4 - Jan 10", "Jan 4 - Jan 11", "Jan 4", "Jan 4-10"],
        ["Jan-27", "2027-01-27"],
        ["Market 1", "Mar 1"],
        ["1/2/2027", "2/1/2027"],
        ["1/2/2027", "1/3/2027", "2027-02-01"],
        ["2027-01-15", "2028-01-15"],
        ["2027-01-15T09:00+01:00", "2027-01-15T09:00Z"],
        ["2027-11-07 01:00 EDT", "2027-11-07 01:00 EST"],
        [f"2027-01-15 {hour:02}:00" for hour in range(24)],
        [f"2027-01-15 {hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
        ["46402", "46402.25", "46402.5", "46403"],
        ["0001-01-01", "4-Jan", "9999-12-31"],
    ],
)
def test_different_periods_stay_apart(names):
    assert [meant(names[:k], name) for k, name in enumerate(names)] == names
    assert namesakes(names) == []


def test_two_names_for_a_new_period_get_the_first():
    assert set(stored_names([], ["1/15/2027", "2027-01-15"]).values()) == {"1/15/2027"}


def test_an_exact_stored_name_wins_over_its_namesake():
    stored = ["1/15/2027", "launch", "2027-01-15"]
    assert meant(stored, "2027-01-15") == "2027-01-15"
    assert namesakes(stored) == [("1/15/2027", "2027-01-15")]


def test_the_other_dates_say_whether_the_day_comes_first():
    assert meant(["2027-03-03", "2027-03-04"], "3/4/2027") == "2027-03-04"
    assert meant(["2027-03-03", "2027-03-04"], "4/3/2027") == "2027-03-04"
    assert meant(["3/13/2027", "2027-03-04", "2027-04-03"], "3/4/2027") == "2027-03-04"
    with pytest.raises(InvalidInputError, match="could be 2027-04-03 or 2027-03-04"):
        meant(run_of("2027-03-01", 33), "3/4/2027")


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d-%b"])
def test_a_program_that_reports_each_day_is_never_refused_or_merged(form):
    names = run_of("2027-12-01", 120, form)
    assert [meant(names[:k], name) for k, name in enumerate(names)] == names
    assert in_order(names[::-1]) == names


def test_a_date_without_a_year_is_not_last_years():
    year = run_of("2027-01-15", 365)
    assert meant(year, "15-Jan") == "15-Jan"
    assert meant([*year, "15-Jan"], "2028-01-15") == "15-Jan"
    assert meant(year[:300], "15-Jan") == "2027-01-15"
    yearless = run_of("2027-01-15", 365, "%d-%b")
    assert meant(yearless, "2028-01-15") == "2028-01-15"
    assert [*stored_names(yearless, year).values()] == yearless
    with pytest.raises(InvalidInputError, match="with their years"):
        names_in_a_file(yearless, None, may_guess=True)


@pytest.mark.parametrize(
    ("stored", "name"),
    [
        (["2027-01-15"], "2027-01-15 09:00"),
        (["2027-01-15 09:00"], "1/15/2027"),
        (["2027-01-15 00:00", "2027-01-15 01:00"], "46402"),
        (["2027-01-14 23:00", "2027-01-15 00:00"], "2027-01-15"),
    ],
)
def test_a_day_and_its_hours_are_not_both_taken(stored, name):
    with pytest.raises(InvalidInputError, match=r"overlaps.*either whole or by the hour"):
        meant(stored, name)


@pytest.mark.parametrize(
    "names",
    [
        ["30-Dec", "31-Dec", "1-Jan"],
        ["12/31/2026", "Jan 2, 2027", "46402", "2027-01-16 09:00", "2027-01-16 1:00 PM"],
        ["Week 02", "week 9", "week 10"],
    ],
)
def test_periods_are_ordered_by_time(names):
    assert in_order(names[::-1]) == names


def test_names_that_show_no_order_keep_their_places():
    assert in_order(["spring", "autumn"]) == ["spring", "autumn"]
    assert in_order(["2027-01-02", "sale", "2027-01-01"]) == ["2027-01-01", "sale", "2027-01-02"]


def test_a_numbered_period_that_comes_late_takes_its_place():
    days = [f"Day {k}" for k in range(1, 31)]
    for late in (days[0], days[4]):
        assert in_order([*(day for day in days if day != late), late]) == days
    assert in_order(sorted(days)) == days
