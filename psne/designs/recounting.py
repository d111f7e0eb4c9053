"""The base of a duel's judge whose samples are not the votes themselves."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ..judge.base import Rivals, ThresholdsFor
from ..judge.duel import DuelJudge
from ..judge.estimates import Estimates
from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Cell, Problem
from ..matrix.tallies import Block, Tallies, Tally
from .sources import WIDTH


class RecountingJudge(DuelJudge):
    """Counts a pair afresh when its votes change. Its `tallies` hold the samples that count.

    `in_play` has the options' permanent indices.
    """

    def __init__(
        self, problem: Problem, thresholds_for: ThresholdsFor, in_play: Sequence[int]
    ) -> None:
        super().__init__(Tallies(problem), thresholds_for)
        self._active = np.full(WIDTH, -1)
        self._active[in_play] = np.arange(len(in_play))

    @property
    def tallies(self) -> Tallies:
        if changed := self._changed_pairs():
            pairs = np.array(changed)
            is_in_play = (self._active[pairs // WIDTH] >= 0) & (self._active[pairs % WIDTH] >= 0)
            self._recount(pairs[is_in_play])
        return self._tallies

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

    def _put(
        self, pairs: Ints, samples: Floats, total: Floats, squares: Floats, outstanding: Floats
    ) -> Ints:
        """Replaces these pairs' tallies, and returns their slots."""
        i, j = self._active[pairs // WIDTH], self._active[pairs % WIDTH]
        cells = zip(i.tolist(), j.tolist(), strict=True)
        tallies = map(Tally, samples.astype(int).tolist(), total.tolist(), squares.tolist())
        each = zip(cells, tallies, outstanding.astype(int).tolist(), strict=True)
        return np.array([self._tallies.put(*cell) for cell in each], np.int64)

    @abstractmethod
    def _changed_pairs(self) -> list[int]:
        """The pairs that have changed since the last call, in order."""

    @abstractmethod
    def _recount(self, pairs: Ints) -> None: ...
