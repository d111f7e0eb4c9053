"""Which of a sampler's pairs a rater may be given.

A sampler chooses pairs as if anyone could judge any of them for ever. But a rater may have skipped
a pair, and under some designs a pair runs out.
"""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from ..goals import Goal
from ..matrix.problem import Cell
from ..samplers.base import Proposal
from .sources import Fate, Sources, pair_of, pairs_of

# A skip keeps its pair away for this many of the rater's outcomes, or until their answers on it
# outnumber their skips.
_REST = 30
# So many skips of an option, with no answer on it, keep all its pairs away.
_SKIPS_OF_AN_OPTION = 2
_MOST_PAIRS_TRIED = 2000
# After so many skips, a pair is no longer asked on that item.
MOST_SKIPS = 3

# For a pair, an item or None for each vote that it may still get, up to a given number.
Allowed = Callable[[Cell, int], list[int | None]]


class Skips:
    """What one rater seems unable to judge, by permanent index."""

    def __init__(self, sources: Sources, rater: str | None) -> None:
        self._pairs: set[int] = set()
        self._options: set[int] = set()
        number = sources.raters.numbers.get(rater or "")
        if number not in sources.skippers:
            return
        rows = sources.rows[sources.rows["rater"] == number]
        is_skip, is_answer = rows["fate"] == Fate.SKIPPED, rows["fate"] == Fate.ANSWERED
        pairs, which = np.unique(pairs_of(rows), return_inverse=True)
        is_shunned = np.bincount(which, is_skip) > np.bincount(which, is_answer)
        is_shunned[which[-_REST:][is_skip[-_REST:]]] = True
        self._pairs = set(pairs[is_shunned].tolist())
        options = np.concatenate([rows["i"], rows["j"]])
        skips, answers = (np.bincount(options, np.tile(each, 2)) for each in (is_skip, is_answer))
        self._options = set(
            np.flatnonzero((skips >= _SKIPS_OF_AN_OPTION) & (answers == 0)).tolist()
        )

    def __bool__(self) -> bool:
        return bool(self._pairs)

    def __contains__(self, cell: Cell) -> bool:
        return pair_of(cell) in self._pairs or not self._options.isdisjoint(cell)


class Dealer:
    """Fills one ask of `size` queries, with pairs by permanent index."""

    def __init__(self, size: int, allowed: Allowed) -> None:
        self._size, self._allowed = size, allowed
        self._dealt: list[Proposal] = []
        self._left: dict[int, list[int | None]] = {}

    def deal(
        self, proposed: list[Cell], skips: Skips, goal: Goal, permanent: Callable[[Cell], Cell]
    ) -> list[Proposal]:
        """The sampler's choices where they are allowed, and the goal's other needs in their place.

        A skipped pair comes back only when there is no other work.
        """
        for cell in proposed:
            if cell not in skips:
                self._take(cell)
        if len(self._dealt) == self._size:
            return self._dealt
        needed = [permanent(cell) for cell in goal.needed()]
        self._share(cell for cell in needed if cell not in skips)
        skipped = [cell for cell in needed if cell in skips and self._has(cell)]
        if skipped or not needed:
            useful = map(permanent, islice(goal.useful(), _MOST_PAIRS_TRIED))
            self._share(cell for cell in useful if cell not in skips)
            self._share(skipped or proposed)
        return self._dealt

    def _share(self, cells: Iterable[Cell]) -> None:
        """Takes each cell in turn, until the ask is full or none is left."""
        while len(self._dealt) < self._size:
            cells = list(islice(filter(self._take, cells), self._size - len(self._dealt)))
            if not cells:
                return

    def _take(self, cell: Cell) -> bool:
        if has := self._has(cell):
            self._dealt.append(Proposal(cell, item=self._left[pair_of(cell)].pop()))
        return has

    def _has(self, cell: Cell) -> bool:
        if pair_of(cell) not in self._left:
            self._left[pair_of(cell)] = self._allowed(cell, self._size)[::-1]
        return bool(self._left[pair_of(cell)])
