from datetime import datetime

import pytest

from psne import InvalidInputError
from psne.files.periods import read_periods
from psne.models.votes import Reading
from tests.psne.files.votes.files import as_workbook


def periods(source, kind="arms", period=None, **flags):
    source = source.encode() if isinstance(source, str) else source
    return {
        each.period: [tuple(total.model_dump().values()) for total in each.totals]
        for each in read_periods(source, Reading(**flags), kind, period)
    }


def days(*cells, column="date", **flags):
    rows = "".join(f'x,1,"{cell}"\n' for cell in cells)
    return list(periods(f"option,value,{column}\n{rows}", **flags))


def test_visitors_are_added_up_by_day_in_time_order():
    text = (
        "Seen At,Bucket,Spent\n2027-01-10T09:00:00Z,red,2\n2027-01-09 23:59,blue,3\n"
        "2027-01-10T17:30:00Z,red,4\n"
    )
    assert list(periods(text, option="bucket", value="spent").items()) == [
        ("2027-01-09", [("blue", 1, 3, 9)]),
        ("2027-01-10", [("red", 2, 6, 20)]),
    ]


def test_a_games_totals_are_named_by_flags():
    flags = {"row": "us", "column": "them", "count": "n", "sum": "s", "sum_of_squares": "q"}
    text = "us,them,n,s,q,sprint\n9,8,10,4,3,a\n9,8,5,1,,a\n9,9,2,1,1,a\n"
    [period] = read_periods(text.encode(), Reading(**flags, period="sprint"), "game")
    assert [tuple(total.model_dump().values()) for total in period.totals] == [
        ("9", "8", 15, 5),
        ("9", "9", 2, 1, 1),
    ]


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-14", "2027/3/14", "20270314", "14.03.2027", "14/3/27", "3/14/2027 1:05 PM"),
        *("14 March 2027", "14-Mar-27", "Sun, Mar 14, 2027", "1805025600", "1805025600000"),
    ],
)
def test_a_day_has_one_name_however_it_is_written(cell):
    assert days(cell) == ["2027-03-14"]


def test_a_workbooks_dates_are_days():
    book = as_workbook(a=[("period", "option", "count", "sum"), (datetime(2027, 3, 4), "x", 2, 1)])
    assert list(periods(book)) == ["2027-03-04"]


def test_a_date_that_could_be_two_is_settled_by_another_or_by_a_flag():
    assert days("3/13/2027", "3/4/2027") == ["2027-03-04", "2027-03-13"]
    assert days("3/4/2027", dates="day-first") == ["2027-04-03"]
    with pytest.raises(InvalidInputError, match=r"2027-04-03 or 2027-03-04.*dates='"):
        days("3/4/2027")


def test_other_names_go_by_their_numbers_or_else_as_in_the_file():
    assert days("week 10", "week 9", column="period") == ["week 9", "week 10"]
    assert days("Mon", "Tue", "Fri", column="day") == ["Mon", "Tue", "Fri"]


def test_a_file_without_dates_needs_its_periods_name():
    text = "option,count,sum,time\nx,5,2,1.5\n"
    assert periods(text, period="launch") == {"launch": [("x", 5, 2)]}
    with pytest.raises(InvalidInputError, match="no column of dates"):
        periods(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("option,value,date\nx,1,2027-01-01\ny,1,\n", "line 3: 'date' is empty"),
        ("row,column,value,date\nx,y,1,2027-01-01\n", "kind is game"),
        ("option,value,date\nx,,2027-01-01\n", "no votes to use"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InvalidInputError, match=message):
        periods(text)
