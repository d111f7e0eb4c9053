"""A shop's totals as they really come: running, restated, respelt, repeated and deleted."""

import io

import numpy as np
import pytest

import psne
from psne.files.periods import read_periods
from psne.models.votes import Reading


def shop(**settings):
    return psne.Experiment.arms(options=["old", "new"], periods=True, seed=1, **settings)


def totals(old, new, counts=(1000, 1000)):
    each = zip(("old", "new"), counts, (old, new), strict=True)
    return [{"option": option, "count": count, "sum": total} for option, count, total in each]


def day(k):
    return f"2027-01-{k + 13}"


def sums(study):
    return [round(cell.mean * cell.samples, 6) if cell.samples else 0 for cell in study.cells()]


def codes(status):
    return [doubt.code for doubt in status.doubts]


def reloaded(study):
    study.save(file := io.BytesIO())
    return psne.Experiment.load(io.BytesIO(file.getvalue()))


def exported(study):
    study.export(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


RUNNING = [
    {"period": day(k), "totals": totals(old, new, (1000 * k + 1000,) * 2)}
    for k, (old, new) in enumerate([(50, 70), (98, 121), (149, 168), (202, 221), (251, 270)])
]


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 0, 2, 1, 3]], ids=str)
def test_running_totals_count_each_visitor_once_in_any_order(order):
    study = shop(cumulative=True)
    for k in order:
        study = reloaded(study)
        status = study.report_periods([RUNNING[k]])
    assert (status.samples.answered, sums(study), status.doubts) == (10_000, [251, 270], [])
    assert (status.changes == 0) == (order == sorted(order))
    assert [share.share for share in study.split().shares] == [0.5, 0.5]
    analysis = psne.analyze(exported(study))
    assert (analysis.samples, analysis.cumulative) == (10_000, True)


def test_running_totals_that_are_not_declared_are_a_doubt_which_declaring_them_clears():
    study = shop()
    assert codes(study.report_periods(RUNNING)) == ["running_totals"]
    assert codes(psne.analyze(exported(study))) == ["running_totals"]
    assert psne.analyze(exported(study), cumulative=True).samples == 10_000
    for declare in (
        lambda again: again.set_goal(cumulative=True),
        lambda again: again.report_periods(RUNNING, cumulative=True),
    ):
        status = declare(reloaded(study))
        assert (status.samples.answered, status.doubts, status.changes) == (10_000, [], 1)
    with pytest.raises(psne.WrongStateError, match="was reported as a period's own"):
        study.report_periods(RUNNING[1:], cumulative=True)


def test_a_running_total_that_falls_a_little_is_made_up_later():
    study = shop(cumulative=True)
    study.report(day(0), totals(100, 100))
    study.report(day(1), totals(97, 110, (1050, 1050)))
    assert sums(study) == [100, 110]
    study.report(day(2), totals(150, 160, (2000, 2000)))
    assert sums(study) == [150, 160]


def test_a_file_that_revises_earlier_running_totals_a_little_costs_no_change():
    study = shop(cumulative=True)
    study.report_periods(RUNNING[:2])
    revised = {"period": day(1), "totals": totals(97, 120, (1998, 2000))}
    status = study.report_periods([RUNNING[0], revised, RUNNING[2]])
    assert (sums(study), status.changes) == ([149, 168], 0)


def test_totals_that_cannot_be_running_ones_are_refused_and_nothing_is_stored():
    study = shop(cumulative=True)
    study.report(day(0), totals(50, 50))
    with pytest.raises(psne.InvalidInputError, match=r"not running totals.*cumulative=False"):
        study.report(day(1), totals(40, 40, (800, 800)))
    assert [period.period for period in study.periods()] == [day(0)]


def test_daily_totals_that_are_taken_for_running_ones_are_a_doubt():
    study = shop(cumulative=True)
    for k, (old, new) in enumerate([(50, 50), (48, 66), (68, 64), (62, 80)]):
        status = study.report(day(k), totals(old, new, (1000 + 20 * k,) * 2))
    assert "not_running_totals" in codes(status)


def test_running_totals_need_a_steady_split():
    study = shop(cumulative=True, split="own")
    study.report(day(0), totals(90, 10, (1800, 200)))
    assert codes(study.report(day(1), totals(140, 60, (2800, 1200)))) == ["unsteady_split"]


def test_a_period_counts_once_it_is_mature_and_is_restated_freely_until_then():
    study = shop(matures_after=2)
    study.report(day(0), totals(40, 20))
    status = study.report(day(1), totals(41, 21))
    assert (status.samples.answered, status.basis.young_periods) == (0, 2)
    study = reloaded(study)
    study.report(day(0), totals(50, 49), replace=True)
    status = study.report(day(2), totals(42, 22))
    assert (sums(study), status.changes, status.doubts) == ([50, 49], 0, [])
    assert (status.basis.first_period, status.basis.last_period) == (day(0), day(0))
    assert psne.analyze(exported(study)).samples == 2000
    assert study.report(day(0), totals(50, 50), replace=True).changes == 1


def test_a_verdict_stands_while_young_periods_are_restated_and_names_its_periods():
    study = shop(matures_after=1)
    study.report_periods({"period": day(k), "totals": totals(40 + k, 120)} for k in range(3))
    status = study.report(day(2), totals(500, 120), replace=True)
    assert status.message.startswith("The winner is new: certified at delta 0.05 after 4,000")
    assert f"in 2 periods ({day(0)} to {day(1)})" in status.message


def test_restating_each_morning_is_a_doubt_until_periods_are_left_to_mature():
    study = shop()
    for k in range(3):
        if k:
            study.report(day(k - 1), totals(50 + k, 50), replace=True)
            # One correction alone says nothing.
            assert codes(study.status()) == []
        status = study.report(day(k), totals(50 + k + 1, 42))
    study.report(day(1), totals(52, 53), replace=True)
    status = study.report(day(0), totals(51, 52), replace=True)
    assert codes(status) == ["late_outcomes"]
    assert codes(study.set_goal(matures_after=3)) == []


def test_sums_that_are_not_whole_need_a_stated_range():
    study, profit = shop(), totals(499.5, 679.32)
    assert codes(reloaded(study).report(day(0), profit)) == ["no_range"]
    assert codes(shop(outcome={"low": 0, "high": 1}).report(day(0), profit)) == []
    study.report(day(0), profit)
    assert codes(psne.analyze(exported(study))) == ["no_range"]
    confirmed = reloaded(study)
    assert (codes(confirmed.set_goal(low=0, high=1)), confirmed.status().changes) == ([], 0)
    assert codes(psne.analyze(exported(confirmed))) == []
    status = study.set_goal(high=20)
    assert (status.state, status.doubts, status.outcome.high) == ("running", [], 20)
    assert sums(reloaded(study)) == [499.5, 679.32]
    with pytest.raises(psne.PsneError, match="impossible"):
        study.set_goal(high=0.1)
    assert study.status().outcome.high == 20


@pytest.mark.parametrize("spelling", ["1/15/2027", "15-Jan", "46402", "2027-01-15 00:00:00"])
def test_a_period_is_the_same_however_it_is_spelt(spelling):
    study = shop()
    study.report("2027-01-15", totals(50, 60))
    assert study.report(spelling, totals(50, 60)).samples.answered == 2000
    with pytest.raises(psne.WrongStateError, match="has other totals"):
        study.report(spelling, totals(50, 61))
    assert study.delete_period(spelling).samples.answered == 0


def test_equal_totals_under_a_new_name_are_a_doubt_until_one_is_deleted():
    study = shop()
    study.report("Monday", totals(50, 60))
    assert codes(study.report("Mon", totals(50, 60))) == ["repeated_period"]
    status = reloaded(study).delete_period("Mon")
    assert (status.samples.answered, status.doubts, status.basis.periods) == (2000, [], 1)


def test_totals_that_are_equal_by_chance_are_seldom_a_doubt():
    rng, doubted = np.random.default_rng(0), 0
    for _ in range(40):
        days = rng.binomial(200, 0.05, (20, 2)).tolist()
        periods = [
            {"period": str(k), "totals": totals(*own, (200, 200))} for k, own in enumerate(days)
        ]
        doubted += "repeated_period" in codes(shop().report_periods(periods))
    assert doubted <= 2


def test_a_deleted_period_can_come_again_and_periods_go_by_date():
    study = shop()
    for k in (2, 0, 1):
        study.report(day(k), totals(50 + k, 60))
    study.delete_period(day(0))
    study = reloaded(study)
    assert study.delete_period(day(0)).changes == 1
    study.report(day(0), totals(7, 8))
    assert [period.period for period in reloaded(study).periods()] == [day(0), day(1), day(2)]
    assert sums(reloaded(study)) == [110, 128]


def test_one_corrected_row_can_leave_the_rest_of_its_day():
    study = shop()
    study.report(day(0), totals(50, 60))
    row = [{"period": day(0), "totals": totals(51, 60)[:1]}]
    study.report_periods(row, replace=True, merge=True)
    assert sums(study) == [51, 60]
    assert study.report_periods(row, merge=True).changes == 1


def test_labels_match_as_a_spreadsheet_spells_them_unless_that_could_mean_two():
    study = psne.Experiment.arms(options=["9.50", "10.00", "Old", "a", "A"], periods=True)
    spelt = [{"option": label, "count": 10, "sum": 1} for label in ("9,5", "$10", " old", "a")]
    study.report("1", spelt)
    assert [t.option for t in next(study.periods()).totals] == ["9.50", "10.00", "Old", "a"]
    with pytest.raises(psne.InvalidInputError, match="no option 'a '"):
        study.report("2", [{"option": "a ", "count": 10, "sum": 1}])


@pytest.mark.parametrize(
    ("settings", "shares", "doubts"),
    [
        ({}, None, ["sample_ratio_mismatch"]),
        ({"split": "own"}, None, []),
        ({"split": "own"}, {"old": 90, "new": 10}, []),
        ({"split": "own"}, [{"option": "old", "share": 0.9}, {"option": "new", "share": 0.1}], []),
        ({"split": "own"}, {"old": 0.5, "new": 0.5}, ["sample_ratio_mismatch"]),
    ],
)
def test_a_teams_own_split_is_checked_only_against_what_it_says(settings, shares, doubts):
    status = shop(**settings).report(day(0), totals(90, 10, (1800, 200)), shares=shares)
    assert codes(status) == doubts


def test_saying_that_the_split_is_ones_own_clears_the_alarm_at_no_cost():
    study = shop()
    study.report(day(0), totals(90, 10, (1800, 200)))
    status = study.set_goal(split="own")
    assert (status.doubts, status.changes) == ([], 0)


def test_repeated_rows_are_a_doubt_until_the_period_is_restated():
    study, doubled = shop(), totals(100, 120, (2000, 2000))
    status = study.report_periods([{"period": day(0), "totals": doubled, "repeated_rows": 2}])
    assert codes(status) == ["repeated_rows"]
    assert codes(study.report(day(0), totals(50, 60), replace=True)) == []


@pytest.mark.parametrize("setting", [{"cumulative": True}, {"matures_after": 1}, {"split": "own"}])
def test_the_settings_of_periods_need_periods(setting):
    with pytest.raises(psne.InvalidInputError, match=f"^{next(iter(setting))}: .*periods"):
        psne.Experiment.arms(options=["a", "b"], **setting)


def test_one_corrected_row_does_not_clear_the_doubt_of_the_others():
    study = shop()
    study.report_periods([{"period": day(0), "totals": totals(50, 60), "repeated_rows": 2}])
    corrected = [{"period": day(0), "totals": totals(51, 60)[:1]}]
    assert codes(study.report_periods(corrected, replace=True, merge=True)) == ["repeated_rows"]
    whole = [{"period": day(0), "totals": totals(51, 30, (1000, 950))}]
    assert codes(study.report_periods(whole, replace=True, merge=True)) == []


def test_stating_the_range_that_held_beside_a_new_split_is_no_change():
    study = shop()
    study.report(day(0), totals(50, 60))
    assert study.set_goal(split="own", low=0, high=1).changes == 0
    assert study.set_goal(high=2).changes == 1


@pytest.mark.parametrize(
    ("control", "old", "new", "shares"),
    [
        ("old", 1000, 500, [0.97, 0.03]),
        (None, 1000, 500, [0.97, 0.03]),
        # The control keeps the traffic that would show a novelty to fade.
        ("old", 500, 1000, [0.5, 0.5]),
        (None, 1000, 800, [0.5, 0.5]),
    ],
)
def test_harmful_arm_loses_its_traffic_before_min_periods(control, old, new, shares):
    study = shop(min_periods=7, control=control)
    assert not study.report(day(0), totals(old, new, (10_000, 10_000))).certified
    assert [each.share for each in study.split().shares] == pytest.approx(shares)
    study.report(day(0), totals(1000, 990, (10_000, 10_000)), replace=True)
    assert [each.share for each in study.split().shares] == pytest.approx([0.5, 0.5])


def test_starved_arm_still_lets_the_verdict_come_on_time():
    study = shop(min_periods=7, control="old")
    for k in range(7):
        counts = [round(20_000 * each.share) + k for each in study.split().shares]
        status = study.report(day(k), totals(counts[0] // 10, counts[1] // 20, counts))
    assert (status.certified, str(status.answer), status.doubts) == (True, "old", [])


@pytest.mark.parametrize(("visitors", "is_near"), [(10_000, False), (200_000, True)])
def test_near_tie_waits_for_an_interval_that_leaves_out_a_tenth(visitors, is_near):
    status = shop().report(day(0), totals(visitors // 20, visitors // 20 + 9, (visitors,) * 2))
    assert bool(status.near_tie) == (status.rivals[0].high < 0.005) == is_near


@pytest.mark.parametrize(("old", "new"), [(500, 520), (500, 800), (800, 500)])
@pytest.mark.parametrize("min_periods", [1, 7])
def test_one_gap_has_one_interval(old, new, min_periods):
    study = shop(control="old", min_periods=min_periods)
    status = study.report(day(0), totals(old, new, (10_000, 10_000)))
    rival, gain = status.rivals[0], status.lifts[0].difference
    ends = (gain.low, gain.high) if new > old else (-gain.high, -gain.low)
    assert ends == (rival.low, rival.high)
    # A verdict that only waits for periods has an interval that clears 0.
    assert (rival.low > 0) == (abs(new - old) > 100)


def noisy_days(count, seed=0):
    """Each day's visitors and orders, for two equal options."""
    rng = np.random.default_rng(seed)
    visitors = rng.poisson(5000, (count, 2))
    return np.stack([visitors, rng.binomial(visitors, 0.05)], axis=1)


def period(name, figures):
    return {"period": name, "totals": totals(*figures[1].tolist(), figures[0].tolist())}


@pytest.mark.parametrize(
    "starts", [lambda k: k - 6, lambda k: k - k % 7], ids=["last 7", "to date"]
)
def test_windows_of_days_are_a_doubt_and_the_days_themselves_are_not(starts):
    days = noisy_days(25)
    windows = [period(f"day {k}", days[starts(k) : k + 1].sum(axis=0)) for k in range(7, 25)]
    assert "overlapping_periods" in codes(shop().report_periods(windows))
    assert not codes(shop().report_periods([period(f"day {k}", days[k]) for k in range(25)]))


@pytest.mark.parametrize("name", [f"{day(0)} to {day(2)}", "Week 2"])
def test_a_lump_beside_its_own_days_is_a_doubt(name):
    study, days = shop(), noisy_days(3)
    assert not codes(study.report_periods([period(name, days.sum(axis=0))]))
    status = study.report_periods([period(day(k), days[k]) for k in range(3)])
    assert "overlapping_periods" in codes(status)
    assert not codes(study.delete_period(name))


def test_a_slip_in_one_period_is_named():
    days = noisy_days(6)
    days[3, 1, 1] *= 5
    [doubt] = shop().report_periods([period(day(k), days[k]) for k in range(6)]).doubts
    assert (doubt.code, f"period '{day(3)}'" in doubt.message) == ("lift_varies", True)


def test_later_export_pasted_below_is_a_doubt():
    rows = [
        (day(k), *own)
        for k, each in enumerate(noisy_days(3))
        for own in zip("ab", *each, strict=True)
    ]
    again = [(name, arm, count + 3, total + 4) for name, arm, count, total in rows]

    def analyzed(rows):
        return psne.analyze(
            dict(zip(("date", "option", "count", "sum"), row, strict=True)) for row in rows
        )

    assert codes(analyzed(rows)) == []
    for pasted in (again, again[-2:]):
        assert "repeated_rows" in codes(analyzed(rows + pasted))


@pytest.mark.parametrize(
    "names", [["W51", "W52", "W01"], ["30/1", "31/1", "1/2"], ["12/30", "12/31", "1/1"]]
)
def test_the_newest_period_is_young_though_its_number_begins_again(names):
    study = shop(matures_after=1)
    for k, name in enumerate(names):
        status = study.report(name, totals(50, 50 + k, (1000 + 100 * k,) * 2))
    assert (status.samples.answered, [each.period for each in study.periods()]) == (4200, names)


def test_a_stored_date_that_could_be_two_keeps_its_meaning():
    study, days = shop(), noisy_days(33)
    names = ["3/4/2027", *(str(np.datetime64("2027-03-05") + k) for k in range(32))]
    for name, figures in zip(names, days, strict=True):
        status = study.report_periods([period(name, figures)])
    assert (status.samples.answered, codes(status)) == (days[:, 0].sum(), [])


def test_late_orders_that_come_just_before_the_new_day_are_a_doubt():
    study = shop(min_periods=2)
    study.report(day(0), totals(500, 300, (10_000, 10_010)))
    study.report(day(0), totals(520, 510, (10_000, 10_010)), replace=True)
    assert "late_outcomes" in codes(study.report(day(1), totals(530, 200, (10_020, 9_990))))


def test_waiting_for_orders_that_are_never_sent_is_warned_of():
    study = shop(matures_after=1)
    for k, figures in enumerate(noisy_days(4)):
        status = study.report_periods([period(day(k), figures)])
    assert any("No period has had its sums restated" in each for each in status.warnings)


def test_a_day_in_the_wrong_year_is_warned_of():
    names = [day(0), "2026-01-14", day(2)]
    status = shop().report_periods([*map(period, names, noisy_days(3))])
    assert any("'2026-01-14' is about a year" in each for each in status.warnings)


def test_a_split_that_a_correction_withdrew_is_no_mismatch():
    study = shop(min_periods=7, control="old")
    study.report(day(0), totals(1000, 100, (10_000, 10_000)))
    study.report(day(0), totals(1000, 1010, (10_000, 10_000)), replace=True)
    assert codes(study.report(day(1), totals(1940, 61, (19_400, 600)))) == []


def test_correction_of_the_newest_running_total_beside_an_older_day_is_kept():
    study = shop(cumulative=True)
    study.report_periods([RUNNING[0], RUNNING[2]])
    corrected = {"period": day(2), "totals": totals(149, 165, (3000, 3000))}
    study.report_periods([RUNNING[1], corrected], replace=True)
    assert sums(study) == [149, 165]


def test_another_question_is_a_change_once_young_totals_have_been_seen():
    study = shop(matures_after=3)
    study.report(day(0), totals(50, 60))
    assert study.set_goal(epsilon=0.01).changes == 1


SMALL_SHOP = [(5, 3), (7, 6), (4, 6), (8, 7), (6, 9), (5, 6), (7, 7)]


def small_shop(orders):
    days = [
        {"period": day(k), "totals": totals(*each, (201 + 3 * k, 199 - 2 * k))}
        for k, each in enumerate(orders)
    ]
    return shop().report_periods(days)


def test_an_extra_digit_in_a_small_shop_is_named():
    assert small_shop(SMALL_SHOP).warnings == []
    [doubt] = small_shop([*SMALL_SHOP[:5], (5, 60), SMALL_SHOP[6]]).doubts
    assert f"period '{day(5)}'" in doubt.message


def test_an_option_whose_orders_stop_is_a_doubt_and_one_that_never_had_any_a_warning():
    stopped = small_shop([(old, new * (k < 2)) for k, (old, new) in enumerate(SMALL_SHOP)])
    assert "stuck_totals" in codes(stopped)
    never = small_shop([(old, 0) for old, _ in SMALL_SHOP])
    assert (codes(never), "a sum of 0 in every period" in never.warnings[0]) == ([], True)


def test_a_figure_that_was_filled_down_is_a_doubt():
    days = noisy_days(8)
    days[3:, 1, 1] = days[3, 1, 1]
    assert "stuck_totals" in codes(shop().report_periods(map(period, map(day, range(8)), days)))


def test_keep_leaves_corrections_and_deletions_alone_and_updates_the_young():
    study, days = shop(matures_after=1), noisy_days(4)
    file = [period(day(k), days[k]) for k in range(4)]
    study.report_periods([*file[:2], period(day(2), days[2] // 2)])
    study.report_periods([period(day(0), days[0] - [[1, 1], [0, 0]])], replace=True)
    study.delete_period(day(1))
    with pytest.raises(psne.PsneError, match=r"\(stored .* sent .*keep=True"):
        study.report_periods(file)
    brought_back = reloaded(study).report_periods(file, replace=True)
    assert any("was deleted, and has come back" in each for each in brought_back.warnings)
    status = study.report_periods(file, keep=True)
    assert status.samples.answered == days[[0, 2], 0].sum() - 2
    assert study.report_periods(file[:2], keep=True) == status


def test_totals_that_were_skipped_as_invalid_are_a_doubt_until_they_are_sent():
    def file(blank):
        text = f"date,option,count,sum\n{day(0)},old,900,9\n{day(0)},new,100,{blank}\n"
        return read_periods(io.BytesIO(text.encode()), Reading(skip_invalid=True), "arms")

    study = shop(split="own")
    assert codes(study.report_periods(file(""))) == ["skipped_rows"]
    assert codes(study.report_periods(file("0"), replace=True, merge=True)) == []


def test_keep_is_refused_beside_replace_and_beside_a_change_to_running_totals():
    study = shop()
    study.report_periods(RUNNING[:2])
    for way in ("replace", "cumulative"):
        with pytest.raises(psne.PsneError, match=r"keep|running totals"):
            study.report_periods(RUNNING, keep=True, **{way: True})


def test_round_figures_that_were_typed_as_an_example_are_no_doubt():
    typed = [(251, 324, 5020, 4980), (260, 331, 5110, 5090), (240, 322, 4890, 4910)]
    days = [{"period": day(k), "totals": totals(*f[:2], f[2:])} for k, f in enumerate(typed)]
    status = shop().report_periods(
        [*days, {"period": day(3), "totals": totals(265, 335, (5200, 5170))}]
    )
    assert (status.certified, status.doubts) == (True, [])


def test_late_orders_that_keep_leaves_out_are_a_doubt_until_they_are_taken():
    study, days = shop(), noisy_days(2)
    study.report_periods([period(day(0), days[0] - [[0, 0], [70, 20]])])
    file = [period(day(k), days[k]) for k in range(2)]
    status = reloaded(study).report_periods(file, keep=True)
    assert (codes(status), status.changes) == (["late_outcomes"], 0)
    study.report_periods(file, keep=True)
    study.set_goal(matures_after=1)
    assert codes(study.report_periods(file, replace=True)) == []


def test_one_segments_file_does_not_overwrite_a_young_period():
    study = shop(matures_after=3)
    study.report(day(0), totals(200, 210, (4000, 4010)))
    with pytest.raises(psne.PsneError, match="put all segments in one"):
        study.report_periods([{"period": day(0), "totals": totals(50, 52)}], keep=True)


def test_an_export_that_turns_to_running_totals_is_a_doubt_and_a_ramp_is_none():
    days = noisy_days(10)
    for later, is_doubted in ((days.cumsum(axis=0)[7:], True), (8 * days[7:], False)):
        status = shop().report_periods(map(period, map(day, range(10)), [*days[:7], *later]))
        assert ("overlapping_periods" in codes(status)) == is_doubted
