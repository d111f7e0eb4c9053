"""Which pairs and items one of a crowd's raters gets. Nothing here reads a vote."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from ...goals import Goal
from ...matrix.arrays import Flags
from ...matrix.problem import Cell
from ..dealing import MOST_SKIPS, Skips
from ..sources import Fate, pair_of, pairs_of
from .votes import CrowdVotes

# A rater's next vote on a pair adds less the more they have given there. A pair that matters only
# if the leader falls is worth this many times less than one that is needed now, and one that the
# rater has been skipping is a last resort.
_USEFUL, _SKIPPED = 4, 10**6
_MOST_PAIRS_TRIED = 200


def wanted_pairs(
    proposed: Iterable[Cell], goal: Goal, permanent: Callable[[Cell], Cell], skips: Skips | None
) -> dict[Cell, int]:
    """Pairs by permanent index, the most pressing first, each with the price of a vote on it."""
    needed = [*proposed, *map(permanent, goal.needed()[:_MOST_PAIRS_TRIED])]
    useful = map(permanent, islice(goal.useful(), _MOST_PAIRS_TRIED))
    prices: dict[Cell, int] = {}
    for cells, price in ((needed, 1), (useful, _USEFUL)):
        for cell in cells:
            prices.setdefault(
                (min(cell), max(cell)), _SKIPPED if skips and cell in skips else price
            )
    return prices


def spread(
    count: int, prices: dict[Cell, int], given: Counter[int], take: Callable[[Cell], bool]
) -> list[Cell]:
    """Spreads a rater's next votes over the pairs, until `take` says that a pair has no more."""
    queue = [(p * (1 + given[pair_of(c)]), k, c) for k, (c, p) in enumerate(prices.items())]
    heapq.heapify(queue)
    cells: list[Cell] = []
    while queue and len(cells) < count:
        cost, rank, cell = heapq.heappop(queue)
        if take(cell):
            cells.append(cell)
            heapq.heappush(queue, (cost + prices[cell], rank, cell))
    return cells


class ItemDraws:
    """Draws one rater's items. They meet an item at most once on a pair.

    If items are `exclusive`, each belongs to the first rater who answers on it.
    """

    def __init__(self, votes: CrowdVotes, rater: str, items: int, *, exclusive: bool) -> None:
        self._votes, self._items, self._exclusive = votes, items, exclusive
        own = votes.of_rater(rater)
        own = own.compress((own["fate"] != Fate.LOST) & (own["item"] >= 0))
        self._met = {*zip(pairs_of(own).tolist(), own["item"].tolist(), strict=True)}
        self._met.update(votes.held.get(rater, {}).values())
        self._is_taken = taken_items(votes, items) if exclusive else np.zeros(items, bool)
        self._is_own = np.zeros(items, bool)
        self._of_pair: dict[int, tuple[Flags, Flags]] = {}
        if exclusive:
            self._is_own[own["item"][own["fate"] == Fate.ANSWERED]] = True
            self._is_own[[item for _, item in votes.held.get(rater, {}).values()]] = True

    def draw(self, cell: Cell, rng: np.random.Generator) -> int | None:
        """One that the rater has already goes first, and then one that somebody else skipped."""
        if (pair := pair_of(cell)) not in self._of_pair:
            is_left = ~self._is_taken | self._is_own
            is_left[[item for other, item in self._met if other == pair]] = False
            self._of_pair[pair] = is_left, self._passed_on(pair)
        is_left, is_passed_on = self._of_pair[pair]
        for preferred in (self._is_own, is_passed_on, is_left):
            if len(choices := (is_left & preferred).nonzero()[0]):
                item: int = choices.item(rng.integers(len(choices)))
                is_left[item], self._is_own[item] = False, self._exclusive
                return item
        return None

    def _passed_on(self, pair: int) -> Flags:
        """The items that were skipped on this pair, and that nobody has taken up since."""
        if not self._votes.sources.skippers:
            return np.zeros(self._items, bool)
        rows = self._votes.rows([pair])
        rows = rows.compress(rows["item"] >= 0)
        is_answer, order = rows["fate"] == Fate.ANSWERED, np.arange(len(rows))
        last = np.full(self._items, -1)
        np.maximum.at(last, rows["item"][is_answer], order[is_answer])
        is_since = (rows["fate"] == Fate.SKIPPED) & (order > last[rows["item"]])
        is_passed_on: Flags = (
            np.bincount(rows["item"][is_since], None, self._items) % MOST_SKIPS > 0
        )
        held = (each for own in self._votes.held.values() for each in own.values())
        is_passed_on[[item for other, item in held if other == pair]] = False
        return is_passed_on


def taken_items(votes: CrowdVotes, items: int) -> Flags:
    """Flags the items that a rater holds or has answered on, or that were skipped too often."""
    rows = votes.sources.rows.compress(votes.sources.rows["item"] >= 0)
    skips = np.bincount(rows["item"][rows["fate"] == Fate.SKIPPED], None, items)
    is_taken: Flags = skips >= MOST_SKIPS
    is_taken[rows["item"][rows["fate"] == Fate.ANSWERED]] = True
    is_taken[[item for own in votes.held.values() for _, item in own.values()]] = True
    return is_taken
