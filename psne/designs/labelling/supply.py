"""What is left to ask on a pair: its items, and the votes that each of a panel's raters may add."""

import numpy as np

from ...matrix.arrays import Flags, Ints
from ...matrix.problem import Cell
from ..dealing import MOST_SKIPS
from ..sources import UNNAMED, Fate, PairIndex, pair_of
from .scores import VoteRules

# A rater meets an item that they skipped again after this many other outcomes on its pair.
_REST = 2
# How far a panel's rater may be ahead of the slowest on a pair: so many votes, and this share of
# the slowest's. What is still ahead at the verdict was wasted.
_LEAD, _LEAD_SHARE = 10, 0.25


class Supply:
    """What one pair has left. A *line* is one rater's votes under a panel, or else all votes."""

    def __init__(self, index: PairIndex, rules: VoteRules, cell: Cell) -> None:
        self._rules, pair = rules, pair_of(cell)
        rows = index.rows([pair])
        if not rules.is_by_item:
            lines = rules.line_of_rater(rows["rater"][rules.usable(rows)])
            self._taken = np.bincount(lines, minlength=rules.lines)
            self._has_more = np.ones(rules.lines, bool)
            return
        self._rows = rows = rows.compress(rules.usable(rows) & (rows["item"] >= 0))
        is_spent = self._marked((rows["fate"] == Fate.ANSWERED) | (rows["fate"] == Fate.OPEN))
        is_left = ~is_spent
        skipped, skips = np.unique(rows["item"][rows["fate"] == Fate.SKIPPED], return_counts=True)
        is_left[skipped[skips >= MOST_SKIPS]] = False
        # By line, and then by item.
        is_dealt = np.ones((1, len(is_left)), bool)
        if rules.lines > 1:
            lines = rules.line_of_item(pair, np.arange(len(is_left)))
            is_dealt = lines == np.arange(rules.lines)[:, None]
        self._is_left = is_left & is_dealt
        self._taken = (is_spent & is_dealt).sum(axis=1)
        self._has_more = np.count_nonzero(self._is_left, axis=1) > 0

    @property
    def is_empty(self) -> bool:
        return not self._has_more.any()

    def has_more(self, line: int) -> bool:
        return bool(self._has_more[line])

    def awaited(self) -> Ints:
        """The lines of a panel that hold the others up."""
        return np.flatnonzero(self._has_more & (self._taken == self._slowest))

    def take(self, line: int, rater: int, most: int, rng: np.random.Generator) -> list[int | None]:
        """An item, or None, for each vote that this rater may add, up to `most`."""
        if self._rules.lines > 1:
            room = _LEAD + int(self._slowest * (1 + _LEAD_SHARE)) - self._taken.item(line)
            most = min(max(room, 0), most)
        return [*self._items(line, rater, most, rng)] if self._rules.is_by_item else [None] * most

    def _items(self, line: int, rater: int, most: int, rng: np.random.Generator) -> list[int]:
        """The items to show next. Returned and skipped ones go first, but not straight back to
        the rater who skipped them.

        New ones are drawn at random, and earlier additions are used up before later ones.
        """
        rows, rules = self._rows, self._rules
        left, was_drawn = self._is_left[line], self._marked(rows["number"] > 0)
        was_mine = (rows["fate"] == Fate.SKIPPED) & (rows["rater"] == rater) & (rater != UNNAMED)
        was_mine[: max(np.count_nonzero(rows["fate"] != Fate.OPEN) - _REST, 0)] = False
        skipped = left & self._marked(was_mine)
        chosen = np.flatnonzero(left & was_drawn & ~skipped).tolist()
        new = np.flatnonzero(left & ~was_drawn)
        additions = np.searchsorted(new, () if rules.is_census else rules.items[:-1])
        for part in np.split(new, additions):
            wanted = min(max(most - len(chosen), 0), len(part))
            chosen += rng.choice(part, wanted, replace=False).tolist()
        items: list[int] = (chosen + np.flatnonzero(skipped).tolist())[:most]
        return items

    @property
    def _slowest(self) -> int:
        return int(self._taken[self._has_more].min()) if self._has_more.any() else 0

    def _marked(self, which: Flags) -> Flags:
        """The items of these rows."""
        marked = np.zeros(self._rules.items[-1], bool)
        marked[self._rows["item"][which]] = True
        return marked
