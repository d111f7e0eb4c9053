"""A header and its records, whatever the format."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, compress, islice
from typing import Any, Literal, NamedTuple

from ...errors import InvalidInputError, PsneError
from ...remedies import literal, placeholder
from .cells import column_key, hashable, is_blank, listed, shown, text_of, trim
from .spans import Spans

LONGEST_ROW = 4_000_000
MOST_COLUMNS = 16_384
ROWS_SEARCHED_FOR_HEADER = 100
_MOST_LINES_KEPT = 5
SAMPLED_ROWS = 50
_ROWS_IN_A_BATCH = 1024
_CHARACTERS_IN_A_BATCH = 1 << 20

Record = Mapping[str, Any]
Row = tuple[int, Sequence[Any]]
Column = Callable[[int], Sequence[Any]]
IsHeader = Callable[[Set[str]], bool]
Format = Literal["csv", "json", "xlsx", "parquet", "frame", "dicts"]


class Grid(NamedTuple):
    """Rows as wide as the header. `column` gives the cells at one place in all of them."""

    lines: Sequence[int]
    column: Column


class Batch(NamedTuple):
    """Some columns of some rows. Every cell can be a key of a dict."""

    lines: Sequence[int]
    columns: list[Sequence[Any]]


class NoHeaderError(InvalidInputError):
    """No row has the wanted columns. `columns` are those of the likeliest header."""

    def __init__(self, header: Iterable[str] = ()) -> None:
        self.columns = [name for name in header if name]
        super().__init__(
            f"the columns that are needed are not among {listed(self.columns)}; check the header"
            if self.columns
            else "the file has no rows"
        )


class Omissions:
    """Counts the rows that are left out, by reason, and keeps the first lines of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.lines: defaultdict[str, list[int]] = defaultdict(list)

    def add(self, reason: str, line: int) -> None:
        self.counts[reason] += 1
        if self.counts[reason] <= _MOST_LINES_KEPT:
            self.lines[reason].append(line)


@dataclass(slots=True)
class Reshaped:
    """`notes` say how a table was made from the file's, and `implied` are the flags that read it.

    A `refusal` says which flags it still needs. `other_way` is a remedy for a table that was left
    as it is, though it may be wide.
    """

    notes: list[str] = field(default_factory=list)
    implied: dict[str, str] = field(default_factory=dict)
    refusal: InvalidInputError | None = None
    other_way: str = ""


class Table:
    """Read it once: iterate for each (line, record), or take its `batches`.

    A record maps names in `header` to untrimmed cells. It may lack a column, and a cell need not
    be text: use `text_of(record.get(name))`. `late` has the line of each JSON key that first came
    after the header was taken. `sheets` has the tables of a workbook in which no header was the
    wanted one, by title.
    """

    def __init__(self, names: Iterable[object], format: Format, unit: str = "line") -> None:
        self.format = format
        self.unit = unit
        self.header_line = 1
        self.delimiter: str | None = None
        self.ignored = Omissions()
        self.late: dict[str, int] = {}
        self._parts: Iterator[tuple[int, Record] | Grid] = iter(())
        self._sample: list[Record] | None = None
        self.sheets: Mapping[str, Table] = {}
        self.row_above: Sequence[Any] = ()
        self.reshaped = Reshaped()
        self._rows: Iterator[Row | Grid] = iter(())
        self._peeked: list[Row | Grid] = []
        self._name_columns(names)

    def _name_columns(self, names: Iterable[object]) -> None:
        self.header = names_of(names)
        self._keys = [column_key(name) for name in self.header]
        self._spellings = {name.lower() for name in (*self.header, *self._keys) if name}
        named = [index for index, name in enumerate(self.header) if name]
        if not named:
            raise NoHeaderError
        if len(self.header) > MOST_COLUMNS:
            raise InvalidInputError(f"there are over {MOST_COLUMNS:,} columns; remove some")
        # Trailing delimiters in the header make no room for a cell that has spilled over.
        self._start, self._width = named[0], named[-1] + 1

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        for part in self._parts:
            yield from self._records_in(part)

    def batches(self, names: Sequence[str]) -> Iterator[Batch]:
        """These columns alone. The rows before a fault come before its error."""
        lines: list[int] = []
        rows: list[list[Any]] = []
        size = 0
        try:
            for part in self._parts:
                if not isinstance(part, Grid):
                    lines.append(part[0])
                    rows.append(row := [*map(part[1].get, names)])
                    size += sum(map(_weight, row))
                    if len(rows) < _ROWS_IN_A_BATCH and size < _CHARACTERS_IN_A_BATCH:
                        continue
                if rows:
                    yield _batch_of(lines, rows)
                    lines, rows, size = [], [], 0
                if isinstance(part, Grid):
                    yield self._batch_in(part, names)
        except InvalidInputError:
            if rows:
                yield _batch_of(lines, rows)
            raise
        if rows:
            yield _batch_of(lines, rows)

    def sample(self) -> list[Record]:
        """The first records. Reading the table still gives them, and any error among them."""
        if self._sample is not None:
            return self._sample
        first: list[tuple[int, Record]] = []
        try:
            while len(first) < SAMPLED_ROWS and (part := next(self._parts, None)):
                first.extend(self._records_in(part))
        except InvalidInputError as error:
            self._parts = _raising(error)
        self._parts = chain(first, self._parts)
        self._sample = [record for _, record in first[:SAMPLED_ROWS]]
        return self._sample

    def column(self, name: str) -> str | None:
        """The header's spelling of a name, in any case and spacing. Two such are refused."""
        wanted = column_key(name)
        found = [own for own, key in zip(self.header, self._keys, strict=True) if key == wanted]
        if len(found) > 1:
            raise InvalidInputError(
                f"the header has {shown(name)} more than once ({listed(found)}); "
                "rename or remove all but one"
            )
        return found[0] if found else None

    def error(self, line: int, problem: object, remedy: str | None = None) -> InvalidInputError:
        error = problem if isinstance(problem, PsneError) else PsneError(str(problem), remedy)
        return error.at(f"{self.unit} {line}")

    def no_column(self, name: str, role: str) -> InvalidInputError:
        remedy = f"give {placeholder(role)} one of {literal(listed(filter(None, self.header)))}"
        return InvalidInputError(f"there is no column {shown(name)}", remedy)

    def unfolded(
        self, unfold: Callable[[Record], Iterable[Record]], more: Sequence[str] = ()
    ) -> "Table":
        """A table with the records that each of these unfolds to, and `more` columns."""

        def records() -> Iterator[tuple[int, Record]]:
            for line, record in self:
                try:
                    yield from ((line, each) for each in unfold(record))
                except InvalidInputError as error:
                    raise self.error(line, error) from None

        table = copy(self)
        table.header, table._keys = (*self.header, *more), [*self._keys, *map(column_key, more)]
        table._parts, table._sample = records(), None
        return table

    def recast(
        self, header: Iterable[str], records: Iterator[tuple[int, Record]], note: str
    ) -> "Table":
        """A table of these records, which are drawn from this table as the `note` says."""
        table = copy(self)
        table._name_columns(header)
        table._parts, table._sample = records, None
        table.reshaped = Reshaped([*self.reshaped.notes, note])
        return table

    def peek(self) -> Sequence[Any]:
        """The cells of the row under the header, by place. Call it before anything is read."""
        self._peeked = self._peeked or [*islice(self._rows, 1)]
        return next((row[1] for row in self._peeked if not isinstance(row, Grid)), ())

    def rename(self, names: Iterable[str], *, drops_first_row: bool = False) -> None:
        """Gives the columns other names. Call it before anything is read."""
        self._name_columns(names)
        if drops_first_row and self.peek():
            self._peeked.clear()
            self.header_line += 1

    def fill(self, rows: Iterable[Row | Grid], above: Iterable[Row] = ()) -> "Table":
        """Take rows of cells, which are in the header's order."""
        for line, cells in above:
            self.ignored.add("empty" if all(map(is_blank, cells)) else "above the header", line)
            self.header_line, self.row_above = line + 1, cells
        self._rows = iter(rows)
        self._parts = self._of_rows(self._unread_rows())
        return self

    def _unread_rows(self) -> Iterator[Row | Grid]:
        yield from self._peeked
        yield from self._rows

    def fill_with_mappings(self, records: Iterable[tuple[int, Mapping[Any, Any]]]) -> "Table":
        self._parts = self._of_mappings(records)
        return self

    def _of_rows(self, rows: Iterable[Row | Grid]) -> Iterator[tuple[int, Record] | Grid]:
        for row in rows:
            if isinstance(row, Grid):
                yield row
            elif self._holds_data(*row):
                record = dict(zip(self.header, row[1], strict=False))
                if self._start:  # of the columns without a name, the first may name the rows
                    record[""] = row[1][0]
                yield row[0], record

    def _records_in(self, part: tuple[int, Record] | Grid) -> Iterator[Any]:
        if not isinstance(part, Grid):
            return iter((part,))
        rows = zip(*map(part.column, range(len(self.header))), strict=True)
        return self._of_rows(zip(part.lines, rows, strict=True))

    def _batch_in(self, grid: Grid, names: Sequence[str]) -> Batch:
        column, lines = cache(grid.column), grid.lines
        places = {name: place for place, name in enumerate(self.header)}
        columns = [column(places[n]) if n in places else [None] * len(lines) for n in names]
        if self.format != "csv":
            return Batch(lines, [hashable([*each]) for each in columns])
        # An empty row, or the header again, shows in any one column.
        cells = columns[0].distinct() if isinstance(columns[0], Spans) else set(columns[0])
        firsts = ((cell, trim(cell or "").lower()) for cell in cells)
        odd = {cell for cell, text in firsts if not text or text in self._spellings}
        if not odd:
            return Batch(lines, columns)
        rows = zip(*map(column, range(len(self.header))), strict=True)
        kept = [
            cell not in odd or self._holds_data(line, cells)
            for cell, line, cells in zip(columns[0], lines, rows, strict=True)
        ]
        return Batch([*compress(lines, kept)], [[*compress(each, kept)] for each in columns])

    def _holds_data(self, line: int, cells: Sequence[Any]) -> bool:
        cell = cells[self._start] if len(cells) > self._start else None
        first = trim(cell).lower() if isinstance(cell, str) else None
        if not first and all(map(is_blank, cells)):
            self.ignored.add("empty", line)
            return False
        if first in self._spellings and self._repeats_header(line, cells):
            self.ignored.add("the header again", line)
            return False
        if self.delimiter and len(cells) != self._width:
            if line == self.header_line + 1 and _is_labelled_total(cells, self._width):
                self.ignored.add("a total", line)
                return False
            self._check_width(line, cells, self.delimiter)
        return True

    def _check_width(self, line: int, cells: Sequence[Any], delimiter: str) -> None:
        if not all(map(is_blank, cells[self._width :])):
            remedy = f"put quotes round any cell that holds {delimiter!r}"
        elif delimiter == " " and len(cells) < self._width:
            remedy = "between spaces an empty cell cannot be seen, so write NA in it"
        else:
            return
        raise self.error(
            line, f"this row has {len(cells)} cells, but the header names {self._width}; {remedy}"
        )

    def _repeats_header(self, line: int, cells: Sequence[Any]) -> bool:
        keys = [column_key(cell) for cell in cells if isinstance(cell, str) and trim(cell)]
        own = [key for key in self._keys if key]
        if keys != own and sorted(keys) == sorted(own):
            raise self.error(
                line, "the header comes again in another order; keep to one order of columns"
            )
        return keys == own

    def _of_mappings(
        self, records: Iterable[tuple[int, Mapping[Any, Any]]]
    ) -> Iterator[tuple[int, Record]]:
        known = set(self.header)
        spelling = dict(zip(self._keys, self.header, strict=True))
        for line, record in records:
            if not record:
                self.ignored.add("empty", line)
            elif known.issuperset(record):
                yield line, record
            else:
                names = (trim(str(name)) for name in record)
                spelled = [n if n in known else spelling.get(column_key(n), n) for n in names]
                if len(self.late) < MOST_COLUMNS:
                    self.late.update((n, line) for n in {*spelled} - known - self.late.keys())
                yield line, dict(zip(spelled, record.values(), strict=True))


def _is_labelled_total(cells: Sequence[Any], width: int) -> bool:
    """Google Analytics starts with a row of only numbers, and labels it in one cell too many."""
    texts = names_of(cells)
    if texts[0] or len(texts) <= width or any(texts[width + 1 :]):
        return False
    has_letters = [any(map(str.isalpha, text)) for text in texts]
    return has_letters[width] and any(texts[:width]) and not any(has_letters[:width])


def _weight(cell: object) -> int:
    """Roughly its characters. A list or an object may hold a whole conversation."""
    return len(cell) if isinstance(cell, str) else 10_000 * isinstance(cell, list | dict)


def _batch_of(lines: list[int], rows: list[list[Any]]) -> Batch:
    return Batch(lines, [hashable(list(column)) for column in zip(*rows, strict=True)])


def _raising(error: Exception) -> Iterator[Any]:
    yield from ()
    raise error


def names_of(cells: Iterable[object]) -> tuple[str, ...]:
    return tuple(trim(text_of(cell)) for cell in cells)


def accepts(is_header: IsHeader, cells: Iterable[object]) -> bool:
    keys = {column_key(name) for name in names_of(cells) if name}
    return bool(keys) and is_header(keys)


def likeliest_header(rows: Sequence[Sequence[Any]]) -> int:
    """The first row that is about as full as most. A title is much emptier."""
    sizes = {k: sum(not is_blank(cell) for cell in row) for k, row in enumerate(rows)}
    sizes = {k: size for k, size in sizes.items() if size}
    if not sizes:
        raise NoHeaderError
    usual = sorted(sizes.values())[len(sizes) // 2]
    return next((k for k, size in sizes.items() if size >= 2 and size > usual * 0.6), min(sizes))


def table_of_mappings(
    records: Iterable[tuple[int, Mapping[Any, Any]]],
    format: Format,
    unit: str,
    may_look_further: Callable[[], bool] = lambda: True,
) -> Table:
    """The header is every name in the first records, since any of them may leave some out."""
    records = iter(records)
    first = []
    names: list[str] = []
    keys: set[str] = set()
    for line, record in islice(records, ROWS_SEARCHED_FOR_HEADER):
        first.append((line, record))
        new = [trim(str(name)) for name in record if column_key(str(name)) not in keys]
        names += new
        keys.update(map(column_key, new))
        if not may_look_further():
            break
    return Table(names, format, unit).fill_with_mappings(chain(first, records))
