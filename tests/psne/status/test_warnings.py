import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import psne
from benchmarks import lateness
from psne.models.ask_tell import Outcome
from psne.status import status_of
from tests.support.ledgers import Driver


def by_periods(*days, **settings):
    """Each day is (count, sum) or (count, sum, squares), for red and then for blue."""
    study = psne.Experiment.arms(options=["red", "blue"], periods=True, **settings)
    for number, day in enumerate(days):
        fields = ("option", "count", "sum", "sum_of_squares")
        sent = zip(("red", "blue"), day, strict=True)
        study.report(str(number), [dict(zip(fields, (o, *own), strict=False)) for o, own in sent])
    return study.status()


@pytest.mark.parametrize(("red", "warned"), [(50_400, False), (53_000, True)])
def test_counts_far_from_the_split(red, warned):
    warnings = by_periods([(red, 2500), (100_000 - red, 2500)]).warnings
    assert (
        any("red got 53.0% of the traffic" in each for each in warnings) == warned == bool(warnings)
    )


def test_lift_that_differs_between_periods():
    ahead, behind = [(10**5, 5600), (10**5, 5000)], [(10**5, 5000), (10**5, 5400)]
    [warning] = by_periods(ahead, behind, min_periods=7).warnings
    assert "differs between periods" in warning


@pytest.mark.parametrize("sale", [(22_000, 20_000), (20_500, 20_000)])
def test_lift_that_is_steady_in_percent_or_in_points_is_not_warned_of(sale):
    days = [[(10**6, 10 * red), (10**6, 10 * blue)] for red, blue in ((5500, 5000), sale)]
    assert by_periods(*days, min_periods=7).warnings == []


REVENUE = [(100_000, 139_210.5, 14_000_000), (100_000, 120_001.5, 12_000_000)]


def test_missing_squares_are_named_and_it_is_no_near_tie():
    status = by_periods([own[:2] for own in REVENUE], outcome={"low": 0, "high": 2000})
    assert (status.state, status.near_tie) == ("running", None)
    assert "sum_of_squares" in status.warnings[0]


def test_wide_range_is_named_and_the_range_that_it_suggests_settles_it():
    doubled = [tuple(2 * figure for figure in own) for own in REVENUE]
    status = by_periods(doubled, outcome={"low": 0, "high": 100_000})
    assert (status.state, status.near_tie) == ("running", None)
    [warning] = status.warnings
    assert "0 to 100000, is holding" in warning
    assert "about 0 to 321" in warning
    assert by_periods(doubled, outcome={"low": 0, "high": 321}).state == "identified"


def test_conversions_need_no_squares():
    assert by_periods([(10_000, 530), (10_000, 500)]).warnings == []


def test_late_answers_that_differ_from_prompt_ones():
    driver = Driver("arms")
    queries = driver.ask(900)
    driver.step([Outcome(query_id=query.id, value=0.0) for query in queries[20:]])
    driver.now += 601
    driver.step()
    assert status_of(driver.ledger).warnings == []
    driver.step([Outcome(query_id=query.id, value=1.0) for query in queries[:20]])
    driver.restart()
    [warning] = status_of(driver.ledger).warnings
    assert "after their lease differ" in warning


def test_verdict_from_lost_buyers_comes_with_a_warning():
    """About one in fifty comes too early for the losses to show."""
    runs = [lateness.play(lateness.buyers_are_lost, seed) for seed in range(4)]
    assert runs.count((True, True, True)) >= 3


def test_losses_are_not_uneven_because_the_latest_lease_favoured_one_arm():
    driver = Driver("arms", options=["a", "b"])
    for arms_served in (0, 1), (0,):
        driver.now += 601
        queries = driver.ask(1000)
        for arm in 0, 1:
            own = [query.id for query in queries if query.i == arm]
            if arm in arms_served:
                driver.step([Outcome(query_id=each, value=0.5) for each in own[len(own) // 4 :]])
            else:
                driver.step([Outcome(query_id=each, skip=True) for each in own])
    assert not any("of the samples of" in each for each in status_of(driver.ledger).warnings)


def test_outstanding_queries_do_not_flatten_the_rivals():
    driver = Driver("arms", outcome={"low": 0, "high": 200})
    driver.take_in(
        [((i, 0), {"count": 5000, "sum": 5000 + 500 * i, "sum_of_squares": 1e5}) for i in range(3)]
    )
    before = status_of(driver.ledger).rivals
    driver.ask(1, max_samples=10**6)
    assert status_of(driver.ledger).rivals == before


@settings(max_examples=60)
@given(
    st.sampled_from(["duel", "arms"]),
    st.lists(st.integers(300, 700), min_size=3, max_size=3),
    st.sampled_from([0, 0.03]),
)
def test_settled_agrees_with_its_interval(kind, wins, epsilon):
    driver = Driver(kind, options=list("abc"), epsilon=epsilon)
    if kind == "duel":
        cells = zip([(0, 1), (0, 2), (1, 2)], wins, strict=True)
        driver.take_in([(cell, {"left_wins": n, "right_wins": 1000 - n}) for cell, n in cells])
    else:
        driver.take_in([((i, 0), {"count": 1000, "sum": n}) for i, n in enumerate(wins)])
    bar = driver.ledger.kind.even - epsilon
    for rival in status_of(driver.ledger).rivals:
        assert rival.low >= bar if rival.settled else rival.low <= bar


def test_steady_values_in_a_wide_range_are_not_settled_early():
    """Were one of c's values in 300 at the top, it would win. These are too few to deny that."""
    means = {"a": 1.54, "b": 1.23, "c": 1.0}
    study = psne.Experiment.arms(options=list(means), outcome={"low": 0, "high": 200}, seed=1)
    for _ in range(12):
        study.tell([{"query_id": q.id, "value": means[q.option]} for q in study.ask(50)])
    assert [rival.settled for rival in study.status().rivals] == [False, False]
