"""Reads the votes that people already have. docs/reference/votes.md gives the layouts."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...matrix.problem import KindName
from ...models.votes import Reading
from ...remedies import IN_PYTHON
from ..tables import Source, Table, open_table
from .file import VoteBatch, VoteFile
from .nested import with_paths
from .recognition import NoLayoutError, is_header, named_by
from .refusals import UnrecognisedError
from .reshaping import long_form

__all__ = [
    "Source",
    "UnrecognisedError",
    "VoteBatch",
    "VoteFile",
    "open_votes",
    "read_votes",
    "votes_of",
]


@contextmanager
def read_votes(
    source: Source,
    reading: Reading | None = None,
    *,
    kind: KindName | None = None,
    most_bytes: int | None = None,
) -> Iterator[VoteFile]:
    """Open a path, a stream, a data frame or an iterable of dicts, and stream its votes.

    `kind` is the experiment's, if they are for one. `most_bytes` limits the unpacked size.
    """
    flags = reading or Reading()
    with open_votes(source, flags, most_bytes) as table:
        yield votes_of(table, flags, kind)


@contextmanager
def open_votes(source: Source, reading: Reading, most_bytes: int | None) -> Iterator[Table]:
    """The table whose header fits a layout, or else the likeliest, reshaped if it is wide."""
    with open_table(
        source,
        lambda keys: is_header(keys, reading),
        sheet=reading.sheet,
        encoding=reading.encoding,
        most_bytes=most_bytes,
        or_likeliest=True,
    ) as table:
        yield long_form(table, reading)


def votes_of(table: Table, reading: Reading, kind: KindName | None) -> VoteFile:
    if table.reshaped.refusal:
        raise table.reshaped.refusal
    implied = {
        flag: own for flag, own in table.reshaped.implied.items() if not getattr(reading, flag)
    }
    reading = reading.model_copy(update=implied)
    header, table = table.header, with_paths(table, named_by(reading))
    try:
        return VoteFile(table, header, reading, kind)
    except NoLayoutError:
        refusal = UnrecognisedError(table, reading, kind)
        if other_way := table.reshaped.other_way:
            refusal.remedy = "; ".join(filter(None, (refusal.remedy, other_way)))
            refusal.args = (refusal.spelt(IN_PYTHON),)
        raise refusal from None
