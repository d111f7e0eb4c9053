"""Plays a crowd many times over, with simulated workers whose tastes differ."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...designs.crowd.dealing import spread, wanted_pairs
from ...designs.crowd.judge import RaterJudge
from ...designs.sources import pair_of
from ...goals import GOALS
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell, Problem, State
from ...matrix.tallies import CellRecord
from ..instance import Instance
from .runs import Truths

# The workers come in waves of this share of those so far.
_GROWTH = 0.04
# Beyond these, a plan would take minutes and the study years.
MOST_WORKERS = 100_000


@dataclass(frozen=True, slots=True)
class CrowdFutures:
    """Each worker gives `quota` votes. Their own rate on a pair is off by about `taste`."""

    problem: Problem
    truths: Truths
    budget: int
    quota: int
    taste: float
    known: Sequence[CellRecord] = ()

    def play(self, seed: int) -> Iterator[tuple[State, int]]:
        """Endless runs: how each ended, and its votes."""
        return (self._run(np.random.default_rng([seed, number])) for number in count())

    def _run(self, rng: np.random.Generator) -> tuple[State, int]:
        judge, truth = RaterJudge(self.problem, range(self.problem.rows)), self.truths(rng)
        goal, workers = GOALS[self.problem.goal](judge), 0
        means: defaultdict[int, list[Floats]] = defaultdict(list)
        while (workers + (wave := max(int(_GROWTH * workers), 1))) * self.quota <= self.budget:
            prices = wanted_pairs((), goal, lambda cell: cell, None)
            votes = Counter(spread(wave * self.quota, prices, Counter(), lambda _: True))
            for cell, total in votes.items():
                each = np.bincount(np.arange(total) % wave)
                means[pair_of(cell)].append(self._means(truth, cell, each, rng))
            pairs = np.array(sorted(map(pair_of, votes)))
            own = [np.concatenate(means[pair]) for pair in pairs.tolist()]
            which = np.repeat(np.arange(len(pairs)), [*map(len, own)])
            judge.take(pairs, which, np.concatenate(own), np.zeros(len(pairs)))
            workers += wave
            if verdict := goal.verdict():
                # One at a time, the verdict would have come somewhere inside the last wave.
                return verdict.state, (workers - wave // 2) * self.quota
        return "budget_exhausted", workers * self.quota

    def _means(self, truth: Instance, cell: Cell, votes: Ints, rng: np.random.Generator) -> Floats:
        """The mean of each worker's votes on a pair."""
        tie_rate = 0.0 if truth.tie_rates is None else min(truth.tie_rates.item(cell), 0.999)
        rates = rng.normal(truth.means.item(cell), self.taste, len(votes))
        ties = rng.binomial(votes, tie_rate)
        decisive = np.clip((rates - tie_rate / 2) / (1 - tie_rate), 0, 1)
        means: Floats = (rng.binomial(votes - ties, decisive) + ties / 2) / votes
        return means
