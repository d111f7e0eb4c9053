"""How the paper's algorithms scale: `python -m benchmarks.algorithms`. Samples are seeded.

Times are processor time, and only their ratios within one run mean anything.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import mean

import numpy as np

from psne.matrix.problem import Problem
from psne.run import Run
from psne.samplers import SAMPLERS
from psne.simulation.instance import Instance, hard_instance, hardness
from psne.simulation.paper.trials import guesses
from psne.simulation.trial import play

TRIALS = 3


def instance_with(size: int, h1: float, rng: np.random.Generator) -> Instance:
    """A_hard with uneven gaps, which blur the steps that come from halving an accuracy."""
    gaps = rng.uniform(1, 3, (2, size - 1))
    gaps *= np.sqrt(np.sum(gaps**-2) / h1)
    instance = hard_instance(size)
    instance.means[0, 1:], instance.means[1:, 0] = 0.5 + gaps[0], 0.5 - gaps[1]
    return instance


def findpsne_samples(size: int, h1: float) -> float:
    rng = np.random.default_rng([size, int(h1)])
    trials = [play(instance_with(size, h1, rng), rng, algorithm="findpsne") for _ in range(TRIALS)]
    assert all(trial.state == "identified" and not trial.is_false for trial in trials)
    samples = mean(trial.samples for trial in trials)
    print(f"  {size}×{size}, H1 {h1:.0e}: {samples:.2e} samples, {samples / h1:,.0f} × H1")
    return samples


def exponent(x: Sequence[float], y: Sequence[float]) -> float:
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def trial_seconds(algorithm: str, size: int, multiple: int, repeats: int) -> float:
    """One trial on A_hard at `multiple`·H1, as `psne reproduce` plays it."""
    rng = np.random.default_rng(0)
    instance = hard_instance(size).shuffled(rng)
    trial = partial(guesses, algorithm, instance, [round(multiple * hardness(size))], rng)
    trial()  # Compiles the learners.
    return seconds(trial, repeats)


def largest_midsearch_snapshot(size: int) -> int:
    rng = np.random.default_rng(0)
    instance = hard_instance(size).shuffled(rng)
    problem = Problem("game", size, size, budget=round(50 * hardness(size)))
    run, largest = Run(problem, "midsearch", 0, judged=False), 0
    while run.room:
        proposals = run.propose(size, run.room)
        largest = max(largest, len(run.sampler.snapshot()))
        for cell, samples, ticket, copies, _ in proposals:
            run.record(cell, ticket, samples * copies, instance.draw(cell, samples * copies, rng))
    print(f"  {size}×{size}: {largest:,} bytes, {largest / (2 * size):.1f} × (n + m)")
    return largest


def findpsne_against_h1() -> None:
    h1s = [1e5, 1e6, 1e7, 1e8, 1e9]
    print(f"  exponent of H1: {exponent(h1s, [findpsne_samples(8, h1) for h1 in h1s]):.2f}")


def findpsne_against_cells() -> None:
    sizes = [4, 8, 16, 32]
    samples = [findpsne_samples(size, 1e6) for size in sizes]
    print(f"  exponent of n·m: {exponent([size**2 for size in sizes], samples):.2f}")


def time_for_a_trial() -> None:
    """At d = 32 and 50·H1. `findpsne` cannot use so small a budget, so it runs to its verdict."""
    times = {name: trial_seconds(name, 32, 50, TRIALS) for name in SAMPLERS if name != "findpsne"}
    times["findpsne"] = seconds(partial(play, hard_instance(32), 0, algorithm="findpsne"))
    for name, taken in times.items():
        print(f"  {name}: {taken / times['midsearch']:.2f} × midsearch")


def midsearch_time_against_budget() -> None:
    small, large = (trial_seconds("midsearch", 128, multiple, 10) for multiple in (50, 500))
    print(f"  d = 128: 500·H1 takes {large / small:.2f} × the time of 50·H1")


def midsearch_snapshot_against_size() -> None:
    sizes = [32, 64, 128, 256, 512]
    largest = [largest_midsearch_snapshot(size) for size in sizes]
    print(f"  exponent of n + m: {exponent(sizes, largest):.2f}")


if __name__ == "__main__":
    for part in (
        findpsne_against_h1,
        findpsne_against_cells,
        time_for_a_trial,
        midsearch_time_against_budget,
        midsearch_snapshot_against_size,
    ):
        print(part.__name__.replace("_", " "), flush=True)
        part()
