"""Asks that make batches, and what happens once the level is seen to drift."""

from itertools import cycle, islice

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks import traffic
from psne.matrix.problem import Problem, Verdict
from psne.matrix.tallies import Tally
from psne.models.ask_tell import Outcome
from psne.run import Run
from psne.status import status_of
from tests.support.ledgers import Driver


def answer(driver, queries, rates, **more):
    outcomes = [
        Outcome(query_id=q.id, count=q.samples, sum=q.samples * rates[q.i], **more) for q in queries
    ]
    return driver.step(outcomes)


def test_batch_is_spread_over_the_contenders_in_shuffled_order():
    driver = Driver("arms")
    for _ in range(5):
        queries = driver.ask(30, max_samples=1000)
        arms = [query.i for query in queries]
        assert set(arms) == {0, 1, 2}
        assert np.count_nonzero(np.diff(arms)) > 10
        answer(driver, queries, [0.5] * 3)


def test_verdict_waits_for_an_earlier_batch_that_is_still_out():
    driver = Driver("arms")
    first = driver.ask(3, max_samples=1000)
    while queries := driver.ask(9, max_samples=1000):
        answer(driver, queries, [0.9, 0.1, 0.1])
    assert driver.ledger.is_waiting
    assert answer(driver, first, [0.9, 0.1, 0.1]).state == "identified"


def test_program_whose_answers_all_come_late_still_finishes():
    driver = Driver("arms")
    for _ in range(20):
        queries = driver.ask(9, max_samples=1000)
        driver.now += 86_400
        for query in queries:
            answer(driver, [query], [0.6, 0.4, 0.4])
            driver.restart()
    assert driver.ledger.verdict.cell == (0, 0)


@pytest.mark.parametrize("first", [1, 9])
def test_loose_samples_and_batches_add_up(first):
    """As when a running experiment is upgraded, or a program changes its ways."""
    mixed, rates = Driver("arms"), [0.55, 0.45, 0.45]
    while mixed.samples[0] < 1200:
        answer(mixed, mixed.ask(first, max_samples=20), rates)
    assert not mixed.ledger.has_ended
    while queries := mixed.ask(10 - first, max_samples=20):
        answer(mixed, queries, rates)
    assert mixed.ledger.verdict.cell == (0, 0)
    assert mixed.samples[0] < 4500


def test_void_reaches_the_batches():
    driver = Driver("arms")
    while queries := driver.ask(9, max_samples=1000):
        answer(driver, queries, [0.9, 0.1, 0.1], rater="broken")
    driver.void(rater="broken")
    driver.restart()
    assert status_of(driver.ledger).state == "running"
    while queries := driver.ask(9, max_samples=1000):
        answer(driver, queries, [0.1, 0.1, 0.9])
    assert driver.ledger.verdict.cell == (2, 0)


def test_single_samples_go_on_in_blocks_once_the_level_drifts():
    driver, rng = Driver("arms"), np.random.default_rng(0)
    while queries := driver.ask(7):
        level = 0.1 if driver.samples[0] < 200 else 0.6
        driver.step(
            [
                Outcome(query_id=q.id, value=float(rng.random() < level + 0.15 * (q.i == 1)))
                for q in queries
            ]
        )
        driver.restart()
    status = status_of(driver.ledger)
    assert str(status.answer) == "b"
    assert "changed over time" in status.warnings[0]


def test_other_algorithms_warn_of_drift():
    driver = Driver("arms", algorithm="uniform")
    for level in [0.1] * 5 + [0.5]:
        answer(driver, driver.ask(30, max_samples=100), [level] * 3)
    assert "can be false" in status_of(driver.ledger).warnings[0]


@pytest.mark.parametrize("play", [traffic.by_periods, traffic.by_ask])
def test_weekends_give_no_false_winner(play):
    market = traffic.MARKETS["2 arms, weekends"]
    assert sum(traffic.is_false(play, market, 0.05, seed) for seed in range(30)) <= 2
    assert all(traffic.finds_the_lift(play, market, seed)[0] for seed in range(5))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(traffic.MARKETS)[3:])
@pytest.mark.parametrize("play", [traffic.by_periods, traffic.by_ask])
def test_false_verdicts_stay_within_delta_under_drift(play, name):
    false = sum(traffic.is_false(play, traffic.MARKETS[name], 0.05, seed) for seed in range(40))
    assert false <= binom.ppf(0.9, 40, 0.05)


def test_lone_queries_between_batches_give_no_false_winner_and_still_finish():
    market = traffic.SMALL_ASKS["2 arms, weekends, a batch and a lone query on alternate days"]
    assert sum(traffic.is_false(traffic.by_ask, market, 0.05, seed) for seed in range(20)) <= 1
    assert all(traffic.finds_the_lift(traffic.by_ask, market, seed)[0] for seed in range(3))


def test_one_query_at_a_time_finds_a_lift_under_drift():
    market = traffic.SMALL_ASKS["2 arms, weekends, one query at a time"]
    found, visitors = traffic.finds_the_lift(traffic.by_ask, market, 0)
    assert found
    assert visitors < 2_000_000


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("sizes", [[1], [500], [1, 500], [500, 1, 1]])
def test_any_small_asks_finish_after_loose_samples_and_a_batch(sizes, is_late):
    driver, rates = Driver("arms", options=["a", "b"]), [0.2, 0.8]
    for count in 1, 2:
        answer(driver, driver.ask(count, max_samples=2), rates)
    for size in islice(cycle(sizes), 400):
        if not (queries := driver.ask(1, max_samples=size)):
            break
        driver.now += 86_400 * is_late
        answer(driver, queries, rates)
        driver.restart()
    assert driver.ledger.verdict.cell == (1, 0)


@pytest.mark.parametrize(
    ("matrix", "verdict"),
    [
        ([[0.5, 0.7], [0.3, 0.6]], Verdict("identified", (0, 0))),
        ([[0.6, 0.4], [0.4, 0.6]], Verdict("no_solution")),
    ],
)
def test_game_finishes_one_query_at_a_time_after_a_batch(matrix, verdict):
    driver = Driver("game", rows=["a", "b"], columns=["y", "z"])
    for count in [4] + [1] * 400:
        for q in driver.ask(count, max_samples=1000):
            driver.tell(q, count=q.samples, sum=q.samples * matrix[q.i][q.j])
    assert driver.ledger.verdict == verdict


def test_batch_that_belies_the_loose_samples_sets_them_aside():
    """The second arm's imported samples are from better days."""
    driver = Driver("arms", options=["a", "b"])
    driver.take_in([((i, 0), {"count": 20_000, "sum": 1000 + 100 * i}) for i in range(2)])
    answer(driver, driver.ask(10, max_samples=5000), [0.08, 0.08])
    assert "changed over time" in status_of(driver.ledger).warnings[0]


@pytest.mark.parametrize("first", [{"skip": True}, {"value": 0.1}, None])
@pytest.mark.parametrize("arms", [2, 8])
def test_one_loose_query_does_not_block_a_verdict_with_sigma(first, arms):
    driver = Driver("arms", options=list(map(str, range(arms))), outcome={"sigma": 1})
    [query] = driver.ask()
    if first:
        driver.tell(query, **first)
    driver.now += 86_400
    for _ in range(5):
        answer(driver, driver.ask(16, max_samples=1000), [0, 1] + [0] * 6)
    assert driver.ledger.verdict.cell == (1, 0)


def test_import_is_not_multiplied_by_batches_that_leave_out_an_earlier_answer():
    driver, rates = Driver("arms", options=["a", "b"]), [0.5, 0.5]
    late = driver.ask(4, max_samples=10)
    driver.now += 86_400
    answer(driver, late[:1], rates)
    driver.take_in([((i, 0), {"count": 1000, "sum": 400 + 200 * i}) for i in range(2)])
    driver.restart()
    assert driver.ledger.state == "running"
    assert answer(driver, late[1:], rates).state == "identified"


def test_intervals_leave_out_a_batch_that_is_partly_answered():
    driver = Driver("arms", options=["a", "b"])
    answer(driver, driver.ask(40, max_samples=100), [0.52, 0.5])
    [before], queries = status_of(driver.ledger).rivals, driver.ask(40, max_samples=100)
    answer(driver, queries[1:], [0.52, 0.5])
    [partly] = status_of(driver.ledger).rivals
    answer(driver, queries[:1], [0.52, 0.5])
    [after] = status_of(driver.ledger).rivals
    assert before.high == partly.high > after.high


def test_growing_too_large_for_batches_is_warned_of():
    driver = Driver("arms")
    answer(driver, driver.ask(9, max_samples=100), [0.5] * 3)
    driver.change(add=list(map(str, range(139))))
    assert "are pooled" in status_of(driver.ledger).warnings[0]


@pytest.mark.parametrize("rise", [0, 0.02])
def test_working_down_a_batch_while_the_level_moves_is_warned_of(rise):
    driver, rng = Driver("arms", options=["a", "b"]), np.random.default_rng(0)
    for _ in range(12):
        for k, query in enumerate(driver.ask(10, max_samples=10_000)):
            bought = rng.binomial(query.samples, 0.05 + rise * k / 9)
            driver.tell(query, count=query.samples, sum=int(bought))
    driver.restart()
    warnings = status_of(driver.ledger).warnings
    assert any("one after another" in each for each in warnings) == bool(rise)


@pytest.mark.parametrize("jump", [0, 0.5])
def test_a_hundred_arms_raise_the_alarm_only_when_their_level_moves(jump):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        means, run = rng.uniform(0.2, 0.4, 100), Run(Problem("arms", 100, 1), "auto", seed)
        while run.tallies.answered < 5000 and not run.design.records.drift.has_drifted:
            for cell, _, ticket, copies, _ in run.propose(100):
                wins = rng.binomial(copies, means[cell[0]] + jump * (run.tallies.answered > 3000))
                run.record(cell, ticket, copies, Tally(copies, wins, wins))
            run.conclude()
        assert run.design.records.drift.has_drifted == bool(jump)
        assert run.tallies.answered > 3000
