"""A duel's judge under a claim about items, or with a panel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...judge.base import Rivals, Thresholds
from ...judge.duel import DuelJudge, Scores
from ...judge.estimates import Estimates
from ...judge.evidence import Evidence
from ...matrix.arrays import Flags, Floats, Ints, grown
from ...matrix.problem import Cell, Problem
from ...matrix.tallies import Block, Tallies, Tally
from ..independent.thresholds import every_ordered_pair, in_nats, pair_by_pair
from ..sources import WIDTH, PairIndex
from .scores import PairScores, VoteRules, count

# Far less than one vote can move a mean, and far more than rounding does.
_HAIR = 1e-10
# Stands for certainty, in nats. It is finite so that it can be charted and stored.
_CERTAIN = 1000.0


def _thresholds_for(problem: Problem) -> Thresholds:
    """Only `these-items` without a panel may multiply two pairs' evidence."""
    delta = problem.delta
    if problem.history:
        return in_nats(*every_ordered_pair(delta, problem.history.rows))
    multiplies = problem.claim == "these-items" and not (problem.has_panel or problem.epsilon)
    if not multiplies or problem.rows == 2:
        return in_nats(*pair_by_pair(problem))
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


class LabellingJudge(DuelJudge):
    """Its `tallies` hold only the samples that count. `in_play` has the permanent indices."""

    def __init__(
        self, problem: Problem, index: PairIndex, rules: VoteRules, in_play: Sequence[int]
    ) -> None:
        super().__init__(Tallies(problem), _thresholds_for)
        self._index, self.rules = index, rules
        self._active = np.full(WIDTH, -1)
        self._active[in_play] = np.arange(len(in_play))
        # By slot.
        self._pairs = np.zeros(1, np.int64)
        self._scores = count(index.rows([]), self._pairs, rules)
        self.pools_rivals = rules.is_census and not rules.panel
        self.can_be_exact = rules.is_census
        if rules.is_census:
            # Once every item is rated, a draw is known for what it is: no win.
            self.refuting_score -= 2 * _HAIR

    @property
    def tallies(self) -> Tallies:
        if changed := self._index.changed():
            self._recount(np.array(changed))
        return self._tallies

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

    def advantages(self, cell: Cell, rivals: Rivals, which: Ints) -> Estimates:
        cells = [(cell[0], rival) for rival in rivals.j[which].tolist()]
        return self.estimate_at(cells, rivals.block.pick(which), guarded=False)

    def estimate_at(
        self, cells: Sequence[Cell], block: Block, *, guarded: bool = True
    ) -> Estimates:
        tallies = self.tallies
        slots = np.array([tallies.slot(cell) for cell in cells], np.int64)
        mirrored, known = np.array([i > j for i, j in cells], bool), tallies.block_at(cells)
        low, below = (
            self.scores(slots, side, guarded=guarded).bound(self.interval_threshold)
            for side in (mirrored, ~mirrored)
        )
        return Estimates(np.where(known.samples > 0, known.means, np.nan), low, 1 - below)

    def _recount(self, pairs: Ints) -> None:
        i, j = self._active[pairs // WIDTH], self._active[pairs % WIDTH]
        in_play = (i >= 0) & (j >= 0)
        pairs = pairs[in_play]
        self.take(pairs, count(self._index.rows(pairs.tolist()), pairs, self.rules))

    def take(self, pairs: Ints, new: PairScores) -> None:
        """Replace what these pairs hold. They are in play."""
        i, j = self._active[pairs // WIDTH], self._active[pairs % WIDTH]
        cells = zip(i.tolist(), j.tolist(), strict=True)
        total = new.known[:, 0]
        sums = new.known_samples.astype(int), total, total - new.known_ties / 4
        tallies = map(Tally, *(each.tolist() for each in sums))
        each = zip(cells, tallies, new.outstanding.astype(int).tolist(), strict=True)
        slots = np.array([self._tallies.put(*cell) for cell in each], np.int64)
        self._pairs = grown(self._pairs, self._tallies.size)
        self._pairs[slots] = pairs
        self._scores = PairScores(*(grown(field, self._tallies.size) for field in self._scores))
        for field, values in zip(self._scores, new, strict=True):
            field[slots] = values
