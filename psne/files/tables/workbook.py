"""The one sheet of an xlsx workbook that has the wanted header."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from typing import IO, Any

from ...errors import InvalidInputError
from ...remedies import literal
from .cells import Formatted, fold, listed, shown
from .number_formats import as_shown
from .table import (
    ROWS_SEARCHED_FOR_HEADER,
    IsHeader,
    NoHeaderError,
    Row,
    Table,
    accepts,
    likeliest_header,
)

MOST_BYTES = 500_000_000
_MOST_ROWS = 1 << 20
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")


def read_workbook(
    file: IO[bytes],
    is_header: IsHeader,
    sheet: str | None,
    most: int,
    stack: ExitStack,
    *,
    with_formats: bool,
) -> Table:
    import openpyxl  # slow to import, and most files do without it

    with _plain_errors(), warnings.catch_warnings(action="ignore", category=UserWarning):
        _check_archive(file, most)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    stack.callback(book.close)
    sheets = [own for own in book.worksheets if sheet is None or fold(own.title) == fold(sheet)]
    if sheet is not None and not sheets:
        raise InvalidInputError(
            f"there is no sheet {shown(sheet)}",
            "give {sheet} one of " + literal(listed(book.sheetnames)),
        )
    return _only_table({own.title: _rows(own, with_formats) for own in sheets}, is_header)


def _only_table(sheets: dict[str, Iterator[Row]], is_header: IsHeader) -> Table:
    tables: dict[str, Table] = {}
    likely: dict[str, Table] = {}
    for title, rows in sheets.items():
        first = list(islice(rows, ROWS_SEARCHED_FOR_HEADER))
        found = next((k for k, (_, cells) in enumerate(first) if accepts(is_header, cells)), None)
        with suppress(NoHeaderError):
            k = likeliest_header([cells for _, cells in first]) if found is None else found
            likely[title] = Table(first[k][1], "xlsx").fill(chain(first[k + 1 :], rows), first[:k])
        if found is not None:
            tables[title] = likely[title]
    if not likely:
        raise NoHeaderError
    if not tables:
        widest = max(likely.values(), key=lambda own: sum(map(bool, own.header)))
        widest.sheets = likely
        return widest
    table, *others = tables.values()
    if others:
        raise table.error(
            table.header_line,
            f"several sheets have such a header ({listed(tables)})",
            "choose one with {sheet}, or save that sheet as a file of its own",
        )
    return table


def _rows(sheet: Any, with_formats: bool) -> Iterator[Row]:
    # Some programs state a sheet's size wrongly, and openpyxl would stop at the stated size.
    sheet.reset_dimensions()
    with _plain_errors():
        for line, cells in enumerate(sheet.iter_rows(values_only=not with_formats), 1):
            if line > _MOST_ROWS:
                raise InvalidInputError(f"a sheet has over {_MOST_ROWS:,} rows; save it as CSV")
            yield line, [*map(_with_format if with_formats else _unescaped, cells)]


def _with_format(cell: Any) -> object:
    text = as_shown(cell.value, cell.number_format or "General")
    return _unescaped(cell.value) if text is None else Formatted(text, cell.value)


def _unescaped(value: object) -> object:
    """Excel writes a carriage return as `_x000D_`, and openpyxl leaves it so."""
    if not isinstance(value, str) or "_x" not in value:
        return value
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value).replace("\r\n", "\n")


def _check_archive(file: IO[bytes], most: int) -> None:
    with zipfile.ZipFile(file) as archive:
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise InvalidInputError(
                "this zip file is not an xlsx workbook; unpack it, or save it as xlsx or CSV"
            )
        if sum(member.file_size for member in archive.infolist()) > most:
            raise InvalidInputError(f"the workbook unpacks to over {most:,} bytes; save it as CSV")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InvalidInputError(
            "the workbook is cut short or damaged; save it again, as xlsx or CSV"
        ) from error
