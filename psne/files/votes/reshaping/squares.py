"""A square of wins that names its options only along the top."""

from collections.abc import Iterator

from ....models.votes import Reading
from ...tables import Record, Table
from ...tables.table import SAMPLED_ROWS
from .samples import Sample, unused_name

_REMEDY = "name its rows in a first column"


def with_row_names(table: Table, reading: Reading) -> Table | None:
    """It is known by having as many rows as columns, all of numbers, and an empty diagonal."""
    names = [name for name in table.header if name]
    size = len(table.sample())
    if reading.named_columns() or reading.arm or not 1 < size == min(len(names), SAMPLED_ROWS):
        return None
    columns = [Sample(table, name, reading) for name in names]
    if any(columns[k].numbers[k] for k in range(size)) or not any(c.known for c in columns):
        return None
    if any(text for k, c in enumerate(columns) for text in _texts_off_the_diagonal(c, k)):
        return None
    corner = unused_name("row", names)

    def records() -> Iterator[tuple[int, Record]]:
        left, line = iter(names), table.header_line
        for line, record in table:
            if (name := next(left, None)) is None:
                raise table.error(line, "this square has more rows than columns", _REMEDY)
            yield line, {**record, corner: name}
        if next(left, None):
            raise table.error(line, "this square has fewer rows than columns", _REMEDY)

    return table.recast([corner, *names], records(), "the rows are named in the columns' order")


def _texts_off_the_diagonal(column: Sample, place: int) -> list[str]:
    cells = enumerate(zip(column.texts, column.numbers, strict=True))
    return [text for k, (text, number) in cells if number is None and k != place]
