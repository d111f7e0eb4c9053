"""Knows votes that have no ids by what they say, whatever format they were saved in.

Digests are stored, so what goes into one must never change.
"""

import hashlib
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InvalidInputError
from ...matrix.arrays import Flags, Ints
from ...models.votes import RowResult, Values

# Two files that agree until their votes have changed this often are no coincidence. Counting
# changes, and not rows, keeps apart sorted files that open with a long run of one vote.
_CHANGES_IN_AN_OPENING = 50
# An earlier file that recurs whole, vote for vote, needs fewer, counted within cells.
CHANGES_BEYOND_CHANCE = 10
_EMPTY = hashlib.blake2b(digest_size=8)
NO_RATER = zlib.crc32(b"None")


class PastImport(NamedTuple):
    """How many votes a file had, and digests of them, of their start and of its bytes.

    `counted` is a packed flag for each vote, which is off if the experiment lacked its labels.
    `rows` is what `Overlap` remembers, and is empty for an earlier release's import.
    """

    batch: str | None
    votes: int
    in_order: str
    in_any_order: str
    opening: str | None
    file: str
    counted: str
    has_ids: bool
    rows: str = ""

    def flags(self) -> Flags:
        packed = np.frombuffer(zlib.decompress(b64decode(self.counted)), np.uint8)
        return np.unpackbits(packed, count=self.votes).view(bool)


class Marks(NamedTuple):
    """For each vote, a `mark` of its labels as shown, of those and its result, and of its rater."""

    cells: NDArray[np.uint32]
    results: NDArray[np.uint32]
    raters: NDArray[np.uint32]

    def changes_in(self, rows: slice | Ints) -> int:
        """Only results change by chance, since sides or arms may take turns in every file."""
        order = self.cells[rows].argsort(kind="stable")
        cells, results = self.cells[rows][order], self.results[rows][order]
        return int(np.count_nonzero((cells[1:] == cells[:-1]) & (results[1:] != results[:-1])))


def mark(value: object) -> int:
    return zlib.crc32(ascii(value).encode())


def result_mark(first: str, second: str | None, result: RowResult) -> int:
    return mark((first, second, *_with_square(result)))


def vote_digest(*parts: str | float | None) -> bytes:
    return hashlib.blake2b(ascii(parts).encode(), digest_size=8).digest()


def vote_digests(
    firsts: Iterable[str],
    seconds: Iterable[str | None],
    raters: Iterable[str | None],
    results: Sequence[RowResult],
) -> bytes:
    """Each vote's `vote_digest`, of its labels, its rater and its result's fields, joined."""
    # By identity, since 1 and 1.0 are equal and yet are written apart.
    distinct = dict(zip(map(id, results), results, strict=True))
    ends = {key: ascii(tuple(_with_square(result)))[1:] for key, result in distinct.items()}
    digests = []
    for first, second, rater, result in zip(firsts, seconds, raters, results, strict=True):
        digest = _EMPTY.copy()
        digest.update(f"({first!a}, {second!a}, {rater!a}, {ends[id(result)]}".encode())
        digests.append(digest.digest())
    return b"".join(digests)


def _with_square(result: RowResult) -> RowResult:
    """A single value is the same vote whether or not the file gives its square."""
    if isinstance(result, Values) and result.count == 1 and result.sum_of_squares is None:
        return Values(1, result.sum, result.sum * result.sum)
    return result


class Fingerprint:
    """`digests` is each vote's `vote_digest`, joined, and `file` is a digest of the bytes."""

    def __init__(self, digests: bytearray, marks: Marks, file: str, batch: str | None) -> None:
        self._marks = marks
        self._digests = np.frombuffer(digests, "<u8")
        self._file = file
        self.batch = batch
        self.votes = len(self._digests)
        self.in_order = self._in_order(self.votes)
        changes = np.flatnonzero(self._digests[1:] != self._digests[:-1])[_CHANGES_IN_AN_OPENING:]
        self._opening_votes = int(changes[0]) + 1 if len(changes) else 0
        self._opening = self._in_order(self._opening_votes) if len(changes) else None

    def record(self, counted: Flags, rows: str, *, has_ids: bool) -> PastImport:
        return PastImport(
            self.batch,
            self.votes,
            self.in_order,
            self._in_any_order(self.votes),
            self._opening,
            self._file,
            b64encode(zlib.compress(np.packbits(counted).tobytes())).decode(),
            has_ids,
            rows,
        )

    def counted_by(self, earlier: Iterable[PastImport]) -> Flags:
        """The votes that came with this file before, or with the file that it grew from."""
        counted = np.zeros(self.votes, bool)
        for past in earlier:
            if (start := self._start_of(past)) is not None:
                counted[start : start + past.votes] |= past.flags()
        return counted

    def refuse_lookalikes(self, earlier: Iterable[PastImport]) -> None:
        """Which votes of such a file are new cannot be told, and a guess could double some."""
        for past in earlier:
            likeness = past.batch == self.batch and self._likeness(past)
            if likeness and not self.extends(past):
                raise InvalidInputError(
                    f"{likeness}, so votes could count twice",
                    "import only the rows that are new, or, if all of them are, give this file a "
                    "name of its own with {batch}; to read it another way, use a new experiment",
                )

    def _likeness(self, past: PastImport) -> str | None:
        if past.file == self._file:
            return "this file was imported before with other flags"
        if self._starts_with_votes_of(past):
            return f"the first {past.votes:,} votes were imported before in another order"
        if self._opening and past.opening == self._opening:
            return "this file starts as an earlier import did, but was edited or cut short"
        return None

    def refuse_copies(self, strangers: Iterable[PastImport]) -> None:
        """`strangers` are imports with other ids, which an export may have made afresh."""
        for past in strangers:
            if past.in_order == self.in_order or self._start_of(past):
                raise InvalidInputError(
                    f"this file has the {past.votes:,} votes of an earlier import under other ids, "
                    "so votes could count twice",
                    "import only the rows that are new, or, if all of them are, give this file a "
                    "name of its own with {batch}",
                )

    def surely_starts_with(self, past: PastImport) -> bool:
        """Whether the file is an earlier one, or starts with its votes beyond chance."""
        opening = self._opening_votes if past.opening == self._opening else 0
        start = slice(past.votes if self._starts_with_votes_of(past) else opening)
        return past.file == self._file or self._marks.changes_in(start) >= CHANGES_BEYOND_CHANCE

    def extends(self, past: PastImport) -> bool:
        return self._start_of(past) is not None

    def _start_of(self, past: PastImport) -> int | None:
        """Where an earlier file lies in this one, if rows were added only below it or above it."""
        if past.batch != self.batch or (added := self.votes - past.votes) < 0:
            return None
        if self._starts_with_votes_of(past) and past.in_order == self._in_order(past.votes):
            return 0
        if past.in_order != self._in_order(past.votes, added):
            return None
        is_telling = self._marks.changes_in(slice(added, None)) >= CHANGES_BEYOND_CHANCE
        return added if is_telling else None

    def _starts_with_votes_of(self, past: PastImport) -> bool:
        return past.votes <= self.votes and past.in_any_order == self._in_any_order(past.votes)

    def _in_order(self, votes: int, start: int = 0) -> str:
        digest = hashlib.sha256(vote_digest(self.batch))
        digest.update(self._digests[start : start + votes].data)
        return digest.hexdigest()

    def _in_any_order(self, votes: int) -> str:
        return f"{self._digests[:votes].sum():016x}"
