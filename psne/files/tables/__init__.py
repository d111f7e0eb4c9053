"""Streams the records of a table as people save it. The content, not the name, gives the format."""

import codecs
import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from ...errors import InvalidInputError
from .cells import column_key, listed, text_of, trim
from .delimited import read_delimited
from .json_records import is_json, read_json
from .parquet import read_parquet
from .streams import Bytes, unpacked
from .table import IsHeader, NoHeaderError, Record, Table, accepts, table_of_mappings
from .text import Text
from .workbook import MOST_BYTES, read_workbook

__all__ = [
    "NoHeaderError",
    "Record",
    "Source",
    "Table",
    "column_key",
    "is_frame",
    "open_table",
    "text_of",
    "trim",
]

# A data frame is an iterable too.
Source = str | os.PathLike[str] | bytes | IO[Any] | Iterable[Any]

_SAVE = "save it as plain xlsx or CSV"
_AS_ROWS = "write it as a table, with a row for each comparison"
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": f"an old .xls workbook, or one with a password; {_SAVE}",
    rb"%PDF-": f"a PDF; {_SAVE}",
    rb"\x1f\x8b": f"compressed twice; {_SAVE}",
    rb"BZh\d1AY": f"compressed with bzip2; {_SAVE}",
    rb"\xfd7zXZ": f"compressed with xz; {_SAVE}",
    rb"\x28\xb5\x2f\xfd": f"compressed with zstd; {_SAVE}",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": f"an OpenDocument file; {_SAVE}",
    rb"SQLite format 3\0": "an SQLite database; export its table as CSV",
    rb"ARROW1\0|FEA1\0|\xff{4}..\0\0": "in Arrow's or Feather's format; save it as Parquet or CSV",
    rb"RD[XA]\d\n|X\n\0\0\0": "R's own data; save it with write.csv",
    rb"\x80[\x02-\x05]": f"a Python pickle; {_SAVE}",
    rb"\x93NUMPY": "a NumPy array; save it as CSV, with a header",
    rb"\$FL[23]@": f"SPSS's own data; {_SAVE}",
    rb"<stata_dta>": f"Stata's own data; {_SAVE}",
    rb"MATLAB \d\.\d MAT": f"MATLAB's own data; {_SAVE}",
    rb"\x89PNG|\xff\xd8\xff": f"an image; {_SAVE}",
    rb"version https://git-lfs": "only a pointer of Git LFS; fetch the data with `git lfs pull`",
    rb"\s*<(?i:!doctype html|html)": "a web page; download the data itself, as CSV",
    rb"\s*<\?xml": f"XML; {_AS_ROWS}",
    rb'\s*\[(?:Event|Site|White) "': f"a PGN file of chess games; {_AS_ROWS}",
    rb"(?:#[^\n]*\n)*?# NUMBER ALTERNATIVES:": f"a PrefLib file of ranked ballots; {_AS_ROWS}",
}


@contextmanager
def open_table(
    source: Source,
    is_header: IsHeader,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    most_bytes: int | None = None,
    or_likeliest: bool = False,
    header_remedy: str = "",
    with_formats: bool = False,
) -> Iterator[Table]:
    """Open a path, bytes, a stream (which is left open), a data frame or an iterable of dicts.

    The header is the first row whose set of `column_key`s `is_header` accepts. Without one, this
    takes the likeliest row, or lists its columns with `header_remedy`, or raises `NoHeaderError`.
    `most_bytes` limits a file's size once it is unpacked. If `with_formats` is set, a workbook's
    numbers and dates may come as `Formatted`.
    """
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            source = stack.enter_context(_opened(source))
        elif isinstance(source, bytes):
            source = io.BytesIO(source)
        if is_frame(source):
            table = _read_frame(source)
        elif hasattr(source, "read"):
            stream = unpacked(source.read, most_bytes)
            _refuse_unreadable(stream.head)
            if stream.head.startswith(b"PK\x03\x04"):
                most = min(most_bytes or MOST_BYTES, MOST_BYTES)
                file = _seekable(Bytes(stream.read, most), stack)
                table = read_workbook(
                    file, is_header, sheet, most, stack, with_formats=with_formats
                )
            elif stream.head.startswith(b"PAR1\x15"):
                table = read_parquet(_seekable(stream, stack), most_bytes)
            else:
                text = Text(stream, encoding)
                table = read_json(text) if is_json(text) else read_delimited(text, is_header)
        elif isinstance(source, Iterable) and not isinstance(source, Mapping):
            table = table_of_mappings(_numbered(source), "dicts", "record")
        else:
            raise InvalidInputError(
                f"a value of type {type(source).__name__} cannot be read; "
                "give a path, an open file, a data frame or a list of dicts"
            )
        if not (or_likeliest or accepts(is_header, table.header)):
            if header_remedy:
                columns = listed(filter(None, table.header))
                raise InvalidInputError(f"the columns are {columns}; {header_remedy}")
            raise NoHeaderError(table.header)
        yield table


def _seekable(stream: Bytes, stack: ExitStack) -> IO[bytes]:
    """A file whose index is at its end cannot be read from a pipe."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, file)
    return file


def _opened(path: str | os.PathLike[str]) -> IO[bytes]:
    try:
        return open(path, "rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InvalidInputError(f"cannot read {os.fspath(path)[:500]!r}: {cause}") from None


def _refuse_unreadable(head: bytes) -> None:
    for mark, what in _UNREADABLE.items():
        if re.match(mark, head.removeprefix(codecs.BOM_UTF8), re.DOTALL):
            raise InvalidInputError(f"this file is {what}")


def is_frame(source: object) -> bool:
    return hasattr(source, "itertuples") or hasattr(source, "iter_rows")


def _read_frame(frame: Any) -> Table:
    """A frame of pandas or Polars, known by its methods so that neither need be installed."""
    names = [str(name) for name in frame.columns]
    if not hasattr(frame, "itertuples"):
        rows = frame.iter_rows()
    else:
        # In a square of wins, the index names the rows.
        is_square = len(frame) == len(names) and {*map(str, frame.index)} == {*names}
        rows, names = frame.itertuples(index=is_square, name=None), [""] * is_square + names
    return Table(names, "frame", "row").fill(enumerate(rows, 1))


def _numbered(records: Iterable[object]) -> Iterator[tuple[int, Mapping[Any, Any]]]:
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise InvalidInputError(
                f"record {number} is of type {type(record).__name__}; give a dict for each row"
            )
        yield number, record
