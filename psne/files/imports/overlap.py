"""Finds an earlier import's rows in a file that has since grown, been pruned or been sorted.

Votes repeat by chance and ids may be used again, so a row is old only if its id and its vote both
recur, in more rows than chance allows. Weaker signs refuse the file, and never drop a row.
What is remembered here is stored, so its digests must never change.
"""

import hashlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ...errors import InvalidInputError
from ...matrix.arrays import Flags, Ints
from .fingerprint import CHANGES_BEYOND_CHANCE, NO_RATER, Marks, PastImport
from .spare_cells import Digests, Kind, SpareColumn

_SAMPLED_ROWS, _MOST_ROWS, _MOST_RATERS = 256, 100_000, 50
_MOSTLY = 0.9
# The greatest chance of a coincidence at which rows are left out, and at which a file is refused.
_CHANCE_TO_SKIP, _CHANCE_TO_REFUSE = 1e-6, 1e-4
# This many shared ids refuse a file, unless their votes differ nearly as often as by chance.
_FEWEST_IDS, _MOST_DIFFERING_OF_CHANCE = 10, 0.25
# A column that is no id must share this much of an earlier import before it says anything.
_LEAST_SHARED = 0.25
_FEWEST_TEXTS = 5
_ROW = np.dtype([("key", "<u8"), ("rater", "<u4"), ("result", "<u4")])
_Rows = NDArray[Any]


class _Column(BaseModel):
    """`packed` has every row if `is_whole`, and else those with the lowest keys, a fair sample."""

    kind: Kind
    is_whole: bool
    packed: str

    def rows(self) -> _Rows:
        return np.frombuffer(b64decode(self.packed), _ROW)


class _Remembered(BaseModel):
    """`columns` has the counted rows that no earlier import remembers, by what tells them apart.

    `runs` has the busiest raters, each with the number of their votes and a digest of them.
    """

    columns: dict[str, _Column] = {}
    runs: list[tuple[int, int, str]] = []


class _Agreement(NamedTuple):
    """How many remembered keys recur, and how many with another vote, in fact and by chance."""

    shared: int
    differing: int
    differing_by_chance: float
    chance_of_none: float


class Overlap:
    def __init__(self, votes: Digests, marks: Marks, spare: dict[str, SpareColumn]) -> None:
        self._votes, self._marks, self._spare = votes, marks, spare
        self._telling = [key for key, own in spare.items() if self._tells_rows_apart(own.cells)]

    def find(self, earlier: Sequence[PastImport]) -> tuple[Flags, list[PastImport]]:
        """The rows that their ids show to be counted, and the imports that hold any of them."""
        everything = np.ones(len(self._votes), bool)
        for key in self._telling:
            held = [
                (past, old.rows())
                for past in earlier
                if (old := _remembered(past).columns.get(key)) and old.is_whole
                if self._is_id(key, old)
                if (own := self._agreement(key, old.rows(), everything)).shared
                if not own.differing
            ]
            if held:
                remembered = _joined(np.concatenate([rows for _, rows in held]))
                found = _among(_joined(self._rows(key)), remembered)
                if self._shares[found].prod() <= _CHANCE_TO_SKIP:
                    return found, [past for past, _ in held]
        return ~everything, []

    def has_all_of(self, past: PastImport) -> bool:
        return any(
            np.isin(old.rows()["key"], self._spare[key].cells).all()
            for key, old in self._in_common(past)
            if self._is_id(key, old)
        )

    def has_other_ids(self, past: PastImport) -> bool:
        """Whether the columns that tell rows apart in both files have no value in common."""
        both = [(key, old) for key, old in self._in_common(past) if key in self._telling]
        ids = [(key, old) for key, old in both if old.kind == self._spare[key].kind == "id"]
        telling = ids or [(key, old) for key, old in both if old.kind != "count"]
        return bool(telling) and not any(
            np.isin(old.rows()["key"], self._spare[key].cells).any() for key, old in telling
        )

    def has_elsewhere(self, past: PastImport) -> bool:
        """Whether this file's first and last rows are about other things than an import's were."""
        both = [(key, old) for key, old in self._in_common(past) if old.kind != "count"]
        return bool(both) and not any(
            self._is_id(key, old) or np.isin(old.rows()["key"], cells).mean() > 1 / 2
            for key, old in both
            for cells in (
                self._spare[key].cells[: past.votes],
                self._spare[key].cells[-past.votes :],
            )
        )

    def refuse_repeats(self, earlier: Sequence[PastImport], are_new: Flags) -> None:
        """Refuses a file whose seemingly new rows include many of an earlier import."""
        for past in reversed(earlier):
            by_cells = (self._repeats(key, old, are_new) for key, old in self._in_common(past))
            if any(by_cells) or self._has_runs(_remembered(past), are_new):
                raise InvalidInputError(
                    f"this file seems to hold some or all of the {past.votes:,} votes of an "
                    "earlier import, and which rows are new cannot be told, so votes could count "
                    "twice",
                    "import only the rows that are new, or the whole file into a new experiment; "
                    "if all of them are new, give this file a name of its own with {batch}",
                )

    def recurring_texts(self, earlier: Sequence[PastImport]) -> Iterator[str]:
        """The names of the unread columns whose texts are mostly those of earlier imports."""
        for key, own in self._spare.items():
            olds = (_remembered(past).columns.get(key) for past in earlier)
            for old in filter(None, olds if own.kind == "text" and key in self._telling else ()):
                theirs, ours = old.rows()["key"], np.unique(own.cells[own.cells != 0])
                ours = ours if old.is_whole else ours[ours <= theirs.max()]
                if np.isin(ours, theirs).sum() >= max(_FEWEST_TEXTS, len(ours) / 2):
                    yield own.name
                    break

    def remember(self, counted: Flags, found: Flags) -> str:
        """`found` are the rows that earlier imports remember."""
        remembered = _Remembered()
        for place, key in enumerate(self._telling):
            kind, rows = self._spare[key].kind, self._rows(key)
            rows = rows[counted & ~found & (rows["key"] != 0)]
            is_kept = place == 0 and kind in ("id", "count") and len(rows) <= _MOST_ROWS
            kept = rows if is_kept else rows[rows["key"].argsort()[:_SAMPLED_ROWS]]
            if packed := b64encode(kept.tobytes()).decode():
                is_whole = len(kept) == len(rows)
                remembered.columns[key] = _Column(kind=kind, is_whole=is_whole, packed=packed)
        raters, votes = np.unique(self._marks.raters, return_counts=True)
        for rater in raters[np.argsort(-votes, kind="stable")[:_MOST_RATERS]].tolist():
            if counted[own := self._marks.raters == rater].any():
                remembered.runs.append((rater, int(own.sum()), _digest(self._votes[own])))
        return remembered.model_dump_json()

    def _tells_rows_apart(self, cells: Digests) -> bool:
        """An item does so too, together with its rater and its options."""
        keys = (cells + (self._marks.raters.astype("<u8") << 32) + self._marks.cells)[cells != 0]
        return bool(1 + np.count_nonzero(np.diff(np.sort(keys))) >= _MOSTLY * len(cells))

    def _in_common(self, past: PastImport) -> list[tuple[str, _Column]]:
        return [(key, old) for key, old in _remembered(past).columns.items() if key in self._spare]

    def _is_id(self, key: str, old: _Column) -> bool:
        """Numbers that go on from another file's do not only count rows."""
        return {old.kind, self._spare[key].kind} in ({"id"}, {"id", "count"})

    def _rows(self, key: str) -> _Rows:
        rows = np.empty(len(self._votes), _ROW)
        rows["key"], rows["rater"] = self._spare[key].cells, self._marks.raters
        rows["result"] = self._marks.results
        return rows

    @cached_property
    def _shares(self) -> NDArray[np.float64]:
        """For each vote, the chance that another in its cell has its result."""
        return _times_each(self._marks.results) / _times_each(self._marks.cells)

    def _repeats(self, key: str, old: _Column, are_new: Flags) -> bool:
        own = self._agreement(key, rows := old.rows(), are_new)
        is_beyond_chance = not own.differing and own.chance_of_none <= _CHANCE_TO_REFUSE
        if not self._is_id(key, old):
            return is_beyond_chance and own.shared >= _LEAST_SHARED * len(rows)
        mostly_agree = own.differing <= _MOST_DIFFERING_OF_CHANCE * own.differing_by_chance
        return is_beyond_chance or (mostly_agree and own.shared >= min(_FEWEST_IDS, len(rows)))

    def _agreement(self, key: str, old: _Rows, wanted: Flags) -> _Agreement:
        """A key that recurs with another rater is not shared, if both files name their raters."""
        wanted = wanted & np.isin(self._spare[key].cells, old["key"])
        if not wanted.any():
            return _Agreement(0, 0, 0, 1)
        ours, old = self._rows(key)[wanted], old.copy()
        if any((rows["rater"] == NO_RATER).all() for rows in (ours, old)):
            ours["rater"] = old["rater"] = NO_RATER
        keys = np.sort(_joined(ours, with_result=False))
        theirs = _joined(old, with_result=False)
        tries = keys.searchsorted(theirs, "right") - keys.searchsorted(theirs)
        old, tries = old[tries > 0], tries[tries > 0]
        results, firsts = np.unique(self._marks.results, return_index=True)
        places = firsts.take(results.searchsorted(old["result"]), mode="clip")
        shares = self._shares[places] * (self._marks.results[places] == old["result"])
        misses = (1 - shares) ** tries
        differing = int((~np.isin(_joined(old), _joined(ours))).sum())
        return _Agreement(len(old), differing, float(misses.sum()), float((1 - misses).prod()))

    def _has_runs(self, remembered: _Remembered, are_new: Flags) -> bool:
        runs = [run for run in self._runs_of(remembered) if are_new[run].mean() > 1 / 2]
        enough = _MOSTLY * sum(votes for _, votes, _ in remembered.runs)
        changes = sum(map(self._marks.changes_in, runs))
        return sum(map(len, runs)) >= enough and changes >= CHANGES_BEYOND_CHANCE

    def _runs_of(self, remembered: _Remembered) -> Iterator[Ints]:
        """The places of each rater's earlier votes, where their votes start or end with those."""
        for rater, votes, digest in remembered.runs:
            own = np.flatnonzero(self._marks.raters == rater)
            ends = own[:votes], own[-votes:]
            yield from [run for run in ends if _digest(self._votes[run]) == digest][:1]


def _remembered(past: PastImport) -> _Remembered:
    return _Remembered.model_validate_json(past.rows or "{}")


def _joined(rows: _Rows, *, with_result: bool = True) -> Digests:
    joined: Digests = rows["key"] + (rows["rater"].astype("<u8") << 32)
    return joined + rows["result"] if with_result else joined


def _among(rows: Digests, remembered: Digests) -> Flags:
    """Each remembered row accounts for one of the rows that equal it."""
    order, remembered = rows.argsort(kind="stable"), np.sort(remembered)
    in_order, found = rows[order], np.zeros(len(rows), bool)
    times = remembered.searchsorted(in_order, "right") - remembered.searchsorted(in_order)
    found[order] = np.arange(len(rows)) - in_order.searchsorted(in_order) < times
    return found


def _times_each(marks: NDArray[np.uint32]) -> Ints:
    _, places, times = np.unique(marks, return_inverse=True, return_counts=True)
    return times[places]


def _digest(votes: Digests) -> str:
    return hashlib.blake2b(votes.tobytes(), digest_size=8).hexdigest()
