"""One simulated experiment, played on the engine itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ..errors import InvalidInputError
from ..problem import Verdict
from ..run import Run
from ..settings import Settings, Tuning
from .instance import Instance

_SMALLEST_ROUND = 8
# Rounds grow with the samples so far: long trials stay quick, and overshoot by about 1% at most.
_ROUND_DIVISOR = 100

Progress = Callable[[int], None]


@dataclass(frozen=True, slots=True)
class Trial:
    """How one experiment ended. `answer` holds the labels of the verdict's cell."""

    state: str
    answer: str | None
    samples: int
    is_false: bool

    @classmethod
    def of(cls, instance: Instance, verdict: Verdict, samples: int, epsilon: float) -> "Trial":
        answer = None
        if verdict.cell is not None:
            i, j = verdict.cell
            answer = instance.row_labels[i]
            if instance.kind == "game":
                answer = f"row {answer}, column {instance.column_labels[j]}"
        return cls(verdict.state, answer, samples, instance.contradicts(verdict, epsilon))


def play(
    instance: Instance,
    rng: np.random.Generator | int,
    *,
    max_samples: int = 1,
    progress: Progress | None = None,
    **tuning: Unpack[Tuning],
) -> Trial:
    """Shuffle the labels and sample until a verdict. `progress` hears the samples so far."""
    rng = np.random.default_rng(rng)
    instance = instance.shuffled(rng)
    settings = playable_settings(instance, tuning)
    run = Run(settings.problem, settings.algorithm, sampler_seed(rng, settings))
    while (verdict := run.conclude()) is None:
        proposals = run.propose(round_size(run.tallies.answered, max_samples), max_samples)
        assert proposals, "with nothing outstanding, a sampler must propose"
        for cell, samples, ticket, copies in proposals:
            run.record(cell, ticket, samples * copies, instance.draw(cell, samples * copies, rng))
        if progress:
            progress(run.tallies.answered)
    return Trial.of(instance, verdict, run.tallies.answered, settings.epsilon)


def round_size(answered: int, max_samples: int) -> int:
    """How many queries the simulated raters take at once."""
    return max(_SMALLEST_ROUND, answered // (_ROUND_DIVISOR * max_samples))


def sampler_seed(rng: np.random.Generator, settings: Settings) -> int:
    return int(rng.integers(2**53)) if settings.seed is None else settings.seed


def playable_settings(instance: Instance, tuning: Tuning) -> Settings:
    """Refuses a trial that would never end."""
    settings = instance.settings(**tuning)
    if settings.budget is None and not instance.can_be_settled(settings.epsilon):
        raise InvalidInputError(
            "the leaders of this instance are exactly tied, so no number of samples gives a "
            "verdict; set epsilon above 0, or a budget"
        )
    return settings
