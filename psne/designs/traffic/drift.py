"""Notices when loose samples stop keeping their cells' means.

What follows an alarm has its own share of δ, so no promise rests on how often one is false.
"""

from bisect import bisect
from dataclasses import dataclass, field
from math import exp
from typing import Literal

from ...matrix.problem import Cell, Problem
from ...matrix.tallies import Tally
from .batches import Batches

# In samples: how far back each of the watch's running sums remembers.
_MEMORIES = tuple(4.0**k for k in range(2, 13))
# In nats, by Bernstein's inequality. Steady runs seldom reach it.
_ALARM = 11.5
# Less is enough for one look back over the batches, where a miss would cost a false verdict.
_ALARM_IN_HINDSIGHT = 7.0
# A sampler returns to the cells that were lucky, so their next answers disappoint. Over many cells
# that adds up, and so this many standard errors of each earlier mean are allowed for in a fall.
_LUCK, _FEW_CELLS = 0.6, 9
# If the last few answers alone reach this, a verdict waits for the next.
_SUSPICION = 2.0
_FEWEST_EARLIER = 10


@dataclass(frozen=True, slots=True)
class DriftSeen:
    """A log entry: the level moved, so from now on the samples go in batches."""

    type: Literal["drift_seen"] = "drift_seen"


@dataclass(slots=True)
class DriftWatch:
    """Sums how far each answer lies from its own cell's earlier mean, and that sum's variance."""

    has_drifted: bool = False
    is_suspicious: bool = False
    sums: list[float] = field(default_factory=lambda: [0.0] * len(_MEMORIES))
    variances: list[float] = field(default_factory=lambda: [0.0] * len(_MEMORIES))
    # The samples, sum and variance of the answers since the last look.
    news: tuple[float, float, float] = (0, 0, 0)
    # The standard errors of the earlier means, summed like the surprises and since the last look.
    errors: list[float] = field(default_factory=lambda: [0.0] * len(_MEMORIES))
    new_error: float = 0.0

    def see(self, earlier: Tally, new: Tally, *, bounded: bool) -> None:
        if earlier.samples < _FEWEST_EARLIER:
            return
        samples, total, squares = earlier.plus(new)
        weight = new.samples * earlier.samples / samples
        # One imagined toss keeps the variance above 0.
        variance = (squares + 0.25 - total * total / samples) / samples if bounded else 1.0
        surprise = weight * (new.total / new.samples - earlier.total / earlier.samples)
        seen, excess, spread = self.news
        self.news = seen + new.samples, excess + surprise, spread + weight * max(variance, 0)
        self.new_error += weight * (max(variance, 0) / earlier.samples) ** 0.5

    def look(self, *, bounded: bool, cells: int, alarm: float = _ALARM) -> bool:
        """Whether the alarm has just gone off."""
        (seen, excess, spread), self.news = self.news, (0, 0, 0)
        if not seen:
            return False
        nats, luck = [], _LUCK * max(1 - _FEW_CELLS / cells, 0)
        for k, memory in enumerate(_MEMORIES):
            kept = exp(-seen / memory)
            self.sums[k] = kept * self.sums[k] + excess
            self.errors[k] = kept * self.errors[k] + self.new_error
            total = max(self.sums[k], -self.sums[k] - luck * self.errors[k], 0)
            variance = self.variances[k] = kept * kept * self.variances[k] + spread
            nats.append(total * total / (2 * (variance + bounded * total / 3) + 1e-300))
        self.new_error = 0.0
        recent = nats[: bisect(_MEMORIES, 4 * seen)]
        self.has_drifted, self.is_suspicious = (
            max(nats) > alarm,
            max(recent, default=0) > _SUSPICION,
        )
        return self.has_drifted


def is_steady(problem: Problem, batches: Batches) -> bool:
    """Whether the level held still from one batch to the next, as far as the watch can tell."""
    watch, bounded, cells = DriftWatch(), problem.scale.bounded, problem.unknown_cells
    earlier: dict[Cell, Tally] = {}
    for batch in batches.all:
        for cell, tally in batch.tallies.items():
            if tally.samples:
                watch.see(earlier.get(cell, Tally()), tally, bounded=bounded)
                earlier[cell] = earlier.get(cell, Tally()).plus(tally)
        if watch.look(bounded=bounded, cells=cells, alarm=_ALARM_IN_HINDSIGHT):
            return False
    return True
