import math

import numpy as np
import pytest

from psne.matrix.problem import Problem, Verdict
from psne.matrix.tallies import Tally
from psne.run import Run
from psne.simulation.trial import play
from tests.psne.samplers.cases import CYCLE, EASY, PENNIES, instance_of


def answer_without_noise(run, means, queries):
    proposals = run.propose(queries)
    for cell, _, ticket, copies, _ in proposals:
        run.record(cell, ticket, copies, Tally(copies, copies * means[cell]))
    return [proposal.cell for proposal in proposals]


def play_unjudged(instance):
    run = Run(instance.settings(budget=10**6).problem, "lucb-g", 0, judged=False)
    rng = np.random.default_rng(0)
    while not run.conclude():
        for cell, _, ticket, copies, _ in run.propose(200):
            run.record(cell, ticket, copies, instance.draw(cell, copies, rng))
    return run


def test_first_pass_is_followed_by_three_pulls_in_each_of_the_saddles_lines():
    means = EASY["3x5"][0].means
    run = Run(Problem("game", 3, 5), "lucb-g", 0, judged=False)
    assert answer_without_noise(run, means, 15) == list(np.ndindex(3, 5))
    in_row, in_column = [(1, 3), (1, 3), (1, 1)], [(1, 3), (1, 3), (2, 3)]
    assert answer_without_noise(run, means, 6) == in_row + in_column


def test_lines_take_turns_when_there_is_no_saddle():
    run = Run(Problem("game", 2, 2), "lucb-g", 0, judged=False)
    answer_without_noise(run, PENNIES.means, 4)
    cells = answer_without_noise(run, PENNIES.means, 12)
    assert [cell[k // 3 % 2] for k, cell in enumerate(cells)] == [0] * 6 + [1] * 6


def test_own_stop_comes_as_soon_as_the_papers_intervals_part():
    run = Run(Problem("arms", 2, 1), "lucb-g", 0, judged=False)
    parted = []
    while not run.conclude():
        answer_without_noise(run, np.array([[0.0], [1.0]]), 1)
        pulls = [run.tallies[i, 0].samples for i in range(2)]
        clock = 3 * (2 + math.ceil((sum(pulls) - 2) / 3))
        width = math.log(2 * clock**4 / (4 * 0.01))
        parted.append(all(pulls) and sum(math.sqrt(width / (2 * u)) for u in pulls) < 1)
    assert parted.index(True) == len(parted) - 1


@pytest.mark.parametrize("case", EASY)
def test_own_stop_names_the_solution(case):
    instance, solution = EASY[case]
    assert play_unjudged(instance).verdict == Verdict("identified", solution)


@pytest.mark.parametrize("instance", [CYCLE, PENNIES], ids=["cycle", "pennies"])
def test_own_stop_finds_that_there_is_no_solution(instance):
    assert play_unjudged(instance).verdict == Verdict("no_solution")


def test_past_its_own_stop_it_samples_the_solutions_row_and_column():
    run = play_unjudged(EASY["3x5"][0])
    run.verdict = None
    run.propose(100)
    proposals = run.propose(100)
    assert sum(proposal.copies for proposal in proposals) == 100
    assert all(i == 1 or j == 3 for (i, j), *_ in proposals)


@pytest.mark.slow
def test_line_with_a_tied_extreme_does_not_starve_the_retired_ones():
    means = [[0.55, 0.45, 1.0], [0.0, 1.0, 1.0], [0.0, 0.0, 1.0]]
    trial = play(instance_of("game", means), 0, algorithm="lucb-g", budget=10**8, delta=1e-9)
    assert trial.state == "no_solution"


@pytest.mark.parametrize("kind", ["duel", "game"])
def test_huge_request_is_met_with_few_proposals(kind):
    run = Run(Problem(kind, 10, 10), "lucb-g", 0)
    proposals = run.propose(10**12)
    assert sum(proposal.copies for proposal in proposals) == 10**12
    assert len(proposals) < 300
