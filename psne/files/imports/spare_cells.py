"""Digests of the cells that tell a file's rows apart, such as an id or a time, used or not.

Digests are stored, so what goes into one must never change.
"""

import hashlib
from array import array
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...models.votes import Reading
from ..tables.cells import Nested, column_key, text_of, trim
from ..votes import VoteFile, open_votes
from . import limits

Digests = NDArray[np.uint64]

# Stands for all the spare columns together. No column that is read has an empty name.
WHOLE_ROW = ""
_TELLING_ROLES = ("id", "item", "period")
_MOST_SINGLE_COLUMNS = 3
_MOSTLY_DISTINCT = 0.9


def are_mostly_distinct(digests: Digests) -> bool:
    repeats = np.count_nonzero(np.diff(np.sort(digests)) == 0)
    return bool(len(digests) - repeats >= _MOSTLY_DISTINCT * len(digests))


def spare_digests(
    file: IO[bytes], reading: Reading, votes: VoteFile, lines: Sequence[int]
) -> dict[str, Digests]:
    """For the vote on each of `lines`: a digest of its whole row, and of a few cells like ids.

    Single cells still know a row after another column was renumbered, added or edited.
    """
    telling = [votes.roles[role] for role in _TELLING_ROLES if role in votes.roles]
    if not (lines and (names := [*votes.columns.ignored, *telling])):
        return {}
    file.seek(0)
    read, found = array("q"), {WHOLE_ROW: bytearray()}
    with open_votes(file, reading, limits.MOST_BYTES) as table:
        for batch in table.batches(names):
            columns = zip(map(column_key, names), batch.columns, strict=True)
            own = {key: _digests_of(key, cells) for key, cells in columns}
            if not read:
                like_ids = [key for key in own if are_mostly_distinct(own[key])]
                found |= {key: bytearray() for key in like_ids[:_MOST_SINGLE_COLUMNS]}
            # A sum is the same in any order of columns.
            own[WHOLE_ROW] = np.sum([*own.values()], axis=0, dtype="<u8")
            read.extend(batch.lines)
            for key, digests in found.items():
                digests.extend(own[key].tobytes())
    places = np.searchsorted(read, lines)
    return {key: np.frombuffer(found.pop(key), "<u8").take(places, mode="clip") for key in [*found]}


def _digests_of(column: str, cells: Sequence[Any]) -> Digests:
    """A blank cell adds nothing to its row, so neither does a new column that is blank there."""
    cells, digests = [*cells], {}
    for cell in {*cells}:
        text = cell.text if isinstance(cell, Nested) else trim(text_of(cell))
        named = f"{column}\0{text}".encode(errors="replace")
        digests[cell] = hashlib.blake2b(named, digest_size=8).digest() if text else bytes(8)
    return np.frombuffer(b"".join(map(digests.__getitem__, cells)), "<u8")
