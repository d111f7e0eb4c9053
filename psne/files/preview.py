"""The start of a file and what it would be read as, for a person to check before it is used."""

from dataclasses import dataclass, field
from itertools import islice
from typing import IO, Any

from ..errors import InvalidInputError
from ..matrix.problem import KindName
from ..models.votes import ROLES, Reading, Vote
from .imports import limits
from .tables.cells import is_missing
from .votes import UnrecognisedError, open_votes, votes_of

_ROWS, _LONGEST_CELL = 4, 200


@dataclass(slots=True)
class Preview:
    """`columns` maps each role, which is a field of `Reading`, to a column of `header`.

    `reading` is the one that was given, and any guess: read the whole file with it. A `refusal`
    can come with a header and rows. Later rows may still be refused. A wide file's header and
    rows are those that it was `reshaped` to.
    """

    reading: Reading
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    reshaped: list[str] = field(default_factory=list)
    is_guess: bool = False
    kind: KindName | None = None
    layout: str | None = None
    votes: list[Vote] = field(default_factory=list)
    refusal: InvalidInputError | None = None


def preview(file: IO[bytes], reading: Reading, kind: KindName | None = None) -> Preview:
    """Raises only if the file is too large. Where no layout fits, it tries likely columns."""
    limits.check_size(file)
    seen = Preview(reading, columns=reading.named_columns())
    if guess := _look(seen, file, kind):
        guessed = reading.model_copy(update=guess)
        seen = Preview(guessed, columns=guessed.named_columns(), is_guess=True)
        _look(seen, file, kind)
    return seen


def _look(seen: Preview, file: IO[bytes], kind: KindName | None) -> dict[str, Any]:
    """Fills `seen` in as far as the file allows, and returns any guess that may get further."""
    try:
        with open_votes(file, seen.reading, limits.MOST_BYTES) as table:
            seen.header, seen.reshaped = list(table.header), table.reshaped.notes
            implied = table.reshaped.implied
            seen.columns = {role: implied[role] for role in ROLES if role in implied} | seen.columns
            sample = table.sample()[:_ROWS]
            seen.rows = [[_text(row.get(name)) for name in table.header] for row in sample]
            votes = votes_of(table, seen.reading, kind)
            seen.kind, seen.layout, seen.columns = votes.kind, votes.layout, votes.roles
            for vote in islice(votes, _ROWS):
                seen.votes.append(vote)
    except InvalidInputError as error:
        seen.refusal = error
        if isinstance(error, UnrecognisedError):
            return error.guess
    finally:
        file.seek(0)
    return {}


def _text(cell: object) -> str:
    return "" if is_missing(cell) else str(cell)[:_LONGEST_CELL]
