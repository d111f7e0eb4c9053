"""A shop's totals as they are exported: hours, money, rates, caps and rows that repeat."""

import io
from datetime import datetime

import numpy as np
import pytest

import psne
from psne import InvalidInputError
from psne.files.periods import read_period_file, read_periods
from psne.files.preview import preview
from psne.matrix.problem import Scale
from psne.models.votes import Reading
from tests.psne.files.test_periods import days, periods
from tests.psne.files.votes.files import as_workbook

# Both options convert 1% in the morning and 6% at night, when b has most of the traffic.
SHIFTS = [("a", 9000, 90), ("b", 3000, 30), ("a", 3000, 180), ("b", 9000, 540)]


def file(text):
    return io.BytesIO(text.encode())


def shifts(header, morning, night):
    rows = zip([morning, morning, night, night], SHIFTS, strict=True)
    return f"{header},option,count,sum\n" + "".join(f"{t},{o},{n},{s}\n" for t, (o, n, s) in rows)


def imported(text, study=None, **flags):
    study = study or psne.Experiment.arms(options=["a", "b"])
    return study.import_votes(file(text), **flags)


def sums(*cells, column="sum", counts=(2000, 2000, 2000), **flags):
    rows = "".join(f'{k},{counts[k]},"{cell}"\n' for k, cell in enumerate(cells))
    return [row[2] for row in periods(f"option,count,{column}\n{rows}", period="p", **flags)["p"]]


@pytest.mark.parametrize(
    ("header", "morning", "night", "flags"),
    [
        ("hour", "2027-02-01 08:00", "2027-02-01 20:00", {}),
        ("date", "1 Feb 2027 8:00 AM", "1 Feb 2027 8:00 PM", {}),
        ("date", "46419.33333", "46419.83333", {}),
        ("date,hour", "2027-02-01,8", "2027-02-01,20", {}),
        ("date,hour", "46419,08", "46419,20", {"period": "hour"}),
        ("day,time", "1.2.2027,08:00", "1.2.2027,20:00", {}),
    ],
)
def test_hourly_totals_stay_hourly_by_every_way_in(header, morning, night, flags):
    text = shifts(header, morning, night)
    read = read_periods(text.encode(), Reading(**flags), "arms")
    assert [each.period for each in read] == ["2027-02-01 08:00", "2027-02-01 20:00"]
    for result in psne.analyze(file(text), **flags), imported(text, **flags).status:
        assert (result.basis.periods, result.state == "certified") == (2, False)


def test_hours_are_added_up_on_request_and_where_rows_are_visitors():
    assert [*periods(shifts("date,hour", "2027-02-01,8", "2027-02-01,20"), ignore="hour")] == [
        "2027-02-01"
    ]
    visits = "date,option,count,sum\n2027-02-01 08:13:07,a,4,1\n2027-02-01 09:41:55,a,3,0\n"
    assert periods(visits) == {"2027-02-01": [("a", 7, 1)]}


def test_the_first_hour_of_a_day_is_not_that_day():
    header = ("hour", "option", "count", "sum")
    book = as_workbook(a=[header, (datetime(2027, 2, 1), "a", 20, 1)])
    assert [*periods(book)] == ["2027-02-01 00:00"]


def test_days_that_are_stamped_with_one_time_are_the_stored_days():
    text = shifts("date", "2027-02-01 23:59:59", "2027-02-02 23:59:59").encode()
    stored = ["2027-02-01", "2027-02-02"]
    assert [each.period for each in read_periods(text, Reading(), "arms", stored=stored)] == stored


def test_excels_dates_are_dates():
    assert days("46420", "46419.0", "46419.7", column="Order Date") == ["2027-02-01", "2027-02-02"]
    assert days("1-Jan", "31-Dec", "Jan 1") == ["31-Dec", "1-Jan"]
    with pytest.raises(InvalidInputError, match="no column of dates"):
        days("46419", column="time")


def test_stored_periods_settle_a_date_where_they_can():
    def named(text, *stored):
        source = f"date,option,count,sum\n{text},a,5,1\n".encode()
        return read_periods(source, Reading(), "arms", stored=stored)[0].period

    assert named("3/4/2027", "2027-03-03") == named("4-Mar", "2027-03-03") == "2027-03-04"
    assert named("3/4/2027", "2027-04-02") == named("3/4/2027", "25/1/2027") == "2027-04-03"
    assert named("3/4/2027", "3/4/2027") == "3/4/2027"
    for stored in ["2027-09-01"], ["2027-03-04", "2027-04-02"], ["launch"]:
        with pytest.raises(InvalidInputError, match="could be"):
            named("3/4/2027", *stored)


def test_a_day_is_not_imported_again_in_another_spelling():
    study = psne.Experiment.arms(options=["a", "b"])
    imported("date,option,count,sum\n2027-02-01,a,50,4\n", study)
    with pytest.raises(InvalidInputError, match="imported before"):
        imported("date,option,count,sum\n1-Feb,a,52,5\n", study)


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *[("$1,234.50", 1234.5), ("1.234,50 €", 1234.5), ("1 234,50\xa0zł", 1234.5)],
        *[("USD 5", 5), ("5 usd", 5), ("R$ 7,25", 7.25), ("CHF 1'200.50", 1200.5), ("$5 CAD", 5)],
        *[("(12.00)", -12), ("($12.00)", -12), ("$ (12.00)", -12), ("-£3", -3), ("£-3", -3)],
        *[(" $ -   ", 0), ("kr. 12,-", 12)],
    ],
)
def test_money_is_read(cell, number):
    assert sums(cell) == [number]
    assert periods(f'option,value\na,"{cell}"\n', period="p")["p"][0][2] == number


@pytest.mark.parametrize("cell", ["5 pcs", "$", "1$2", "(-5)", "$5k", "$1 - $2"])
def test_other_text_is_no_amount(cell):
    with pytest.raises(InvalidInputError, match="is not a number"):
        sums(cell)


@pytest.mark.parametrize("cells", [("$500", "€600"), ("$500", "USD 600", "CAD 700")])
def test_a_column_has_one_currency(cells):
    with pytest.raises(InvalidInputError, match="mixes currencies"):
        sums(*cells, skip_invalid=True)


@pytest.mark.parametrize(
    ("cells", "flags", "expected"),
    [
        (("0.05", "0.04120"), {}, [150, 123.6412]),
        (("5E-02", "4.13e-2"), {}, [150, 124]),
        (("5%", "4.13 %"), {}, [150, 124]),
        (("5,0", "4,13"), {"rate_is": "percent"}, [150, 124]),
        (("5.2", "0.5"), {"rate_is": "mean"}, [15600, 1500]),
        (("$5.20", "$0"), {}, [15600, 0]),
    ],
)
def test_a_rate_times_its_count_is_the_sum(cells, flags, expected):
    assert sums(*cells, column="rate", counts=(3000, 3001), **flags) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "cells"), [("r", ["5.2"]), ("r", ["5%", "0.8"]), ("%", ["0.8"])]
)
def test_a_rate_that_may_be_a_percentage_is_asked_about(column, cells):
    with pytest.raises(InvalidInputError, match="rate_is='percent' or rate_is='mean'"):
        sums(*cells, column=column, rate=column)


@pytest.mark.parametrize(
    ("column", "cells"),
    [("x", ["5%"]), ("x", ["0.05", "0.04"]), ("x", ["5.0", "4.0"]), ("Conv. rate", ["5", "4"])],
)
def test_a_sum_that_looks_like_a_rate_is_asked_about(column, cells):
    with pytest.raises(InvalidInputError, match=f"looks like a rate.*rate='{column}'"):
        sums(*cells, column=column, sum=column, counts=(8000, 2000))


def test_true_sums_are_taken():
    assert sums("80.5", "19.9", counts=(8000, 2000)) == [80.5, 19.9]
    assert sums("5", "4", counts=(8000, 2000)) == [5, 4]
    assert sums("0.05", "0.04", not_a_rate=True) == [0.05, 0.04]


@pytest.mark.parametrize(
    ("names", "cells", "flags"),
    [
        ("conversion_rate", "5.5", {"rate": "conversion_rate", "rate_is": "percent"}),
        ("Quote", "5.5%", {"rate": "Quote"}),
        ("conversion_rate,orders", "5.5,11", {"sum": "orders"}),
        ("revenue", "$310.50", {"sum": "revenue"}),
    ],
)
def test_the_guess_tells_a_rate_from_a_sum(names, cells, flags):
    seen = preview(file(f"variant,visitors,{names}\na,200,{cells}\nb,200,{cells}\n"), Reading())
    assert seen.reading == Reading(option="variant", count="visitors", **flags)
    assert seen.refusal is None


SPENT = "option,value\na,0.5\na,7\na,7\nb,1\nb,3\n"


def test_values_above_the_cap_count_as_the_cap_and_are_counted():
    assert periods(SPENT, period="p", cap=1) == {"p": [("a", 3, 2.5, 2.25), ("b", 2, 2, 2)]}
    analysis = psne.analyze(file(SPENT), cap=1)
    assert analysis.rows.capped == imported(SPENT, cap=1).capped == 3
    assert any("3 values were capped at 1." in each for each in analysis.warnings)
    weighted = psne.analyze(file("option,value,n\na,9,4\nb,0,5\n"), weight="n", cap=1)
    assert weighted.rows.capped == 4


def test_a_value_above_the_range_is_offered_the_cap_by_every_way_in():
    read = read_period_file(file(SPENT), Reading(), "arms", "p")
    for way in imported, lambda text: psne.analyze(file(text)), lambda _: read.check_range(Scale()):
        with pytest.raises(InvalidInputError, match=r"line 3: value 7 is outside.*cap="):
            way(SPENT)


def test_a_workbooks_prices_are_imported_under_the_experiments_labels():
    book = as_workbook(a=[("option", "count", "sum"), (9.5, 30, 4), (10, 40, 6)])
    study = psne.Experiment.arms(options=["$9.50", "$10.00"])
    assert study.import_votes(io.BytesIO(book)).status.samples.answered == 70


def test_only_single_values_can_be_capped():
    with pytest.raises(InvalidInputError, match="before adding them up"):
        sums("900", cap=5)
    with pytest.raises(InvalidInputError, match="no values to cap"):
        psne.analyze(file("left,right,winner\na,b,a\n"), cap=1)


DAILY = "date,option,count,sum\n2027-02-01,a,812,40\n2027-02-01,b,790,44\n"
LAST_DAY = "2027-02-02,a,805,37\n2027-02-02,b,821,51\n"


def has_repeats(result):
    return "repeated_rows" in [doubt.code for doubt in result.doubts]


def test_rows_that_were_pasted_twice_are_a_doubt_by_every_way_in():
    text = DAILY + LAST_DAY * 2
    assert has_repeats(psne.analyze(file(text)))
    assert has_repeats(imported(text).status)
    read = read_periods(text.encode(), Reading(), "arms")
    assert [each.repeated_rows for each in read] == [None, 2]
    assert not has_repeats(psne.analyze(file(DAILY + LAST_DAY)))


def test_rows_that_any_column_tells_apart_do_not_repeat():
    rows = [f"{row},{shop}\n" for shop in "xy" for row in LAST_DAY.split()]
    assert not has_repeats(psne.analyze(file("date,option,count,sum,shop\n" + "".join(rows))))


@pytest.mark.parametrize(("size", "is_fixed"), [(3, False), (30, False), (100, True), (2000, True)])
@pytest.mark.parametrize("rows", [3, 60])
def test_rows_that_are_alike_by_chance_are_seldom_a_doubt(size, is_fixed, rows):
    rng, doubts = np.random.default_rng(1), 0
    for _ in range(100):
        counts = np.full(2 * rows, size) if is_fixed else 1 + rng.poisson(size, 2 * rows)
        lines = [f"{'ab'[k % 2]},{n},{rng.binomial(n, 0.1)}\n" for k, n in enumerate(counts)]
        [period] = read_periods(
            f"option,count,sum\n{''.join(lines)}".encode(), Reading(), "arms", "p"
        )
        doubts += bool(period.repeated_rows)
    assert doubts <= 2
