import math

import numpy as np
import pytest
from scipy.optimize import brentq

from psne.matrix.problem import Problem, Scale
from psne.matrix.tallies import Tally
from psne.run import Run
from psne.samplers.self_play import Exp3Ix, TsallisInf
from psne.simulation.trial import play, round_size
from tests.psne.samplers.cases import CYCLE, DUEL, EASY, PENNIES

both_learners = pytest.mark.parametrize("algorithm", ["exp3-ix", "tsallis-inf"])
GAME = Problem("game", 4, 2)


def test_exp3_chances_fall_exponentially_with_the_loss():
    assert Exp3Ix.mix(1e4 + np.log([1, 2, 4]), step=9) == pytest.approx([4 / 7, 2 / 7, 1 / 7])


@pytest.mark.parametrize("step", [1, 50, 1e9])
def test_tsallis_chances_are_those_of_the_papers_formula(step):
    losses, rate = np.random.default_rng(0).exponential(30, 500), 2 / math.sqrt(step)

    def chances(x):
        return 4 / (rate * (losses - x)) ** 2

    x = brentq(lambda x: chances(x).sum() - 1, -1e9, losses.min() - 1e-3)
    assert TsallisInf.mix(losses, step) == pytest.approx(chances(x))


def test_first_exp3_loss_uses_the_papers_rates():
    run = Run(GAME, "exp3-ix", 0)
    ((cell, _, ticket, _, _),) = run.propose(1)
    run.record(cell, ticket, 1, Tally(1, 0, 0))
    rate = math.sqrt(math.log(4) / 4)
    assert run.sampler.state.row_losses[cell[0]] == pytest.approx(rate / (1 / 4 + rate / 2))


def test_late_answer_is_weighed_by_the_chance_that_it_was_drawn_with():
    run = Run(GAME, "tsallis-inf", 0, judged=False)
    ((first, _, first_ticket, _, _),) = run.propose(1)
    run.record(first, first_ticket, 1, Tally())
    for _ in range(50):
        ((cell, _, ticket, _, _),) = run.propose(1)
        run.record(cell, ticket, 1, Tally(1, cell[0] / 3))
    before = run.sampler.state.row_losses.copy()
    run.record(first, first_ticket, 0, Tally(1, 0.25))
    assert run.sampler.state.row_losses - before == pytest.approx(0.75 * 4 * np.eye(4)[first[0]])


def test_half_an_aggregate_is_half_a_play_at_its_mean():
    run = Run(GAME, "tsallis-inf", 0)
    ((cell, samples, ticket, _, _),) = run.propose(1, max_samples=10)
    run.record(cell, ticket, samples, Tally(5, 1, 1))
    state = run.sampler.state
    assert (samples, state.plays) == (10, 0.5)
    assert state.row_losses.sum() == pytest.approx(0.5 * 0.8 * 4)
    assert state.column_losses.sum() == pytest.approx(0.5 * 0.2 * 2)


def test_duel_losses_are_unbiased_though_the_diagonal_is_never_drawn():
    run, plays = Run(Problem("duel", 4, 4), "tsallis-inf", 0, judged=False), 10**9
    state, means = run.sampler.state, np.array(DUEL)
    state.row_losses[:], state.column_losses[:] = [3, 1, 0, 9], [1, 5, 0, 2]
    rows, columns = (
        TsallisInf.mix(losses, 1) for losses in (state.row_losses, state.column_losses)
    )
    for cell, _, ticket, copies, _ in run.propose(plays):
        run.record(cell, ticket, copies, Tally(copies, copies * means[cell]))
    assert state.row_losses / plays == pytest.approx((1 - means) @ columns, rel=0.01)
    assert state.column_losses / plays == pytest.approx(rows @ means, rel=0.01)


@both_learners
@pytest.mark.parametrize("queries", [1, 10**12])
def test_duel_goes_on_when_both_learners_are_certain(algorithm, queries):
    run = Run(Problem("duel", 3, 3), algorithm, 0)
    run.sampler.state.row_losses[:2] = run.sampler.state.column_losses[:2] = 1e15
    proposals = run.propose(queries)
    assert sum(proposal.copies for proposal in proposals) == queries
    assert all(proposal.cell.count(2) == 1 for proposal in proposals)


@both_learners
def test_unbounded_values_give_the_same_queries_wherever_they_lie(algorithm):
    def cells(offset):
        run = Run(Problem("game", 3, 3, Scale(bounded=False)), algorithm, 0, judged=False)
        for value in np.random.default_rng(0).integers(-3, 4, 100).tolist():
            ((cell, _, ticket, _, _),) = run.propose(1)
            run.record(cell, ticket, 1, Tally(1, offset + value))
            yield cell

    assert list(cells(0)) == list(cells(-1e6))


@both_learners
@pytest.mark.parametrize("case", EASY)
def test_most_played_cell_is_the_solution(algorithm, case):
    instance, solution = EASY[case]
    run = Run(instance.settings(budget=20_000).problem, algorithm, 0, judged=False)
    rng = np.random.default_rng(0)
    while not run.conclude():
        for cell, _, ticket, copies, _ in run.propose(round_size(run.tallies.answered, 1)):
            run.record(cell, ticket, copies, instance.draw(cell, copies, rng))
    assert run.verdict.cell == solution


@both_learners
@pytest.mark.parametrize("instance", [CYCLE, PENNIES], ids=["cycle", "pennies"])
def test_judge_can_show_that_there_is_no_solution(algorithm, instance):
    assert play(instance, 0, algorithm=algorithm, budget=20_000).state == "no_solution"
