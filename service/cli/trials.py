"""Runs trials behind a progress bar."""

from collections.abc import Callable

import numpy as np

from psne.simulation.trial import Trial

from .terminal import progress_bar

Player = Callable[..., Trial]


def run_trials(player: Player, count: int, seed: int | None, title: str) -> list[Trial]:
    """Each trial has a random stream of its own, so its result does not depend on `count`."""
    seeds = np.random.SeedSequence(seed)
    trials = []
    with progress_bar() as bar:
        task = bar.add_task(title, total=count, samples=0)
        for _ in range(count):
            rng = np.random.default_rng(seeds.spawn(1)[0])
            trials.append(player(rng, progress=lambda samples: bar.update(task, samples=samples)))
            bar.advance(task)
    return trials
