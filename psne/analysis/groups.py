"""Sums by cell and by item, or by cell and by rater, in arrays that a million of them fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..designs.sources import NO_GROUP, GroupSums
from ..files.tables.spans import hashes_of
from ..matrix.arrays import Flags, Floats

Keys = NDArray[np.int64]

_SPREAD = np.int64(0x1E3779B97F4A7C15)
_FEWEST_MERGED = 1 << 16
_RATERS_KEPT_APART, _POOLS_OF_RATERS = 1024, 64


class RaterSums(NamedTuple):
    """`samples` has each named rater's. `names` has the groups of `by_cell` that are one rater."""

    samples: Floats
    by_cell: GroupSums
    names: dict[int, str]


class Groups:
    """Two of a million names share a hash once in thirty million files, and then count as one."""

    def __init__(self) -> None:
        self._keys: Keys = np.empty(0, np.int64)
        self._fields: list[NDArray[Any]] = [np.empty(0, np.int32), np.empty(0), np.empty(0)]
        self._waiting: list[tuple[Keys, NDArray[np.int32], Floats, Floats]] = []
        self._size = 0

    def add(self, groups: Keys, cells: NDArray[np.int32], samples: Floats, totals: Floats) -> None:
        keys = groups + cells * _SPREAD
        self._waiting.append((keys, cells, samples, totals))
        self._size += len(keys)
        if self._size > max(_FEWEST_MERGED, len(self._keys) // 4):
            self._merge()

    def finish(self) -> GroupSums:
        self._merge()
        cells, samples, totals = self._fields
        self._keys -= cells * _SPREAD
        return GroupSums(cells, self._keys, samples, totals)

    def _merge(self) -> None:
        if not self._waiting:
            return
        keys, cells, *sums = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._size = [], 0
        order = keys.argsort()
        keys = keys[order]
        starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
        fields = [cells[order[starts]], *(np.add.reduceat(own[order], starts) for own in sums)]
        keys = keys[starts]
        places = self._keys.searchsorted(keys)
        are_old = places < len(self._keys)
        are_old[are_old] = self._keys[places[are_old]] == keys[are_old]
        for k in (1, 2):
            self._fields[k][places[are_old]] += fields[k][are_old]
        # Where the new ones will stand, so that each array is copied once.
        new = places[~are_old] + np.arange((~are_old).sum())
        stay = np.ones(len(self._keys) + len(new), bool)
        stay[new] = False
        self._keys = _woven(self._keys, keys[~are_old], stay, new)
        for k, more in enumerate(fields):
            self._fields[k] = _woven(self._fields[k], more[~are_old], stay, new)


class Raters:
    """By cell, all but the first raters are pooled. One who does much of the work still shows."""

    def __init__(self) -> None:
        self._each, self._by_cell = Groups(), Groups()
        self._names = {NO_GROUP: ""}
        self._apart = np.array([NO_GROUP])

    def add(
        self, names: Sequence[str], cells: NDArray[np.int32], samples: Floats, totals: Floats
    ) -> None:
        raters = hashes_of(names)
        # In JSON a rater is always looked for.
        if not raters.any():
            return
        is_apart = self._are_apart(raters)
        if (room := _RATERS_KEPT_APART - len(self._names)) and not is_apart.all():
            rows = np.flatnonzero(~is_apart)
            rows = np.sort(rows[np.unique(raters[rows], return_index=True)[1]])[:room]
            self._names |= {raters.item(row): names[row] for row in rows.tolist()}
            self._apart = np.sort([*self._names])
            is_apart = self._are_apart(raters)
        groups = np.where(is_apart, raters, 1 + raters % _POOLS_OF_RATERS)
        self._each.add(raters, np.zeros_like(cells), samples, totals)
        self._by_cell.add(groups, cells, samples, totals)

    def _are_apart(self, raters: Keys) -> Flags:
        are_apart: Flags = self._apart.take(self._apart.searchsorted(raters), mode="clip") == raters
        return are_apart

    def finish(self) -> RaterSums:
        each, by_cell = self._each.finish().named(), self._by_cell.finish().named()
        return RaterSums(each.samples, by_cell, self._names)


def _woven(old: NDArray[Any], more: NDArray[Any], stay: Flags, new: Keys) -> NDArray[Any]:
    both = np.empty(len(stay), old.dtype)
    both[stay], both[new] = old, more
    return both
