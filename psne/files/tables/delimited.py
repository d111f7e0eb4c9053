"""CSV and its relatives. The delimiter is the one that makes a header of some early line."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator

from ...errors import InvalidInputError
from .cells import trim
from .spans import Block, Spans
from .table import (
    LONGEST_ROW,
    ROWS_SEARCHED_FOR_HEADER,
    Column,
    Grid,
    IsHeader,
    Row,
    Table,
    accepts,
    likeliest_header,
)
from .text import Text, lines_of, too_long

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^"\r\n ])"?[,;\s]*$', re.IGNORECASE)
_JSON_BELOW = re.compile(r'\n(?:\[\s*+)?\{\s*+"')
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]++|"")*+(?:"(?=[,;\t|\r\n])|"?\Z)')
_MARK = "\ufeff"


def read_delimited(text: Text, is_header: IsHeader) -> Table:
    # The limit belongs to the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    blocks = text.blocks()
    lines = _first_lines(blocks)
    first = lines[:ROWS_SEARCHED_FOR_HEADER]
    declared = _DECLARED.match(first[0]) if first else None
    start, delimiters = (1, declared[1]) if declared else (0, _DELIMITERS)
    index, delimiter = (
        _accepted(first, start, delimiters, is_header)
        # Spaces come last, or a title that names the columns would pass for the header.
        or _accepted(first, start, " ", is_header)
        or _likeliest(first, start, delimiters, text.head)
    )
    body = _Body(lines[index:], blocks, delimiter, index + 1)
    if _has_row_names(first[index:], delimiter):
        body.header = ["", *body.header]
    table = Table(body.header, "csv")
    table.delimiter = delimiter
    return table.fill(body, ((n, line.split(delimiter)) for n, line in enumerate(first[:index], 1)))


def _has_row_names(lines: list[str], delimiter: str) -> bool:
    """R's `write.table` quotes a name for each row, and gives that column none."""
    if len(lines) < 2 or delimiter not in " \t" or not all(line.startswith('"') for line in lines):
        return False
    header, *rows = (_split([line.strip()], delimiter) for line in lines)
    return all(len(row) == len(header) + 1 for row in rows)


def _first_lines(blocks: Iterator[str]) -> list[str]:
    lines: list[str] = []
    size = 0
    for block in blocks:
        lines += lines_of(block if lines else block.lstrip(_MARK))
        size += len(block)
        if len(lines) >= ROWS_SEARCHED_FOR_HEADER or size > LONGEST_ROW // 8:
            break
    return lines


def _accepted(
    lines: list[str], start: int, delimiters: str, is_header: IsHeader
) -> tuple[int, str] | None:
    for index in range(start, len(lines)):
        splits = {d: _split(lines[index:], d) for d in delimiters}
        if fitting := [d for d, cells in splits.items() if accepts(is_header, cells)]:
            delimiter = max(fitting, key=lambda d: len(splits[d]))
            if delimiter != " " or _is_split_by_spaces(lines[index:]):
                return index, delimiter
    return None


def _is_split_by_spaces(lines: list[str]) -> bool:
    """Prose has spaces too, but not as many in each line."""
    widths = [len(_split([line.strip()], " ")) for line in lines if line.strip()]
    has_others = any(delimiter in lines[0] for delimiter in _DELIMITERS)
    is_regular = 2 * widths.count(widths[0]) > len(widths) or _has_row_names(lines, " ")
    return is_regular and not has_others


def _likeliest(lines: list[str], start: int, delimiters: str, head: str) -> tuple[int, str]:
    if "\0" in head:
        raise InvalidInputError("this is not a text file; save it as CSV, JSON Lines or xlsx")
    if _JSON_BELOW.search(head):
        raise InvalidInputError("this looks like JSON with other text above it; remove that text")
    lines = _without_quoted_breaks(lines)
    ways = {d: [_split([line], d) for line in lines[start:]] for d in delimiters + " "}
    delimiter = max(delimiters, key=lambda d: _regularity(ways[d]))
    if not any(_regularity(ways[delimiter])) and _regularity(ways[" "])[0] > 1:
        delimiter = " "
    return start + likeliest_header(ways[delimiter]), delimiter


def _without_quoted_breaks(lines: list[str]) -> list[str]:
    """Each row on its first line, with its other lines left empty. A cell's lines are no rows."""
    text = "".join(line.rstrip("\r\n") + "\n" for line in lines)
    text = _QUOTED.sub(lambda cell: "\0" * cell[0].count("\n") or cell[0], text)
    rows = text.split("\n")
    return [line for row in rows for line in (row.replace("\0", "x"), *[""] * row.count("\0"))]


def _regularity(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows have the commonest width above 1, and that width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _split(lines: list[str], delimiter: str) -> list[str]:
    try:
        return next(_reader(lines, delimiter))
    except csv.Error:
        return []


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


class _Body:
    """A block whose every line is one full row is split at once. Any other goes row by row."""

    def __init__(self, lines: list[str], blocks: Iterator[str], delimiter: str, line: int) -> None:
        self._waiting = deque(lines)
        self._blocks = blocks
        self._delimiter = delimiter
        self._line = line
        self._rows = self._one_by_one()
        self.header = next(self._rows)[1]

    def __iter__(self) -> Iterator[Row | Grid]:
        while True:
            while self._waiting:
                yield next(self._rows)
            if (block := next(self._blocks, None)) is None:
                return
            if grid := self._grid(block):
                self._line += len(grid.lines)
                yield grid
            else:
                self._waiting.extend(lines_of(block))

    def _grid(self, block: str) -> Grid | None:
        if "\r" in block:
            block = block.replace("\r\r\n", "\n").replace("\r\n", "\n")
        if not block.endswith("\n") or "\r" in block or _MARK in block or len(block) > LONGEST_ROW:
            return None
        if self._delimiter == " " and " \n" in block:
            return None
        count, column = self._as_spans(block) or self._as_rows(block)
        named = max(place for place, name in enumerate(self.header) if trim(name))
        if not count or any(any(column(place)) for place in range(named + 1, len(self.header))):
            return None
        return Grid(range(self._line, self._line + count), column)

    def _as_spans(self, text: str) -> tuple[int, Column] | None:
        width = len(self.header)
        # Between spaces, two delimiters are one.
        if not "\0" < self._delimiter < "\x7f" or self._delimiter == " ":
            return None
        block = Block(text, self._delimiter)
        return (block.lines, lambda k: Spans(block, k, width)) if block.is_grid(width) else None

    def _as_rows(self, text: str) -> tuple[int, Column]:
        """No lines, unless each is one full row."""
        # The empty line at the end is a row of its own, unless a quote is still open.
        *rows, last = _reader(text.split("\n"), self._delimiter)
        is_grid = (
            not last and len(rows) == text.count("\n") and {*map(len, rows)} == {len(self.header)}
        )
        return len(rows) * is_grid, lambda place: [row[place] for row in rows]

    def _one_by_one(self) -> Iterator[Row]:
        """`csv`'s strict mode refuses a space after a quote; its lax one lets a quote swallow rows.

        So read laxly, and check the quotes of any row that runs on past its first line.
        """
        mark = re.escape(self._delimiter)
        padding = "" if self._delimiter == " " else " *+"
        cell = rf' *+(?:"(?:[^"]++|"")*+"{padding}|(?!")[^{mark}\r\n]*+)'
        well_quoted = re.compile(rf"{cell}(?:{mark}{cell})*+[\r\n]*")
        taken: list[str] = []
        for cells in _reader(self._recorded(taken), self._delimiter):
            if len(taken) > 1 and not well_quoted.fullmatch("".join(taken)):
                raise InvalidInputError(
                    f"line {self._line}: a quote opens here and is not closed; "
                    'close it, and write a quote inside a cell as ""'
                )
            line, self._line = self._line, self._line + len(taken)
            taken.clear()
            # Spaces at the end of a line set off no cell.
            yield line, cells[:-1] if self._delimiter == " " and cells[-1:] == [""] else cells

    def _recorded(self, taken: list[str]) -> Iterator[str]:
        size = 0
        while True:
            if not self._waiting:
                self._waiting.extend(lines_of(next(self._blocks, "")))
            if not self._waiting:
                taken.append("")
                return
            text = self._waiting.popleft()
            size = size + len(text) if taken else len(text)
            if size > LONGEST_ROW:
                raise too_long(self._line)
            # Files that were joined have a byte-order mark at the start of each part.
            taken.append(text if taken else text.removeprefix(_MARK))
            yield taken[-1]
