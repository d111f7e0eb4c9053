"""Runs the trials of a curve: whether the algorithm's answer is right at each budget."""

import multiprocessing
import signal
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ...matrix.problem import Cell, Problem
from ...run import Run
from .. import compiled
from ..instance import Instance, hard_instance
from ..trial import Pace, answer
from .figures import ALGORITHMS, MULTIPLES, Series


class Task(NamedTuple):
    series: Series
    number: int


@dataclass(frozen=True, slots=True)
class Result:
    """`correct` has an entry for each budget. `seconds` is processor time."""

    task: Task
    correct: list[bool]
    seconds: float


def perform(task: Task) -> Result:
    """The task alone fixes the seed, so neither the order nor the processes change a result."""
    started = time.process_time()
    (algorithm, panel), number = task
    rng = np.random.default_rng([zlib.crc32(repr((algorithm, *panel)).encode()), number])
    instance = hard_instance(*panel).shuffled(rng)
    solution = instance.solution()
    correct = [guess == solution for guess in guesses(algorithm, instance, panel.budgets, rng)]
    return Result(task, correct, round(time.process_time() - started, 3))


def guesses(
    algorithm: str, instance: Instance, budgets: list[int], rng: np.random.Generator
) -> list[Cell | None]:
    problem = Problem(instance.kind, *instance.means.shape)
    seed = int(rng.integers(2**53))
    match algorithm:
        case "midsearch":
            # It plans for its budget, so each budget takes a run of its own.
            problems = [replace(problem, budget=budget) for budget in budgets]
            runs = (Run(p, algorithm, seed + k, judged=False) for k, p in enumerate(problems))
            return [_after_its_budget(run, instance, rng) for run in runs]
        case "uniform":
            run = Run(problem, algorithm, seed, judged=False)
            return [_after_one_round(run, budget, instance, rng) for budget in budgets]
        case "auto":
            run = Run(problem, algorithm, seed)
            pace = Pace.of(instance.settings(), max_samples=1)
            return [_after_small_rounds(run, pace, budget, instance, rng) for budget in budgets]
        case _:
            return compiled.guesses(algorithm, instance, budgets, seed)


def _after_its_budget(run: Run, instance: Instance, rng: np.random.Generator) -> Cell | None:
    while run.room:
        answer(run, run.propose(run.room, max_samples=run.room), instance, rng)
    return run.guess()


def _after_one_round(
    run: Run, budget: int, instance: Instance, rng: np.random.Generator
) -> Cell | None:
    """For a sampler whose choices don't depend on the answers."""
    while left := budget - run.tallies.answered:
        answer(run, run.propose(left), instance, rng)
    return run.guess()


def _after_small_rounds(
    run: Run, pace: Pace, budget: int, instance: Instance, rng: np.random.Generator
) -> Cell | None:
    """A verdict ends the run, as it would a user's, and is its answer at every later budget."""
    while not run.conclude() and (left := budget - run.tallies.answered):
        answer(run, run.propose(min(pace.queries(run.tallies.answered), left)), instance, rng)
    return run.guess()


def perform_all(tasks: Sequence[Task], jobs: int) -> Iterator[Result]:
    """Starts the tasks in order, and yields each result as soon as it is there."""
    jobs = min(jobs, len(tasks))
    if jobs <= 1:
        yield from map(perform, tasks)
        return
    # Ctrl-C is the parent's to handle. A fork would be unsafe beside the progress bar's thread.
    context = multiprocessing.get_context("spawn")
    with context.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(perform, tasks)


_RESULT = TypeAdapter(Result)


class Journal:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def read(self) -> dict[Task, Result]:
        """A line that an interruption tore is passed over, so its trial runs again."""
        results = {}
        for path in filter(Path.exists, map(self._path, ALGORITHMS)):
            for line in path.read_bytes().splitlines():
                with suppress(ValidationError):
                    result = _RESULT.validate_json(line)
                    if len(result.correct) == len(MULTIPLES):
                        results[result.task] = result
        return results

    def append(self, result: Result) -> None:
        with self._path(result.task.series.algorithm).open("ab") as file:
            # The line break comes first, to part this line from a torn one.
            file.write(b"\n" * (file.tell() > 0) + _RESULT.dump_json(result))

    def _path(self, algorithm: str) -> Path:
        return self._folder / f"{algorithm}.jsonl"
