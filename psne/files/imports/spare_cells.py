"""Digests of the columns that could tell a file's rows apart, such as ids or times, used or not.

Digests are stored, so what goes into one must never change.
"""

import hashlib
import re
from array import array
from collections.abc import Sequence
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.votes import Reading
from ..tables.cells import Nested, column_key, text_of, trim
from ..votes import VoteFile, open_votes
from . import limits

Digests = NDArray[np.uint64]
# An "id" names one vote, or gives its time. A "count" is named like an id but starts at 0 or 1, so
# it may only count the rows. A "text" is not read, and a "label" is an item or a numbered thing.
Kind = Literal["id", "count", "text", "label"]

_MOST_COLUMNS, _CELLS_LOOKED_AT = 4, 1000
_OF_A_VOTE = "(vote|answer|judge?ment|rating|annotation|assignment|submission|event|outcome)"
_VOTE_ID = re.compile(f"{_OF_A_VOTE}_?(uu)?id|id_(of_)?{_OF_A_VOTE}|uuid")
_NUMBER = re.compile(r"[-+$€£]?[\d.,]+(e[-+]?\d+)?%?", re.IGNORECASE)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = rf"(\d+[-/.]\d+[-/.]\d+|{_MONTH} \d+,? \d+|\d+[ -]{_MONTH}[ -]\d+)"
_TIME = re.compile(rf"{_DATE},?[ T]\d+:\d\d.{{0,20}}", re.IGNORECASE)
_DATE_OR_CLOCK = re.compile(rf"{_DATE}|\d+:[\d:.]+", re.IGNORECASE)


class SpareColumn(NamedTuple):
    """`cells` has a digest for each vote, which is 0 for a blank."""

    name: str
    kind: Kind
    cells: Digests


def spare_columns(
    file: IO[bytes], reading: Reading, votes: VoteFile, lines: Sequence[int]
) -> dict[str, SpareColumn]:
    """The most telling columns first, for the votes on `lines`, by a key that other files share."""
    roles: dict[str, str] = {n: r for r, n in votes.roles.items() if r in ("id", "item", "period")}
    if not (lines and (names := [*votes.columns.ignored, *roles])):
        return {}
    file.seek(0)
    read, chosen, found = array("q"), {}, {name: bytearray() for name in names}
    with open_votes(file, reading, limits.MOST_BYTES) as table:
        for batch in table.batches(names):
            columns = dict(zip(names, batch.columns, strict=True))
            if not read and not (chosen := _most_telling(columns, roles)):
                return {}
            read.extend(batch.lines)
            for name, _ in chosen.values():
                found[name] += _digests_of(columns[name])
    places = np.searchsorted(read, lines)
    return {
        key: SpareColumn(name, kind, np.frombuffer(found[name], "<u8").take(places, mode="clip"))
        for key, (name, kind) in chosen.items()
    }


def _most_telling(columns: dict[str, Any], roles: dict[str, str]) -> dict[str, tuple[str, Kind]]:
    ranked = []
    for name, cells in columns.items():
        texts, key = {*map(_text, [*cells][:_CELLS_LOOKED_AT])} - {""}, column_key(name)
        if texts and (kind := _kind_of(key, roles.get(name), texts)):
            # Times that a spreadsheet wrote in another way are not other times.
            if _mostly(_TIME, texts):
                key += re.sub(r"[^-/:T]", "", min(texts))
            ranked.append((kind != "id", -len(texts), key, name, kind))
    return {key: (name, kind) for _, _, key, name, kind in sorted(ranked)[:_MOST_COLUMNS]}


def _kind_of(key: str, role: str | None, texts: set[str]) -> Kind | None:
    """None for dates, measures and row numbers, which other votes have too."""
    is_vote_id = role == "id" or _VOTE_ID.fullmatch(key)
    if role == "item":
        return "label"
    if _mostly(_NUMBER, texts):
        if not (is_vote_id or key.endswith("id")):
            return None
        return "count" if texts & {"0", "1"} else "id" if is_vote_id else "label"
    if is_vote_id or _mostly(_TIME, texts):
        return "id"
    return None if role or _mostly(_DATE_OR_CLOCK, texts) else "text"


def _mostly(pattern: re.Pattern[str], texts: set[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def _text(cell: Any) -> str:
    """A whole number is the same however a spreadsheet saved it."""
    text = cell.text if isinstance(cell, Nested) else trim(text_of(cell))
    whole = text.removesuffix(".0")
    return whole.lstrip("0") or "0" if whole.isdigit() else text


def _digests_of(cells: Sequence[Any]) -> bytes:
    cells, digests = [*cells], {}
    for cell in {*cells}:
        text = _text(cell).encode(errors="replace")
        digests[cell] = hashlib.blake2b(text, digest_size=8).digest() if text else bytes(8)
    return b"".join(map(digests.__getitem__, cells))
