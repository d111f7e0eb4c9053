"""Single trials under the benchmark's protocol, with more recorded than a verdict needs."""

from typing import NamedTuple

import numpy as np

from psne.goals.allocation import Targets, allocate
from psne.matrix.problem import Cell
from psne.run import Run
from psne.samplers.base import Request
from psne.simulation.instance import Instance
from psne.simulation.trial import answer, round_size
from psne.status.forecast import forecast

# The forecast is read at these multiples of the floor, while the run lasts.
FORECAST_AT = (0.25, 0.5, 1, 1.5, 2, 3, 4)


class Measured(NamedTuple):
    """`astray` counts the samples outside the solution's row and column."""

    samples: int
    ended: bool
    is_false: bool
    astray: int
    forecasts: list[tuple[int, int, int]]


def measure(
    instance: Instance, algorithm: str, floor: float | None, cutoff: int, seed: list[int]
) -> Measured:
    rng = np.random.default_rng(seed)
    instance = instance.shuffled(rng)
    run = Run(instance.settings(budget=cutoff).problem, algorithm, int(rng.integers(2**53)))
    tallies = run.tallies
    marks = [floor * multiple for multiple in FORECAST_AT] if floor and algorithm == "auto" else []
    forecasts = []
    while (verdict := run.conclude()) is None:
        if marks and tallies.answered >= marks[0] and (leader := run.guess()):
            marks.pop(0)
            needed = forecast(run.judge, run.judge.rivals(leader))
            forecasts.append((tallies.answered, needed.low, needed.high))
        answer(run, run.propose(round_size(tallies.answered, 1)), instance, rng)
    return Measured(
        samples=tallies.answered,
        ended=verdict.state != "budget_exhausted",
        is_false=instance.contradicts(verdict),
        astray=_astray(run, instance.solution()),
        forecasts=[(low, tallies.answered - then, high) for then, low, high in forecasts],
    )


def _astray(run: Run, solution: Cell | None) -> int:
    if solution is None:
        return 0
    own = run.tallies[solution].samples
    return run.tallies.answered - own - int(run.judge.rivals(solution).block.samples.sum())


def told_the_solution(instance: Instance, seed: list[int]) -> int:
    """What the stopping rule costs: the samples of a sampler that knows the solution.

    It samples only unsettled rivals, in rounds an eighth of the protocol's.
    """
    rng = np.random.default_rng(seed)
    solution = instance.solution()
    assert solution is not None
    run = Run(instance.settings().problem, "auto", 0)
    judge, tallies, (i, j) = run.judge, run.tallies, solution
    while not judge.passes(solution, run.problem):
        rivals = judge.rivals(solution)
        gaps = instance.means[rivals.i, rivals.j] - instance.means[solution]
        centre = tallies.record(tallies.slot(solution))._replace(i=i, j=j)
        shortfalls = judge.thresholds.passing[0] - rivals.evidence
        targets = Targets(
            rivals, 2 * gaps**2, shortfalls, 0 * gaps, None if run.problem.is_duel else centre
        )
        queries = round_size(tallies.answered, 1) // 8
        for cell, _, _, copies, _ in allocate(
            targets, Request(queries, 1, queries), rng, even_share=0
        ):
            tallies.add(cell, instance.draw(cell, copies, rng))
    return tallies.answered
