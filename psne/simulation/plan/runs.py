"""Plays `auto` many times over, in rounds that are as large as they can safely be.

Rounds that simply grow with the run are quick, but they doubled the samples of 100 options: each
passing leader gets a whole round, and so does the last unsettled rival. These follow the need.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...designs.independent.design import Independent
from ...designs.traffic.design import Traffic
from ...matrix.problem import Problem, State
from ...matrix.tallies import CellRecord
from ...models.kinds import KINDS
from ...run import Run
from ..instance import Instance
from ..trial import answer

# A round adds this share to an unsettled rival's samples: the gain times the square of the share
# of its evidence that is missing. Near the threshold, a long step would miss a crossing.
_GAIN = 0.15
_LEAST_GROWTH, _MOST_GROWTH = 0.005, 0.06
# No round is below a typical run's samples over this, which allows for the changes of leader.
_FEWEST_ROUNDS, _ROUNDS_FOR_A_LINE = 100, 10
_ROUNDS_FOR_OTHER_GOALS = 40
# A few coarse runs find that typical size first.
_SCOUTS, _SCOUT_ROUNDS = 5, 8
# A sampler's time goes by its queries, so a large round holds several samples in each.
_QUERIES_FOR_A_LINE = 4
# A long run by periods reports several days as one: this share of its days so far, and no less
# than a typical run's days over this many.
_PERIOD_GROWTH, _SCOUT_GROWTH = 0.04, 0.5
_FEWEST_PERIODS = 15

Truths = Callable[[np.random.Generator], Instance]


@dataclass(frozen=True, slots=True)
class Futures:
    """Runs that start from the `known` cells, each on an instance that `truths` draws."""

    problem: Problem
    truths: Truths
    known: Sequence[CellRecord]
    budget: int

    def play(self, seed: int) -> Iterator[tuple[State, int]]:
        """Endless runs: how each ended, and its further samples."""
        streams = (np.random.default_rng([seed, number]) for number in count())
        scouts = [self._run(next(streams), 0, _SCOUT_ROUNDS)[1] for _ in range(_SCOUTS)]
        typical = int(np.percentile(scouts, 25))
        rounds = max(_FEWEST_ROUNDS, _ROUNDS_FOR_A_LINE * lines_of(self.problem))
        rounds = rounds if self.problem.goal == "winner" else _ROUNDS_FOR_OTHER_GOALS
        return (self._run(rng, typical, rounds) for rng in streams)

    def _run(self, rng: np.random.Generator, typical: int, rounds: int) -> tuple[State, int]:
        before = sum(cell.samples for cell in self.known)
        problem = replace(self.problem, budget=before + self.budget)
        run = Run(problem, "auto", int(rng.integers(2**53)), self.known, design=Independent)
        truth, queries = self.truths(rng), _QUERIES_FOR_A_LINE * lines_of(problem)
        more = earlier = 0
        while run.conclude() is None:
            size = max(_wanted(run), max(typical, more) // rounds, 1)
            in_each = max(size // queries, 1)
            answer(run, run.propose(size // in_each, in_each), truth, rng)
            earlier, more = more, run.tallies.answered - before
        if run.state == "budget_exhausted":
            return run.state, more
        # One at a time, the verdict would have come somewhere inside the last round.
        return run.state, more - (more - earlier) // 2


@dataclass(frozen=True, slots=True)
class DailyFutures:
    """Runs that go by periods, with `per_day` visitors who are split as psne says."""

    problem: Problem
    truths: Truths
    budget: int
    per_day: int
    known: Sequence[CellRecord] = ()

    def play(self, seed: int) -> Iterator[tuple[State, int]]:
        """Endless runs: how each ended, and its visitors."""
        streams = (np.random.default_rng([seed, number]) for number in count())
        scouts = [self._run(next(streams), 0, _SCOUT_GROWTH)[1] for _ in range(_SCOUTS)]
        least_days = int(np.percentile(scouts, 25)) // (self.per_day * _FEWEST_PERIODS)
        return (self._run(rng, least_days, _PERIOD_GROWTH) for rng in streams)

    def _run(self, rng: np.random.Generator, least_days: int, growth: float) -> tuple[State, int]:
        run = Run(replace(self.problem, budget=self.budget), "auto", int(rng.integers(2**53)))
        assert isinstance(run.design, Traffic)
        truth, cells = self.truths(rng), list(np.ndindex(self.problem.rows, self.problem.columns))
        split, days = np.full(len(cells), 1 / len(cells)), 0
        while True:
            step = max(int(growth * days), least_days, 1)
            counts = rng.multinomial(min(step * self.per_day, run.room), split).tolist()
            run.design.add_period(
                {c: truth.draw(c, n, rng) for c, n in zip(cells, counts, strict=True) if n}
            )
            days += step
            if run.conclude():
                # Day by day, the verdict would have come somewhere inside the last period.
                return run.state, (days - step // 2) * self.per_day
            split = run.design.next_split(split, rng)


def lines_of(problem: Problem) -> int:
    """The options, or a game's rows and columns together."""
    return sum((problem.rows, problem.columns)[: len(KINDS[problem.kind].roles)])


def _wanted(run: Run) -> int:
    leader = run.guess() if run.problem.goal == "winner" else None
    if leader is None:
        return 0
    rivals = run.judge.rivals(leader)
    missing = 1 - rivals.evidence / run.judge.thresholds.passing[0]
    growth = np.clip(_GAIN * missing**2, _LEAST_GROWTH, _MOST_GROWTH)
    return int((growth * rivals.block.samples)[missing > 0].sum())
