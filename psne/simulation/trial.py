"""One simulated experiment, played on the engine itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ..designs import design_for
from ..designs.labelling.design import Labelling
from ..errors import InvalidInputError
from ..matrix.problem import Verdict
from ..models.ask_tell import MOST_IN_A_BATCH
from ..models.kinds import KINDS
from ..models.settings import Settings, Tuning
from ..models.status import Answer
from ..run import Run
from ..samplers import SAMPLERS
from ..samplers.base import Proposal
from .instance import Instance

_SMALLEST_ROUND = 8
# Rounds grow with the samples so far: long trials stay quick, and overshoot by about 1% at most.
_ROUND_DIVISOR = 100

Progress = Callable[[int], None]


@dataclass(frozen=True, slots=True)
class Trial:
    """How one experiment ended. `answer` holds the labels of what was found."""

    state: str
    answer: str | None
    samples: int
    is_false: bool

    @classmethod
    def of(cls, instance: Instance, verdict: Verdict, samples: int, epsilon: float) -> "Trial":
        labels = None
        rows, columns = instance.row_labels, instance.column_labels
        if verdict.places:
            labels = " > ".join(" = ".join(sorted(rows[k] for k in p)) for p in verdict.places)
        elif verdict.mix:
            labels = "a mix of " + ", ".join(sorted(rows[i] for i, _ in verdict.mix.rows))
        elif verdict.cell is not None:
            i, j = verdict.cell
            names = rows[i], columns[j]
            fields = zip(KINDS[instance.kind].answer_fields, names, strict=False)
            labels = str(Answer(i=i, j=j, **dict(fields)))
        return cls(verdict.state, labels, samples, instance.contradicts(verdict, epsilon))


@dataclass(frozen=True, slots=True)
class Pace:
    """How much the simulated raters take at once."""

    max_samples: int
    least_queries: int

    @classmethod
    def of(cls, settings: Settings, max_samples: int | None) -> "Pace":
        sampler = SAMPLERS[settings.algorithm]
        # One that certifies asks only for what it needs, so a large round cannot overshoot.
        least_queries = MOST_IN_A_BATCH if sampler.certifies else 1
        return cls(sampler.query_size if max_samples is None else max_samples, least_queries)

    def queries(self, answered: int) -> int:
        return max(self.least_queries, round_size(answered, self.max_samples))


def play(
    instance: Instance,
    rng: np.random.Generator | int,
    *,
    max_samples: int | None = None,
    progress: Progress | None = None,
    **tuning: Unpack[Tuning],
) -> Trial:
    """Shuffle the labels and sample until a verdict. `progress` hears the samples so far.

    By default `max_samples` is what suits the algorithm.
    """
    rng = np.random.default_rng(rng)
    instance = instance.shuffled(rng)
    settings = playable_settings(instance, tuning)
    run = Run(settings.problem, settings.algorithm, sampler_seed(rng, settings))
    pace = Pace.of(settings, max_samples)
    while (verdict := run.conclude()) is None:
        proposals = run.propose(pace.queries(run.tallies.answered), pace.max_samples)
        answer(run, proposals, instance, rng)
        if progress:
            progress(run.tallies.answered)
    return Trial.of(instance, verdict, run.tallies.answered, settings.epsilon)


def answer(
    run: Run, proposals: list[Proposal], instance: Instance, rng: np.random.Generator
) -> None:
    """Answer a round of queries, each proposal's copies as one aggregate."""
    assert proposals, "with nothing outstanding, a sampler must propose"
    for cell, samples, ticket, copies, _ in proposals:
        run.record(cell, ticket, samples * copies, instance.draw(cell, samples * copies, rng))


def round_size(answered: int, max_samples: int) -> int:
    """How many queries the simulated raters take at once."""
    return max(_SMALLEST_ROUND, answered // (_ROUND_DIVISOR * max_samples))


def sampler_seed(rng: np.random.Generator, settings: Settings) -> int:
    return int(rng.integers(2**53)) if settings.seed is None else settings.seed


def playable_settings(instance: Instance, tuning: Tuning) -> Settings:
    """Refuses a trial that would never end."""
    settings = instance.settings(**tuning)
    if design_for(settings.problem) is Labelling:
        raise InvalidInputError("an instance has no items or raters; leave out claim and panel")
    can_end = instance.can_be_settled(settings.epsilon)
    if settings.goal == "ranking":
        can_end = instance.can_be_ranked(settings.top, settings.epsilon)
    if settings.budget is None and not can_end:
        raise InvalidInputError(
            "the leaders of this instance are exactly tied, so no number of samples gives a "
            "verdict; set epsilon above 0, or a budget"
        )
    return settings
