import numpy as np
import pytest

import psne


def arms(options=("red", "blue"), **settings):
    return psne.Experiment.arms(options=options, periods=True, seed=1, **settings)


def totals(count, **sums):
    return [{"option": option, "count": count, "sum": total} for option, total in sums.items()]


def play(study, rates, days, visitors=20_000, level=lambda day: 1.0, seed=0):
    """Follows the split, and returns each one that it used."""
    rng, splits = np.random.default_rng(seed), []
    first = study.status().basis.periods
    for day in range(first, first + days):
        split = study.split()
        if split.state != "running":
            break
        splits.append(split.weights())
        counts = rng.multinomial(visitors, list(splits[-1].values()))
        sent = [
            share.model_dump(include={"option", "row", "column"})
            | {"count": count, "sum": rng.binomial(count, level(day) * rates[key])}
            for share, key, count in zip(split.shares, splits[-1], counts, strict=True)
        ]
        study.report(f"day {day}", sent)
    return splits


def weekends(day):
    return 1.4 if day % 7 > 4 else 1.0


def test_options_are_compared_only_within_a_period():
    """Pooled, blue converts at 6.8% and red at 5.2%, though each day they are equal."""
    study = arms()
    for name, rate, red, blue in ("mon", 0.05, 90_000, 10_000), ("sat", 0.07, 10_000, 90_000):
        study.report(name, totals(red, red=red * rate) + totals(blue, blue=blue * rate))
    status = study.status()
    assert (status.state, status.rivals[0].mean) == ("running", pytest.approx(0, abs=1e-12))


def test_split_moves_gently_from_a_loser_and_ends_with_the_winner():
    study = arms(["a", "b", "c"], control="b")
    splits = play(study, {"a": 0.053, "b": 0.05, "c": 0.03}, 200, level=weekends)
    table = np.array([list(split.values()) for split in splits])
    assert table[0] == pytest.approx([1 / 3] * 3)
    assert table.sum(axis=1) == pytest.approx(1)
    assert np.abs(np.diff(table, axis=0)).max() <= 0.1 + 1e-9
    assert (np.diff(table[:, 2]) < 0).all()
    assert 0 < table[-1, 2] < 0.1
    assert study.split().weights() == {"a": 1, "b": 0, "c": 0}
    status = study.status()
    assert status.warnings == []
    assert f"in {len(splits)} periods" in status.message
    best, worst = status.lifts
    assert (best.option, worst.option) == ("a", "c")
    assert 0 <= best.low < 6 < best.high
    assert worst.low < -40 < worst.high < 0


def test_same_totals_change_nothing_and_others_need_replace():
    study = arms()
    first = study.report("mon", totals(10_000, red=900, blue=500))
    assert first.state == "identified"
    assert study.report("mon", totals(10_000, blue=500, red=900)) == first
    with pytest.raises(psne.WrongStateError, match="replace"):
        study.report("mon", totals(10_000, red=510, blue=500))
    restated = study.report("mon", totals(10_000, red=510, blue=500), replace=True)
    assert restated.state == "running"
    assert (restated.changes, restated.delta_bound) == (1, 0.1)
    at_once = arms().report("mon", totals(10_000, red=510, blue=500))
    assert restated == at_once.model_copy(update={"changes": 1, "delta_bound": 0.1})
    assert [period.totals[0].sum for period in study.periods()] == [510]


@pytest.mark.parametrize(
    ("sent", "remedy"),
    [
        (totals(10, red=11, blue=1), "impossible for 10 values"),
        (totals(10, red=1, green=1), "no option 'green'"),
        (totals(10, red=1) * 2, "add the two up"),
        ([{"row": "red", "count": 1, "sum": 1}], "with option alone"),
        ([{"option": "red", "count": 10, "sum": 5, "sum_of_squares": 1}], "at least 2.5"),
    ],
)
def test_bad_totals_store_nothing_of_the_request(sent, remedy):
    study = arms()
    periods = [{"period": "mon", "totals": totals(5, red=1)}, {"period": "tue", "totals": sent}]
    with pytest.raises(psne.InvalidInputError, match=remedy):
        study.report_periods(periods)
    assert study.status() == arms().status()


def test_queries_and_periods_do_not_mix():
    with pytest.raises(psne.WrongStateError, match="split"):
        arms().ask()
    with pytest.raises(psne.WrongStateError, match="ask and tell"):
        psne.Experiment.arms(options=["a", "b"]).split()


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"control": "green"}, "control"),
        ({"algorithm": "uniform"}, "algorithm"),
        ({"options": list(map(str, range(142)))}, "periods"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, field):
    with pytest.raises(psne.InvalidInputError, match=f"^{field}:"):
        arms(**settings)


def test_no_verdict_comes_before_the_least_periods():
    study = arms(min_periods=7)
    assert len(play(study, {"red": 0.2, "blue": 0.05}, 30)) == 7
    assert study.status().state == "identified"


def test_least_periods_count_only_those_in_which_the_winner_met_each_rival():
    study, rates = arms(min_periods=3), {"red": 0.05, "blue": 0.05, "green": 0.2}
    play(study, rates, 3)
    study.add_options(["green"])
    play(study, rates, 1)
    status = study.report("holiday", totals(0, red=0, blue=0, green=0))
    assert status.state == "running"
    assert "only 1 of the 3 periods" in status.warnings[0]
    assert len(play(study, rates, 9)) == 2
    assert str(study.status().answer) == "green"


def test_least_periods_hold_back_no_solution_too():
    study = psne.Experiment.game(rows=["a", "b"], columns=["y", "z"], periods=True, min_periods=2)
    rates = dict(zip(study.split().weights(), [0.6, 0.4, 0.4, 0.6], strict=True))
    study.report("holiday", [{"row": "a", "column": "y", "count": 5, "sum": 1}])
    assert len(play(study, rates, 9)) == 2
    assert study.status().state == "no_solution"


def test_intervals_follow_a_lift_that_turns_after_the_verdict():
    study = arms(control="red")
    assert study.report("first", totals(50_000, red=2500, blue=3000)).state == "identified"
    status = study.report("later", totals(700_000, red=35_000, blue=31_500))
    [lift], [rival] = status.lifts, status.rivals
    assert str(status.answer) == "blue"
    for estimate in lift, lift.difference, rival:
        assert estimate.low < estimate.mean < estimate.high < 0


def test_budget_ends_it_and_keeps_the_whole_last_period():
    study = arms(budget=30_000)
    play(study, {"red": 0.05, "blue": 0.05}, 30)
    assert (study.status().state, study.status().samples.answered) == ("budget_exhausted", 40_000)


def test_epsilon_ends_a_tie():
    study = arms(epsilon=0.004)
    play(study, {"red": 0.05, "blue": 0.05}, 100, level=weekends)
    assert study.status().state == "identified"


@pytest.mark.parametrize(
    ("matrix", "better", "answer"),
    [
        ([[0.5, 0.55], [0.45, 0.6]], "higher", "row a, column y"),
        ([[0.4, 0.45], [0.55, 0.6]], "lower", "row a, column z"),
        ([[0.55, 0.45], [0.45, 0.55]], "higher", "None"),
    ],
)
def test_games(matrix, better, answer):
    study = psne.Experiment.game(rows=["a", "b"], columns=["y", "z"], periods=True, better=better)
    rates = dict(zip(study.split().weights(), np.ravel(matrix), strict=True))
    play(study, rates, 50, visitors=2000, level=weekends)
    assert (study.status().certified, str(study.status().answer)) == (True, answer)


def test_newcomer_is_judged_only_on_the_periods_that_it_was_in():
    study, rates = arms(control="red"), {"red": 0.05, "blue": 0.05, "green": 0.045}
    play(study, rates, 3)
    study.add_options(["green"])
    assert study.split().weights()["green"] == pytest.approx(1 / 3)
    play(study, rates, 6, level=lambda day: 3)
    assert str(study.status().answer) != "green"
    study.retire_options(["blue"])
    assert list(study.split().weights()) == ["red", "green"]
    play(study, rates, 30)
    assert (study.status().state, str(study.status().answer)) == ("identified", "red")
    with pytest.raises(psne.InvalidInputError, match="control"):
        study.retire_options(["red"])


def test_lower_is_better_in_the_outcomes_own_units():
    study = arms(["fast", "slow"], outcome={"low": 0, "high": 1000}, better="lower", control="slow")
    sent = [
        {
            "option": option,
            "count": 5000,
            "sum": 5000 * mean,
            "sum_of_squares": 5000 * (mean**2 + 900),
        }
        for option, mean in (("fast", 180), ("slow", 200))
    ]
    status = study.report("mon", sent)
    [lift], [rival] = status.lifts, status.rivals
    assert (status.state, str(status.answer)) == ("identified", "fast")
    assert (lift.mean, lift.difference.mean, rival.mean) == pytest.approx((-10, -20, 20))
    assert lift.low < -10 < lift.high < 0 < rival.low < 20 < rival.high
    assert all(cell.low < cell.mean < cell.high for cell in study.cells())
