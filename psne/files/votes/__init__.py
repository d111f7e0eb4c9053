"""Reads the votes that people already have. docs/reference/votes.md gives the layouts."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from ...matrix.problem import KindName
from ...models.votes import Reading
from ..tables import Source, Table, open_table
from .file import VoteBatch, VoteFile
from .nested import with_paths
from .recognition import NoLayoutError, is_header, named_by
from .refusals import UnrecognisedError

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


def open_votes(
    source: Source, reading: Reading, most_bytes: int | None
) -> AbstractContextManager[Table]:
    """The table whose header fits a layout, or else the likeliest."""
    return open_table(
        source,
        lambda keys: is_header(keys, reading),
        sheet=reading.sheet,
        encoding=reading.encoding,
        most_bytes=most_bytes,
        or_likeliest=True,
    )


def votes_of(table: Table, reading: Reading, kind: KindName | None) -> VoteFile:
    header, table = table.header, with_paths(table, named_by(reading))
    try:
        return VoteFile(table, header, reading, kind)
    except NoLayoutError:
        raise UnrecognisedError(table, reading, kind) from None
