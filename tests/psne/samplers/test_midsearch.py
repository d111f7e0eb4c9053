from dataclasses import replace

import numpy as np
import pytest

import psne
from psne.matrix.problem import Problem
from psne.matrix.tallies import Tally
from psne.run import Run
from psne.samplers.midsearch import least_budget, middle_band
from psne.simulation.instance import hard_instance, hardness

SHAPES = [
    *(("game", n, m) for n, m in [(1, 2), (2, 2), (1, 7), (3, 2), (3, 3), (5, 12), (33, 6)]),
    *(("arms", n, 1) for n in (2, 3, 20)),
    *(("duel", n, n) for n in (2, 3, 6, 17)),
]


def planted(kind, rows, columns, rng):
    """Random means, but for a strict solution at a random cell."""
    means = rng.random((rows, columns))
    i, j = int(rng.integers(rows)), int(rng.integers(columns))
    if kind == "duel":
        j = i
        means = (means + 1 - means.T) / 2
    value = 0.5 if kind == "duel" else rng.uniform(0.2, 0.8)
    means[i] = rng.uniform(value, 1, columns)
    means[:, j] = 1 - means[i] if kind == "duel" else rng.uniform(0, value, rows)
    means[i, j] = value
    return means, (i, j)


def exactly(means):
    return lambda cell, samples: Tally(samples, samples * means[cell], samples * means[cell] ** 2)


def rounds(run, draw):
    """Answers all that the sampler will hand out at once, until the budget is spent."""
    while run.room:
        proposals = run.propose(run.room, run.room)
        assert proposals
        for cell, samples, ticket, copies, _ in proposals:
            run.record(cell, ticket, samples * copies, draw(cell, samples * copies))
        yield proposals


def finished(problem, draw, seed=0):
    run = Run(problem, "midsearch", seed, judged=False)
    list(rounds(run, draw))
    return run


def on_hard_instance(size, multiple, seed=0):
    rng = np.random.default_rng(seed)
    instance = hard_instance(size).shuffled(rng)
    problem = Problem("game", size, size, budget=round(multiple * hardness(size)))
    run = Run(problem, "midsearch", seed, judged=False)
    return instance, run, rounds(run, lambda cell, samples: instance.draw(cell, samples, rng))


@pytest.mark.parametrize(
    ("entries", "ranks"), [(2, [0]), (3, [1]), (4, [1]), (5, [2]), (8, [2, 3]), (16, [4, 5, 6, 7])]
)
def test_score_keeps_the_entries_between_the_top_quarter_and_the_half(entries, ranks):
    assert list(middle_band(entries)) == ranks


@pytest.mark.parametrize("shape", SHAPES)
def test_without_noise_an_ample_budget_always_finds_the_solution(shape):
    for seed in range(20):
        means, solution = planted(*shape, np.random.default_rng(seed))
        assert finished(Problem(*shape, budget=10**6), exactly(means), seed).guess() == solution


@pytest.mark.parametrize("shape", SHAPES)
def test_whole_budget_is_spent_and_ends_on_a_guess(shape):
    means, _ = planted(*shape, np.random.default_rng(0))
    least = least_budget(Problem(*shape))
    for budget in (least, least + 1, 7 * least + 3, 10**18):
        run = finished(Problem(*shape, budget=budget), exactly(means))
        assert run.tallies.answered == budget
        assert run.conclude().state == "budget_exhausted"
        assert run.guess() is not None


@pytest.mark.parametrize("shape", SHAPES)
def test_least_budget_samples_every_row_and_column(shape):
    means, _ = planted(*shape, np.random.default_rng(0))
    problem = Problem(*shape, budget=least_budget(Problem(*shape)))
    records = finished(problem, exactly(means)).tallies.records()
    rows, columns = {r.i for r in records}, {r.j for r in records}
    if problem.is_duel:
        rows = columns = rows | columns
    assert (len(rows), len(columns)) == shape[1:]


def test_step_gives_half_of_its_share_to_the_scores_and_half_to_the_pivot():
    # 8×8 has 2·log2(8) = 6 shares, and each column's score takes three rounds: 8 → 2 → 1.
    means, _ = planted("game", 8, 8, np.random.default_rng(0))
    run = Run(Problem("game", 8, 8, budget=6 * 3840), "midsearch", 0, judged=False)
    spent = [sum(p.samples * p.copies for p in batch) for batch in rounds(run, exactly(means))]
    assert spent[:4] == [640, 640, 640, 1920]
    assert spent[-1] == pytest.approx(2 * 3840, rel=0.01)


@pytest.mark.slow
def test_hard_instance_is_solved_as_often_as_by_the_authors_code():
    solved = 0
    for seed in range(50):
        instance, run, batches = on_hard_instance(32, 5, seed)
        list(batches)
        solved += run.guess() == instance.solution()
    assert solved / 50 >= 0.81


def test_guess_is_right_well_before_the_budget_ends():
    means, solution = planted("arms", 20, 1, np.random.default_rng(0))
    run = Run(Problem("arms", 20, 1, budget=1000), "midsearch", 0, judged=False)
    assert run.guess() is None
    assert {run.guess() for _ in rounds(run, exactly(means))} == {solution}


@pytest.mark.slow
def test_snapshot_grows_with_the_sides_and_not_with_the_cells():
    def largest(size):
        _, run, batches = on_hard_instance(size, 1000)
        return max(len(run.sampler.snapshot()) for _ in batches)

    assert largest(256) < 5 * largest(64)


def test_queries_stop_growing_with_the_budget():
    def queries(multiple):
        return sum(map(len, on_hard_instance(32, multiple)[2]))

    assert queries(10**9) < 1.1 * queries(500)


def test_raised_budget_goes_to_the_final_cells():
    means, solution = planted("game", 5, 12, np.random.default_rng(0))
    first = finished(Problem("game", 5, 12, budget=10**5), exactly(means))
    raised = replace(first.problem, budget=10**5 + 40)
    run = Run(raised, "midsearch", first.sampler.snapshot(), first.tallies.records(), judged=False)
    [batch] = rounds(run, exactly(means))
    assert [proposal.samples for proposal in batch] == [10] * 4
    assert run.guess() == solution


@pytest.mark.parametrize(("budget", "cause"), [(None, "divides a budget"), (47, "never sampled")])
def test_unusable_budget_is_refused_with_one_that_works(budget, cause):
    options = list("abcdefgh")
    with pytest.raises(psne.InvalidInputError, match=f"budget: .*{cause}.*at least 48"):
        psne.Experiment.duel(options=options, algorithm="midsearch", budget=budget)
    assert psne.Experiment.duel(options=options, algorithm="midsearch", budget=48).ask()
