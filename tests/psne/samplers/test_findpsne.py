"""The whole sampler: its verdicts, its steps, its refusals and its status."""

import pytest

from psne.errors import InvalidInputError
from psne.ledger import Ledger
from psne.matrix.problem import MOST_SAMPLES, Problem
from psne.matrix.tallies import Tally
from psne.models.ask_tell import Ask, Outcome
from psne.models.settings import Settings
from psne.run import Run
from psne.samplers.base import Request
from psne.samplers.measurement import Measurement
from psne.simulation.trial import play
from psne.status.report import status_of
from tests.psne.simulation.instances import BUTTONS, CYCLE, FIRMS, PENNIES, TEAS, TWINS, load

ALL_AT_ONCE = 10**15
TWO_ARMS = Problem("arms", 2, 1)


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        (TEAS, "sencha"),
        (BUTTONS, "green"),
        (FIRMS, "row low, column low"),
        ({"kind": "duel", "labels": ["a", "b"], "matrix": [[0.5, 0.4999], [0.5001, 0.5]]}, "b"),
        (
            {"kind": "game", "row_labels": ["r"], "column_labels": list("abc")}
            | {"matrix": [[0.5, 0.6, 0.4]]},
            "row r, column c",
        ),
    ],
)
def test_simulator_finds_the_solution_without_being_told_of_aggregates(tmp_path, fields, answer):
    trial = play(load(tmp_path, fields), 0, algorithm="findpsne")
    assert (trial.state, trial.answer) == ("identified", answer)


@pytest.mark.parametrize("fields", [CYCLE, PENNIES, TWINS])
def test_without_a_strict_psne_it_spends_all_that_can_be_counted(tmp_path, fields):
    trial = play(load(tmp_path, fields), 0, algorithm="findpsne", budget=MOST_SAMPLES)
    assert (trial.state, trial.samples) == ("budget_exhausted", MOST_SAMPLES)


def test_range_of_outcomes_is_rescaled_to_the_papers():
    def samples_to_verdict(**outcome):
        fields = {"name": "x", "kind": "arms", "options": ["a", "b"], "algorithm": "findpsne"}
        ledger = Ledger.start(Settings.parse(fields | {"outcome": outcome}))
        answer_until(ledger, lambda: False, lambda query: 7.0 + 0.1 * query.i)
        return ledger.run.tallies.answered

    # By Hoeffding's lemma a range of 10 is noise of scale 5.
    assert samples_to_verdict(low=0, high=10) == samples_to_verdict(sigma=5)
    assert samples_to_verdict(low=0, high=10) > samples_to_verdict(sigma=2.5)


def test_step_waits_for_its_last_sample():
    run = Run(TWO_ARMS, "findpsne", 0)
    first, second = run.propose(10, ALL_AT_ONCE)
    run.record(first.cell, first.ticket, first.samples, Tally(first.samples))
    run.record(second.cell, second.ticket, second.samples, Tally(second.samples - 1))
    (rest,) = run.propose(10, ALL_AT_ONCE)
    assert (rest.cell, rest.samples) == (second.cell, 1)
    assert run.propose(10, ALL_AT_ONCE) == []


def test_late_answer_to_an_earlier_step_is_not_used():
    run = Run(TWO_ARMS, "findpsne", 0)
    expired = run.propose(1, 5)[0]
    run.record(expired.cell, expired.ticket, 5, Tally())
    for cell, samples, ticket, _, _ in run.propose(10, ALL_AT_ONCE):
        run.record(cell, ticket, samples, Tally(samples))
    before = run.sampler.snapshot()
    run.record(expired.cell, expired.ticket, 0, Tally(5, 5.0, 5.0))
    assert run.sampler.snapshot() == before


def test_late_answer_stands_in_only_for_samples_that_are_not_out_again():
    measurement = Measurement.of(TWO_ARMS, 0, rows=1, columns=0, samples=10)
    ticket = measurement.propose(Request(1, 10, 100))[0].ticket
    measurement.give_back(ticket, 10)
    measurement.propose(Request(1, 6, 100))
    measurement.observe(ticket, Tally(10, 10.0), late=True)
    assert not measurement.done
    measurement.observe(ticket, Tally(6, 0.0), late=False)
    assert measurement.done
    assert measurement.means.tolist() == [0.4]


def test_snapshot_of_the_largest_game_grows_with_its_labels_only():
    run = Run(Problem("game", 4096, 4096), "findpsne", 0)
    assert len(run.sampler.snapshot()) < 8 * (4096 + 4096)
    assert run.sampler.round_samples() <= MOST_SAMPLES


def test_epsilon_is_refused_with_a_remedy(tmp_path):
    with pytest.raises(InvalidInputError, match=r"epsilon: findpsne .*; leave `epsilon` at 0"):
        load(tmp_path, TEAS).settings(algorithm="findpsne", epsilon=0.01)


def answer_until(ledger, enough, mean_of):
    ask = Ask(count=1000, max_samples=ALL_AT_ONCE)
    while not ledger.run.verdict and not enough():
        queries = ledger.step(0, ask=ask)[0].queries
        assert queries
        outcomes = [
            Outcome(query_id=query.id, count=query.samples, sum=query.samples * mean_of(query))
            for query in queries
        ]
        ledger.step(0, outcomes)


def test_status_warns_of_the_round_and_settles_nothing_before_verify_does(tmp_path):
    instance = load(tmp_path, BUTTONS)
    ledger = Ledger.start(instance.settings(algorithm="findpsne", seed=0))
    needed = status_of(ledger).round_samples
    assert f"needs up to {needed:,} samples" in status_of(ledger).message

    def mean_of(query):
        return instance.means[query.i, 0]

    answer_until(ledger, lambda: ledger.run.tallies.answered, mean_of)
    assert ledger.run.judge.passes((1, 0), ledger.run.problem)
    status = status_of(ledger)
    assert (status.state, status.certified, status.answer.winner) == ("running", False, "green")
    assert [rival.settled for rival in status.rivals] == [False, False]
    assert (status.totals.ruled_out, status.totals.blocking) == (0, 2)

    answer_until(ledger, lambda: False, mean_of)
    status = status_of(ledger)
    assert (status.certified, status.totals.ruled_out, status.round_samples) == (True, 2, None)
    assert status.samples.answered <= needed
