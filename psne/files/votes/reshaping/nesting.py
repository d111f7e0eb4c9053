"""JSON whose rows are a list inside a record, or whose columns are inside objects."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from ...tables import Record, Table, column_key
from ...tables.cells import shown
from ...tables.table import ROWS_SEARCHED_FOR_HEADER, IsHeader, table_of_mappings

_DEEPEST = 4


def unnested(table: Table, is_header: IsHeader) -> Table | None:
    """A list in every record may be a conversation, so its rows must fit a layout.

    A file that is one document has no rows but those inside it, whether they fit or not.
    """
    if table.format not in ("json", "dicts"):
        return None
    first = table.sample()
    paths = [*_paths_to_rows(first, ())]
    fitting = [path for path in paths if is_header(_keys_along(first, path))]
    if fitting:
        paths = [path for path in fitting if len(path) == min(map(len, fitting))]
    elif len(first) == 1:
        paths = [path for path in paths if len(path) == max(map(len, paths))]
    else:
        paths = []
    if len(paths) > 1 and fitting:
        lists = " and ".join(shown(".".join(path)) for path in paths[:2])
        raise table.error(1, f"both {lists} hold rows", "save one as a file of its own")
    if len(paths) == 1:
        rows = (row for _, record in table for row in _rows(record, paths[0]))
        note = f"a row for each entry of {shown('.'.join(paths[0]))}"
    elif not paths and _has_objects_alike(first[0]):
        rows = (_flat(record) for _, record in table)
        note = "a column for each key inside an object"
    else:
        return None
    # Rows are numbered afresh, since a whole document may stand on one line.
    long = table_of_mappings(enumerate(rows, 1), table.format, "row")
    long.reshaped.notes.append(note)
    return long


def _paths_to_rows(records: Sequence[Record], path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    if len(path) == _DEEPEST:
        return
    for key in dict.fromkeys(key for record in records for key in record):
        cells = [record.get(key) for record in records]
        inner = [*islice((e for cell in cells for e in _entries(cell)), ROWS_SEARCHED_FOR_HEADER)]
        if inner and any(isinstance(cell, list) for cell in cells):
            yield (*path, key)
        yield from _paths_to_rows(inner, (*path, key))


def _keys_along(records: Sequence[Record], path: Sequence[str]) -> set[str]:
    rows = (row for record in records for row in _rows(record, path))
    return {column_key(str(key)) for row in islice(rows, ROWS_SEARCHED_FOR_HEADER) for key in row}


def _rows(record: Record, path: Sequence[str]) -> Iterator[Record]:
    """Each row keeps the plain cells of the records that it is inside."""
    if not path:
        yield record
        return
    outer = {key: cell for key, cell in record.items() if not isinstance(cell, list | Mapping)}
    for entry in _entries(record.get(path[0])):
        yield from ({**outer, **row} for row in _rows(entry, path[1:]))


def _entries(cell: object) -> list[Record]:
    return [each for each in (cell if isinstance(cell, list) else [cell]) if isinstance(each, dict)]


def _has_objects_alike(record: Record) -> bool:
    """Whether two objects hold numbers under the same keys, as the totals of two arms do."""
    shapes = [
        frozenset(cell)
        for cell in record.values()
        if isinstance(cell, dict) and len(cell) > 1
        if all(isinstance(each, int | float) for each in cell.values())
    ]
    return len({*shapes}) < len(shapes)


def _flat(record: Record) -> Record:
    flat: dict[str, object] = {}
    for key, cell in record.items():
        flat |= {f"{key}.{k}": cell[k] for k in cell} if isinstance(cell, dict) else {key: cell}
    return flat
