"""The start of a file and what it would be read as, for a person to check before it is used."""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ..errors import InvalidInputError
from ..matrix.problem import KindName
from ..models.votes import Reading, Vote
from .tables.cells import is_missing
from .votes import Source, UnrecognisedError, open_votes, votes_of

_LONGEST_CELL = 200


@dataclass(slots=True)
class Preview:
    """`columns` maps each role, which is a field of `Reading`, to a column of `header`.

    `reading` is the one that was given, and any guess: read the whole file with it. A `refusal`
    can come with a header and rows. Later rows may still be refused.
    """

    reading: Reading
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    is_guess: bool = False
    kind: KindName | None = None
    layout: str | None = None
    votes: list[Vote] = field(default_factory=list)
    refusal: InvalidInputError | None = None


def preview(
    source: Source,
    reading: Reading,
    kind: KindName | None = None,
    *,
    rows: int = 8,
    most_bytes: int | None = None,
) -> Preview:
    """Raises nothing for a bad file. Where no layout fits, it tries the likeliest columns."""
    source = _rereadable(source)
    seen = Preview(reading, columns=reading.named_columns())
    guess = _look(seen, source, kind, rows, most_bytes)
    if guess:
        guessed = reading.model_copy(update=guess)
        seen = Preview(guessed, columns=guessed.named_columns(), is_guess=True)
        _look(seen, source, kind, rows, most_bytes)
    return seen


def _look(
    seen: Preview, source: Source, kind: KindName | None, rows: int, most_bytes: int | None
) -> dict[str, Any]:
    """Fills `seen` in as far as the file allows, and returns any guess that may get further."""
    start = source.tell() if isinstance(source, io.IOBase) else None
    try:
        with open_votes(source, seen.reading, most_bytes) as table:
            seen.header = list(table.header)
            seen.rows = [
                [_text(row.get(name)) for name in table.header] for row in table.sample()[:rows]
            ]
            votes = votes_of(table, seen.reading, kind)
            seen.kind, seen.layout, seen.columns = votes.kind, votes.layout, votes.roles
            for vote in islice(votes, rows):
                seen.votes.append(vote)
    except InvalidInputError as error:
        seen.refusal = error
        if isinstance(error, UnrecognisedError):
            return error.guess
    finally:
        if isinstance(source, io.IOBase) and start is not None:
            source.seek(start)
    return {}


def _text(cell: object) -> str:
    return "" if is_missing(cell) else str(cell)[:_LONGEST_CELL]


def _rereadable(source: Source) -> Source:
    if isinstance(source, str | bytes | os.PathLike):
        return source
    if isinstance(source, io.IOBase) and source.seekable():
        return source
    if hasattr(source, "read"):
        content = source.read()
        return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    return list(source) if isinstance(source, Iterator) else source
