"""`psne create`, `split`, `report` and `delete`."""

import json

import pytest

from tests.service.cli.test_commands import run

AB = ("--kind", "arms", "--options", "old", "--options", "new", "--periods", "--control", "old")
MONDAY = "date,option,count,sum\n2027-01-04,old,1000000,50010\n2027-01-04,new,1000000,50040\n"


@pytest.fixture
def command(server_url, fresh_name):
    return lambda verb, *words: run(verb, fresh_name, *words, "--url", server_url)


@pytest.fixture
def report(command, tmp_path):
    def report(text, *flags):
        (file := tmp_path / "totals.csv").write_text(text)
        return command("report", file, *flags)

    return report


def test_create_passes_its_settings_on_and_is_safe_to_repeat(command, client, fresh_name):
    flags = (*AB, "--high", 2000, "--better", "lower", "--min-periods", 7, "--delta", 0.01)
    assert [command("create", *flags).exit_code for _ in range(2)] == [0, 0]
    same = {"outcome": {"low": 0, "high": 2000}, "better": "lower", "min_periods": 7, "delta": 0.01}
    client.arms(fresh_name, options=["old", "new"], periods=True, control="old", **same)
    assert "better" in command("create", *AB).stderr
    assert command("delete").exit_code == 0
    assert command("delete").exit_code == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--kind", "arms", "--options", "a,b"), "once for each option"),
        (("--kind", "game", "--rows", "a"), "columns"),
        ((*AB, "--better", "faster"), "better"),
    ],
)
def test_refused_settings_create_nothing(command, flags, cause):
    assert cause in command("create", *flags).stderr
    assert command("status").exit_code == 1


def test_period_counts_once_and_is_restated_only_on_request(command, report):
    command("create", *AB)
    assert command("split").stdout.count("50.0%") == 2
    shown = [report(MONDAY).stdout for _ in range(2)][-1]
    assert "2,000,000 in 1 period" in shown
    assert "0.060%" in shown
    assert "0.00003" in shown
    other = MONDAY.replace("50040", "60000")
    assert "give --replace" in report(other).stderr
    assert json.loads(report(other, "--replace", "--json").stdout)["answer"]["winner"] == "new"
    assert [each["share"] for each in json.loads(command("split", "--json").stdout)["shares"]] == [
        0,
        1,
    ]


def test_a_wide_sheet_is_reported_and_says_how_it_was_reshaped(command, report):
    command("create", *AB)
    shown = report("Date,old seen,old sold,new seen,new sold\n2027-01-04,900,45,880,60\n").stdout
    assert ("Reshaped: a row for each" in shown, "1,780 in 1 period" in shown) == (True, True)


def test_file_of_a_game_without_dates_needs_its_period(command, report, client, fresh_name):
    command("create", "--kind", "game", "--rows", "a", "--rows", "b", "--columns", "c", "--periods")
    visitors = "row,column,value\na,c,1\na,c,0\nb,c,1\n"
    assert "no column of dates" in report(visitors).stderr
    assert "--as" in report(visitors, "--period", "2027-01-04").stderr
    assert report(visitors, "--as", "week 1").exit_code == 0
    [period] = client.experiment(fresh_name).periods()
    assert (period.period, [each.count for each in period.totals]) == ("week 1", [2, 1])


def test_one_impossible_day_keeps_the_whole_file_out(command, report, client, fresh_name):
    command("create", *AB)
    assert "2027-01-05" in report(MONDAY + "2027-01-05,old,10,11\n").stderr
    assert client.experiment(fresh_name).status().samples.answered == 0


def totals_in(command):
    listed = json.loads(command("periods", "--json").stdout)
    return {each["period"]: [total["sum"] for total in each["totals"]] for each in listed}


def test_one_corrected_row_leaves_the_rest_of_its_day(command, report):
    command("create", *AB)
    report(MONDAY)
    assert report("date,option,count,sum\n1/4/2027,new,1000000,50041\n", "--replace").exit_code == 0
    assert sorted(totals_in(command)["2027-01-04"]) == [50010, 50041]


def test_periods_are_listed_by_date_and_deleted_under_any_name(command, report):
    command("create", *AB)
    report(MONDAY.replace("-04", "-05").replace("500", "400"))
    report(MONDAY)
    assert [*totals_in(command)] == ["2027-01-04", "2027-01-05"]
    assert "50,040" in command("periods").stdout
    assert "no period '6-Jan'" in command("periods", "--delete", "6-Jan").stderr
    assert "Deleted 2027-01-05." in command("periods", "--delete", "5-Jan").stdout
    assert [*totals_in(command)] == ["2027-01-04"]


def test_running_totals_are_declared_by_a_flag_or_by_their_export(
    command, report, client, fresh_name
):
    text = "date,option,count,sum\n2027-01-04,old,100,5\n2027-01-05,old,230,9\n"
    command("create", *AB)
    report(text, "--cumulative")
    assert client.experiment(fresh_name).status().samples.answered == 230
    exported = command("export").stdout
    command("delete")
    command("create", *AB)
    assert report(exported).exit_code == 0
    status = client.experiment(fresh_name).status()
    assert (status.samples.answered, status.cumulative) == (230, True)


def test_a_single_value_above_the_range_is_refused_or_capped(command, report):
    command("create", *AB, "--high", 100)
    text = "date,option,value\n" + "2027-01-04,old,0\n" * 9 + "2027-01-04,old,$120\n"
    assert "--cap 100" in report(text).stderr
    assert "1 value was capped at 100." in report(text, "--cap", 100).stdout
    assert totals_in(command) == {"2027-01-04": [100]}
