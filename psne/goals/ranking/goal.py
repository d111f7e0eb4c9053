"""Keeps each pair's evidence, finds the places that it certifies, and samples what they lack."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...judge.base import Judge, Rivals
from ...judge.duel import EVEN, DuelJudge
from ...judge.evidence import in_parts
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell, Places, Problem, Verdict, cells_of
from ...samplers.base import Proposal, Request
from ..allocation import Targets, allocate
from ..base import Goal
from .places import Certified, certified_places, holds, place_thresholds, wanted_of
from .planning import Plan, Planner

MOST_OPTIONS = 256
# A tilt is about four times a lead, and no lead that matters is much under ε.
_TILT_PER_EPSILON = 5.0
_LEAST_TILT, _MOST_TILT = 0.04, 0.8
# A pair whose guessed order seems wrong is asked sooner, by this many nats for each nat of penalty.
_URGENCY = 2.0
# Making a plan reads every pair, so a larger ranking plans more queries at once.
_PAIRS_FOR_A_PLANNED_QUERY = 20


class Ranking(Goal):
    name = "ranking"
    parameters: ClassVar = {"top": "only a ranking has places"}
    judge: DuelJudge

    def __init__(self, judge: Judge) -> None:
        super().__init__(judge)
        size = self.problem.rows
        self._needed, self._wanted = place_thresholds(self.problem), wanted_of(self.problem)
        # The evidence that i is ahead of j, and that it beats j.
        self._evidence = np.zeros((2, size, size))
        self._revision = 0
        self._places: Places = ()
        self._planned: Plan | None = None

    @classmethod
    def posed(cls, problem: Problem) -> Problem:
        least = min(max(_TILT_PER_EPSILON * problem.epsilon, _LEAST_TILT), _MOST_TILT / 2)
        return replace(problem, tilts=(least, _MOST_TILT))

    @classmethod
    def check(cls, problem: Problem) -> None:
        if not problem.is_duel:
            raise ValueError("goal: only a duel can be ranked; keep the goal winner")
        if problem.rows > MOST_OPTIONS:
            raise ValueError(
                f"goal: a ranking takes at most {MOST_OPTIONS} options, counting retired ones; "
                "use fewer, or keep the goal winner and read the leaderboard"
            )

    @property
    def threshold(self) -> float:
        return self._needed.alone

    def supports(self, verdict: Verdict) -> bool:
        return holds(verdict.places or (), self._certified(self._guarded()))

    def provisional(self) -> Verdict | None:
        self._refresh()
        return self._verdict_of(self._evidence) if self._are_enough(self._places) else None

    def verdict(self) -> Verdict | None:
        verdict = self.provisional()
        if verdict and self.judge.tallies.outstanding:
            return self._verdict_of(self._guarded())
        return verdict

    def guess(self) -> Verdict:
        return self._described(self._plan().places)

    def likeliest(self) -> Cell:
        option = self._plan().places[0][0]
        return option, option

    def needed(self) -> list[Cell]:
        plan = self._plan()
        order = np.argsort(-plan.shortfall, kind="stable")
        return cells_of(plan.i[order], plan.j[order])

    def useful(self) -> list[Cell]:
        """Lists the pairs that are settled neither way."""
        ahead = self._certified(self._evidence).ahead
        return cells_of(*np.nonzero(np.triu(~(ahead | ahead.T), 1)))

    def queries_ahead(self) -> int:
        return max(self.problem.unknown_cells // _PAIRS_FOR_A_PLANNED_QUERY, 1)

    def plan(self, request: Request, rng: np.random.Generator) -> list[Proposal]:
        plan, tallies = self._plan(), self.judge.tallies
        if not len(plan.i):
            # Only outstanding samples hold the verdict up.
            return [Proposal((0, 1))]
        slots = np.zeros_like(self._evidence[0], np.int64)
        i, j = tallies.cells(np.arange(tallies.size))
        slots[i, j] = slots[j, i] = np.arange(tallies.size)
        block = tallies.block(slots[plan.i, plan.j]).mirrored(plan.i > plan.j)
        rivals = Rivals(plan.i, plan.j, block, block.means - EVEN, -plan.shortfall)
        targets = Targets(rivals, plan.rate, plan.shortfall, -_URGENCY * plan.penalty)
        return allocate(targets, request, rng)

    def _plan(self) -> Plan:
        self._refresh()
        if self._planned is None:
            ahead, beats = self._evidence
            planner = Planner(self.judge, ahead, beats, self._needed)
            self._planned = planner.plan(self._places, self._wanted)
        return self._planned

    def _refresh(self) -> None:
        tallies = self.judge.tallies
        if self._revision != tallies.revision:
            slots, self._revision = tallies.answered_since(self._revision), tallies.revision
            (i, j), self._planned = tallies.cells(slots), None
            at = slice(None), np.append(i, j), np.append(j, i)
            before = self._certified(self._evidence[at])
            self._weigh(slots, self._evidence, guarded=False)
            if not np.array_equal(before, self._certified(self._evidence[at])):
                certified, lots = self._certified(self._evidence), np.arange(self.problem.rows)
                self._places = certified_places(certified, self._wanted, lots)

    def _guarded(self) -> Floats:
        self._refresh()
        evidence = self._evidence.copy()
        self._weigh(self.judge.tallies.awaited(), evidence, guarded=True)
        return evidence

    def _weigh(self, slots: Ints, evidence: Floats, *, guarded: bool) -> None:
        bars = EVEN - self.problem.epsilon, self.judge.refuting_score
        for part in in_parts(slots):
            i, j = self.judge.tallies.cells(part)
            scores = self.judge.both_sides(part, guarded=guarded)
            for matrix, bar in zip(evidence, bars, strict=True):
                matrix[i, j], matrix[j, i] = scores.log(bar).reshape(-1, 2).T

    def _certified(self, evidence: Floats) -> Certified:
        (ahead, beats), (alone, shared) = evidence, self._needed
        return Certified(ahead >= alone, ahead >= shared, beats >= shared)

    def _verdict_of(self, evidence: Floats) -> Verdict | None:
        # Of two that are each ahead of the other, the one that wins more often goes first.
        lots = (evidence[1] < evidence[1].T).sum(axis=1)
        places = certified_places(self._certified(evidence), self._wanted, lots)
        return self._described(places) if self._are_enough(places) else None

    def _are_enough(self, places: Places) -> bool:
        return sum(map(len, places)) >= self._wanted

    def _described(self, places: Places) -> Verdict:
        first = places[0]
        return Verdict("identified", (first[0], first[0]) if len(first) == 1 else None, places)
