"""A row for each query, with empty columns for its outcome."""

from collections.abc import Iterator, Sequence

from ..items import Content
from ..messages import Query
from ..tables.writing import Cell, csv_lines

DUEL_COUNTS = ("left_wins", "ties", "right_wins")
SUMS = ("count", "sum", "sum_of_squares")


def answer_columns(queries: Sequence[Query], *, in_bulk: bool) -> tuple[str, ...]:
    """With items, a query holds one sample however many were wanted."""
    first = queries[0]
    if in_bulk and not first.item:
        return SUMS if first.left is None else DUEL_COUNTS
    return ("value",) if first.left is None else ("winner",)


def query_lines(queries: Sequence[Query], columns: tuple[str, ...]) -> Iterator[bytes]:
    """Spreadsheets need a byte-order mark to know UTF-8. It trips scripts, so ASCII has none."""
    rows = [_cells(query, columns) for query in queries]
    header = list(rows[-1])
    if not all(str(cell).isascii() for row in rows for cell in row.values()):
        yield "\ufeff".encode()
    for line in csv_lines(header, (map(row.get, header) for row in rows)):
        yield line.encode()


def _cells(query: Query, columns: tuple[str, ...]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"query_id": query.id}
    cells |= query.model_dump(include={"left", "right", "row", "column", "option"})
    if item := query.item:
        shown = {"left_content": item.left, "right_content": item.right, "content": item.option}
        cells |= {"item": item.id, "prompt": _text(item.prompt)}
        cells |= {name: _text(content) for name, content in shown.items() if content}
    if columns in (DUEL_COUNTS, SUMS):
        cells["samples"] = query.samples
    cells |= dict.fromkeys((*columns, "rater"))
    return cells | {"expires_at": f"{query.expires_at:%Y-%m-%dT%H:%M:%SZ}"}


def _text(content: Content) -> str:
    return content.text or content.markdown or content.image or content.audio or ""
