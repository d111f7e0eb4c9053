"""Files of arms and games: periods, lifts and warnings."""

import pytest

import psne


def daily(days, **arms):
    """Each arm gives its visitors and their rate on a day."""
    return [
        {"date": f"2027-01-{day + 1:02}", "option": arm, "count": n, "sum": round(n * rate)}
        for day in range(days)
        for arm, on in arms.items()
        for n, rate in [on(day)]
    ]


def test_equal_arms_that_met_different_days_are_not_told_apart():
    rows = daily(
        14,
        a=lambda day: (90_000, 0.07) if day % 2 else (10_000, 0.05),
        b=lambda day: (10_000, 0.07) if day % 2 else (90_000, 0.05),
    )
    analysis = psne.analyze(rows)
    assert (analysis.state, analysis.basis.periods, analysis.warnings) == ("undecided", 14, [])
    assert psne.analyze(rows[::-1]) == analysis
    assert psne.analyze(rows, ignore="date").certified


def test_lifts_direction_and_least_periods():
    rows = daily(5, old=lambda _: (50_000, 0.05), new=lambda _: (50_000, 0.06))
    analysis = psne.analyze(rows, control="old")
    [lift] = analysis.lifts
    assert (str(analysis.answer), analysis.certified, lift.option) == ("new", True, "new")
    assert 0 < lift.low < lift.mean == pytest.approx(20)
    assert str(psne.analyze(rows, better="lower").answer) == "old"
    early = psne.analyze(rows, min_periods=7)
    assert (early.certified, "before 7 periods" in early.message) == (False, True)


@pytest.mark.parametrize("dated", [{}, {"date": "2027-01-01"}])
def test_missing_squares_are_named(dated):
    rows = [
        {"option": o, "count": 9000, "sum": s, **dated} for o, s in (("a", 9001.5), ("b", 9900.5))
    ]
    assert "without sum_of_squares" in psne.analyze(rows, low=0, high=500).warnings[0]


def test_arms_that_never_ran_together_prove_nothing():
    rows = daily(2, a=lambda day: (9000 * day, 0.5), b=lambda day: (9000 * (1 - day), 0.1))
    analysis = psne.analyze(rows)
    assert (analysis.certified, "18,000 samples" in analysis.warnings[-1]) == (False, True)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"control": "A"}, "give `control` one of 'a', 'b'"),
        ({"min_periods": 7}, "name it with `period`"),
    ],
)
def test_terms_that_the_file_cannot_meet(terms, message):
    with pytest.raises(psne.InvalidInputError, match=message):
        psne.analyze([{"option": o, "value": 1} for o in "ab"], **terms)
