"""A crowd's votes and open queries, by pair and by rater."""

from collections import defaultdict

import numpy as np

from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell
from ..base import Records
from ..sources import (
    COLUMNS,
    UNNAMED,
    Fate,
    PairIndex,
    Rows,
    item_keys,
    pair_of,
    pairs_of,
    totals_of,
)


class CrowdVotes(PairIndex):
    """If `each_item_once`, only the first rater of an item counts on a pair.

    `held` has each rater's open queries by number, as a pair and an item.
    """

    def __init__(self, records: Records, *, each_item_once: bool) -> None:
        super().__init__(records.sources)
        self._records, self._each_item_once = records, each_item_once
        self.held: dict[str, dict[int, tuple[int, int]]] = {}
        self._holders: dict[int, str] = {}
        # The pairs on which a rater was at work, when so many sittings had ended.
        self._awaiting: set[int] = set()
        self._ended = records.sittings.ended

    def hold(self, cell: Cell, item: int | None, rater: str | None, number: int) -> None:
        self._holders[number] = rater = rater or ""
        self.held.setdefault(rater, {})[number] = pair_of(cell), UNNAMED if item is None else item
        self._changed.add(pair_of(cell))

    def release(self, cell: Cell, number: int) -> None:
        own = self.held[rater := self._holders.pop(number)]
        del own[number]
        if not own:
            del self.held[rater]
        self._changed.add(pair_of(cell))

    def changed(self) -> list[int]:
        if self._ended != self._records.sittings.ended:
            self._ended = self._records.sittings.ended
            self._changed |= self._awaiting
        return super().changed()

    def of_rater(self, rater: str | None) -> Rows:
        number = self.sources.raters.numbers.get(rater or "")
        if number is None:
            return np.zeros(0, COLUMNS)
        return self.sources.rows.compress(self.sources.rows["rater"] == number)

    def means(self, pairs: Ints) -> tuple[Ints, Floats, Floats]:
        """Each finished rater's pair, as a position, and mean; and each pair's raters at work."""
        rows, names = self.rows(pairs.tolist()), self.sources.raters
        rows = rows.compress((rows["fate"] == Fate.ANSWERED) & (rows["rater"] != UNNAMED))
        raters, size = len(names.all) + 1, len(pairs)
        sitting = [names.numbers[r] for r in self._records.sittings.open if r in names.numbers]
        is_at_work = np.isin(rows["rater"], sitting)
        at_work: defaultdict[int, set[str]] = defaultdict(set)
        busy = rows.compress(is_at_work)
        for pair, rater in zip(pairs_of(busy).tolist(), busy["rater"].tolist(), strict=True):
            at_work[pair].add(names.all[rater])
        for name, own in self.held.items():
            for pair, _ in own.values():
                at_work[pair].add(name)
        counts = np.fromiter((len(at_work.get(pair, ())) for pair in pairs.tolist()), float, size)
        self._awaiting.difference_update(pairs.tolist())
        self._awaiting.update(pairs[counts > 0].tolist())

        rows = rows.compress(~is_at_work & (_are_first(rows) if self._each_item_once else True))
        keys = np.searchsorted(pairs, pairs_of(rows)) * raters + rows["rater"]
        keys, sample = np.unique(keys, return_inverse=True)
        means = np.bincount(sample, totals_of(rows)) / np.bincount(sample, rows["samples"])
        return keys // raters, np.clip(means, 0, 1), counts


def _are_first(rows: Rows) -> Rows:
    """Flags the votes of each item's first rater on a pair. Imported ones go first, by lot."""
    order = np.argsort(np.minimum(rows["place"], 0), kind="stable")
    keys = item_keys(rows, True)
    distinct, first = np.unique(keys[order], return_index=True)
    owners = rows["rater"][order[first]][np.searchsorted(distinct, keys)]
    are_first: Rows = (rows["rater"] == owners) & (rows["item"] != UNNAMED)
    return are_first
