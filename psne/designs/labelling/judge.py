"""A duel's judge under a claim about items, or with a panel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...judge.base import Thresholds
from ...judge.duel import Scores
from ...judge.evidence import Evidence
from ...matrix.arrays import Flags, Floats, Ints, grown
from ...matrix.problem import Problem
from ...matrix.tallies import Block
from ..independent.thresholds import each_pair_alone, in_nats
from ..recounting import RecountingJudge
from ..sources import PairIndex
from .scores import PairScores, VoteRules, count

# Far less than one vote can move a mean, and far more than rounding does.
_HAIR = 1e-10
# Stands for certainty, in nats. It is finite so that it can be charted and stored.
_CERTAIN = 1000.0


def _thresholds_for(problem: Problem) -> Thresholds:
    """Only `these-items` without a panel may multiply two pairs' evidence."""
    delta = problem.delta
    multiplies = problem.claim == "these-items" and not (problem.has_panel or problem.epsilon)
    if not multiplies or problem.rows == 2 or problem.history:
        return each_pair_alone(problem)
    alpha = delta / (3 + delta)
    return in_nats([alpha], delta - alpha - 2 * alpha**2 / (1 - alpha))


class _Evidence(NamedTuple):
    """`least` is the mean if every item still unseen were lost."""

    evidence: Evidence
    slope: Floats
    offset: Floats
    least: Floats

    def log(self, null: float) -> Floats:
        evidence = self.evidence.log(np.maximum(self.slope * null - self.offset, 0))
        return np.where(self.least > null + _HAIR, _CERTAIN, evidence)

    def bound(self, threshold: float) -> Floats:
        null = self.evidence.bound(threshold)
        return np.maximum(np.where(null > 0, (null + self.offset) / self.slope, 0), self.least)


class LabellingJudge(RecountingJudge):
    def __init__(
        self, problem: Problem, index: PairIndex, rules: VoteRules, in_play: Sequence[int]
    ) -> None:
        super().__init__(problem, _thresholds_for, in_play)
        self._index, self.rules = index, rules
        # By slot.
        self._pairs = np.zeros(1, np.int64)
        self._scores = count(index.rows([]), self._pairs, rules)
        self.pools_rivals = rules.is_census and not rules.panel
        self.can_be_exact = rules.is_census
        if rules.is_census:
            # Once every item is rated, a draw is known for what it is: no win.
            self.refuting_score -= 2 * _HAIR

    def scores(self, slots: Ints, mirrored: Flags, *, guarded: bool = False) -> Scores:
        counted = PairScores(*(field[slots] for field in self._scores))
        if guarded and len(awaited := np.flatnonzero(counted.outstanding)):
            pairs, which = np.unique(self._pairs[slots[awaited]], return_inverse=True)
            worst = count(self._index.rows(pairs.tolist()), pairs, self.rules, guarded=True)
            for field, other in zip(counted, worst, strict=True):
                field[awaited] = other[which]
        side = np.arange(len(slots)), mirrored.astype(int)
        total = counted.total[side]
        block = Block(counted.samples, total, total - counted.ties / 4, 0 * total)
        items = max(self.rules.items[-1], 1)
        least = counted.known[side] / items if self.rules.is_census else 0 * total
        evidence = Evidence.above(self.problem, block)
        return _Evidence(evidence, counted.slope, counted.offset[side], least)

    def are_exact(self, slots: Ints) -> Flags:
        return (self._scores.known_samples[slots] >= self.rules.items[-1]) & self.rules.is_census

    def _changed_pairs(self) -> list[int]:
        return self._index.changed()

    def _recount(self, pairs: Ints) -> None:
        self.take(pairs, count(self._index.rows(pairs.tolist()), pairs, self.rules))

    def take(self, pairs: Ints, new: PairScores) -> None:
        """Replace what these pairs hold. They are in play."""
        total = new.known[:, 0]
        squares = total - new.known_ties / 4
        slots = self._put(pairs, new.known_samples, total, squares, new.outstanding)
        self._pairs = grown(self._pairs, self._tallies.size)
        self._pairs[slots] = pairs
        self._scores = PairScores(*(grown(field, self._tallies.size) for field in self._scores))
        for field, values in zip(self._scores, new, strict=True):
            field[slots] = values
