import pytest

from psne.matrix.problem import Problem
from psne.samplers import SAMPLERS
from psne.simulation.paper import plans
from psne.simulation.paper.curves import Point
from psne.simulation.paper.figures import ALGORITHMS, FIGURES, REPORTED, Panel, Series
from psne.simulation.paper.trials import Journal, Result, Task, perform

EVERY_SERIES = {series for figure in FIGURES.values() for series in figure.series}


def test_budgets_are_multiples_of_h1():
    assert Panel(32).budgets == [3400, 6800, 10200, 17000, 34000, 68000, 170000]


# Worked out from the formula, with z = 1.96.
@pytest.mark.parametrize(
    ("correct", "trials", "interval"), [(81, 263, (0.2553, 0.3662)), (0, 20, (0, 0.1611))]
)
def test_interval_is_wilsons(correct, trials, interval):
    assert Point(trials, correct).interval == pytest.approx(interval, abs=1e-4)


def test_every_budget_suits_its_algorithm():
    for algorithm, panel in EVERY_SERIES:
        SAMPLERS[algorithm].check(Problem("game", panel.size, panel.size, budget=panel.budgets[0]))


@pytest.mark.parametrize("plan", [plans.full, plans.short])
def test_every_curve_gets_a_trial_before_any_gets_two(plan):
    tasks = plans.tasks(plan, FIGURES.values(), ALGORITHMS)
    assert len(set(tasks)) == len(tasks)
    assert {task.series for task in tasks[: len(EVERY_SERIES)]} == EVERY_SERIES >= set(REPORTED)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_trial_repeats_and_solves_an_easy_instance(algorithm):
    tasks = [Task(Series(algorithm, Panel(4, 0.1, 0.15)), number) for number in range(8)]
    answers = [perform(task).correct for task in tasks]
    assert answers == [perform(task).correct for task in tasks]
    assert sum(correct[-1] for correct in answers) >= 6
    assert not all(map(all, answers))


def test_journal_survives_a_line_torn_at_any_byte(tmp_path):
    first, second = (Result(Task(Series("auto", Panel(16)), k), [True] * 7, 0.5) for k in (0, 1))
    journal, path = Journal(tmp_path), tmp_path / "auto.jsonl"
    journal.append(first)
    intact = path.stat().st_size
    journal.append(second)
    whole = path.read_bytes()
    for size in range(intact, len(whole)):
        path.write_bytes(whole[:size])
        assert list(journal.read().values()) == [first]
        journal.append(second)
        assert list(journal.read().values()) == [first, second]
