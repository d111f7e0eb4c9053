"""Finds an earlier import's rows in a file that has since grown anywhere, or been sorted.

Votes alone repeat by chance, so a row is known by its spare cells, or else by its place among
its rater's votes. What is remembered here is stored, so its digests must never change.
"""

import hashlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ...errors import InvalidInputError
from ...matrix.arrays import Flags, Ints
from .fingerprint import CHANGES_BEYOND_CHANCE, PastImport, changes_in
from .spare_cells import WHOLE_ROW, Digests, are_mostly_distinct

_SAMPLED_ROWS, _MOST_ROWS, _MOST_RATERS = 128, 100_000, 50
# A file holds an earlier import if it lacks at most this share of its rows. A second round by the
# same raters differs more, except in a lopsided file, which must match more closely.
_MOST_MISSING, _MOST_MISSING_OF_CHANCE = 0.1, 0.25
# Fewer rows than this could nearly match by chance, so they must match exactly.
_FEWEST_ROWS = 20


class _Remembered(BaseModel):
    """`samples` has some of the counted rows, by the column that they are known by.

    `added` has every counted row that no earlier import remembers, unless there are too many.
    `runs` has the busiest raters, each with the number of their votes and a digest of them.
    """

    samples: dict[str, str] = {}
    added: str = ""
    runs: list[tuple[int, int, str]] = []


class Overlap:
    """Each argument has a digest for each of a file's votes."""

    def __init__(
        self, votes: Digests, raters: NDArray[np.uint32], spare: dict[str, Digests]
    ) -> None:
        self._votes, self._raters = votes, raters
        for digests in spare.values():
            digests ^= votes
        self._rows = {key: own for key, own in spare.items() if are_mostly_distinct(own)}
        shares = np.unique(votes, return_counts=True)[1] / max(len(votes), 1)
        differing = 1 - float(shares @ shares)
        self._most_missing = min(_MOST_MISSING, _MOST_MISSING_OF_CHANCE * differing)

    def find(self, earlier: Sequence[PastImport]) -> tuple[Flags, list[PastImport]]:
        """The rows that were counted before, and by which imports, if every one can be found."""
        nothing = np.zeros(len(self._votes), bool)
        if not earlier or (rows := self._rows.get(WHOLE_ROW)) is None:
            return nothing, []
        order = rows.argsort(kind="stable")
        in_order, found, held = rows[order], nothing.copy(), []
        taken = np.zeros(len(rows) + 1, np.int64)
        for past in earlier:
            remembered = _remembered(past)
            if not self._holds(in_order, remembered.samples.get(WHOLE_ROW, "")):
                continue
            # Equal rows lie side by side, and each remembered one takes the next that is free.
            added = np.sort(_unpacked(remembered.added))
            firsts = in_order.searchsorted(added)
            places = firsts + taken[firsts] + np.arange(len(added)) - added.searchsorted(added)
            if (places >= len(rows)).any() or (in_order[places] != added).any():
                return nothing, []
            np.add.at(taken, firsts, 1)
            found[order[places]] = True
            if found.sum() < past.flags().sum():
                return nothing, []
            held.append(past)
        return found, held

    def refuse_repeats(self, earlier: Sequence[PastImport], are_new: Flags) -> None:
        """Refuses a file whose seemingly new rows include nearly all of an earlier import."""
        new = {key: np.sort(own[are_new]) for key, own in self._rows.items() if earlier}
        for past in reversed(earlier):
            remembered = _remembered(past)
            by_cells = (self._holds(new[key], remembered.samples.get(key, "")) for key in new)
            if any(by_cells) or self._has_runs(remembered, are_new):
                raise InvalidInputError(
                    f"this file holds all or nearly all of the {past.votes:,} votes of an earlier "
                    "import, and which rows are new cannot be told, so votes could count twice",
                    "import only the rows that are new, or the whole file into a new experiment; "
                    "if all of them are new, give this file a name of its own with {batch}",
                )

    def remember(self, counted: Flags, found: Flags) -> str:
        """`found` are the rows that earlier imports remember."""
        remembered = _Remembered()
        for key, rows in self._rows.items():
            # The lowest digests are a random sample.
            remembered.samples[key] = _packed(np.sort(rows[counted])[:_SAMPLED_ROWS])
        if WHOLE_ROW in self._rows and (added := counted & ~found).sum() <= _MOST_ROWS:
            remembered.added = _packed(self._rows[WHOLE_ROW][added])
        raters, votes = np.unique(self._raters, return_counts=True)
        for rater in raters[np.argsort(-votes, kind="stable")[:_MOST_RATERS]].tolist():
            if counted[own := self._raters == rater].any():
                remembered.runs.append((rater, int(own.sum()), _digest(self._votes[own])))
        return remembered.model_dump_json()

    def _holds(self, in_order: Digests, packed: str) -> bool:
        if not (len(sample := _unpacked(packed)) and len(in_order)):
            return False
        missing = in_order.take(in_order.searchsorted(sample), mode="clip") != sample
        return bool(missing.mean() <= self._most_missing * (len(sample) >= _FEWEST_ROWS))

    def _has_runs(self, remembered: _Remembered, are_new: Flags) -> bool:
        runs = [run for run in self._runs_of(remembered) if are_new[run].mean() > 1 / 2]
        enough = (1 - _MOST_MISSING) * sum(votes for _, votes, _ in remembered.runs)
        changes = sum(changes_in(self._votes[run]) for run in runs)
        return sum(map(len, runs)) >= enough and changes >= CHANGES_BEYOND_CHANCE

    def _runs_of(self, remembered: _Remembered) -> Iterator[Ints]:
        """The places of each rater's earlier votes, where their votes start or end with those."""
        for rater, votes, digest in remembered.runs:
            own = np.flatnonzero(self._raters == rater)
            ends = own[:votes], own[-votes:]
            yield from [run for run in ends if _digest(self._votes[run]) == digest][:1]


def _remembered(past: PastImport) -> _Remembered:
    return _Remembered.model_validate_json(past.rows or "{}")


def _digest(votes: Digests) -> str:
    return hashlib.blake2b(votes.tobytes(), digest_size=8).hexdigest()


def _packed(digests: Digests) -> str:
    return b64encode(digests.astype("<u8").tobytes()).decode()


def _unpacked(packed: str) -> Digests:
    return np.frombuffer(b64decode(packed), "<u8")
