"""What to tell someone whose table fits no layout."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...errors import InvalidInputError
from ...matrix.problem import KindName
from ...models.votes import Reading
from ...remedies import placeholder
from ..tables import Table, column_key
from ..tables.cells import fold, listed
from .guess import guess_flags
from .layouts import Layout
from .nested import paths_in, with_paths
from .recognition import TURK_PREFIXES, candidates, is_header, key_among

_WAYS = {
    "duel": "a duel's columns with {left}, {right} and {winner}",
    "arms": "the columns of arms with {option}, then {value} or else {count} and {sum}",
    "game": "a game's columns with {row} and {column}, then {value} or else {count} and {sum}",
}


class UnrecognisedError(InvalidInputError):
    """`guess` holds further fields of a `Reading` with which the table is likely to be read."""

    def __init__(self, table: Table, reading: Reading, kind: KindName | None) -> None:
        columns = [name for name in table.header if name]
        given = reading.model_dump(exclude_defaults=True)
        table = with_paths(table, paths_in(table))
        keys = set(map(column_key, table.header))
        self.guess: dict[str, Any] = {}
        for role, name in reading.named_columns().items():
            if key_among(keys, column_key(name)) not in keys:
                missing = table.no_column(name, role)
                super().__init__(missing.cause, missing.remedy)
                return
        if _lacks_a_header(table):
            super().__init__(
                f"the first row, {listed(columns)}, looks like data; add a header above it that "
                "names the columns, such as left, right and winner"
            )
            return
        guess = {
            flag: value for flag, value in guess_flags(table, kind).items() if flag not in given
        }
        if guess and is_header(keys, Reading.model_construct(**given | guess)):
            self.guess = guess
        ways = _WAYS[kind] if kind else ", or ".join(_WAYS.values())
        remedy = f"try {'{,}'.join(_placeholders(self.guess))}" if self.guess else f"name {ways}"
        super().__init__(
            _cause(columns, reading) + _closest(keys, reading, kind, self.guess), remedy
        )


def _placeholders(fields: Mapping[str, Any]) -> Iterator[str]:
    for name, value in fields.items():
        for each in value if isinstance(value, list) else [value]:
            yield placeholder(name, each)


def _cause(columns: list[str], reading: Reading) -> str:
    if "assignmentid" in map(column_key, columns):
        own = [name for name in columns if column_key(name).startswith(TURK_PREFIXES)]
        return f"this Mechanical Turk batch has the columns {listed(own or columns)}"
    fits = f"the layout {reading.layout} does not fit" if reading.layout else "no layout fits"
    return f"{fits} the columns {listed(columns)}"


def _closest(
    keys: set[str], reading: Reading, kind: KindName | None, guess: Mapping[str, Any]
) -> str:
    def lacking(layout: Layout) -> list[str]:
        return [key for key in layout.columns.values() if key_among(keys, key) not in keys]

    def distance(layout: Layout) -> tuple[int, int]:
        found = len(layout.columns) - len(lacking(layout))
        return -found - len(layout.columns.keys() & guess), len(lacking(layout))

    layouts = [layout for layout, _ in candidates(reading) if kind in (None, layout.kind)]
    if not layouts:
        roles = ", ".join(reading.named_columns())
        return f", and none takes the roles {roles} together" if roles else ""
    closest = min(layouts, key=distance)
    lacks = listed(lacking(closest))
    return f"; the closest is {closest.name}, which lacks {lacks}" if lacks else ""


def _lacks_a_header(table: Table) -> bool:
    """Its names come again as cells, and not only down the side as in a square."""
    rest = table.header[1:]
    cells = {fold(str(row.get(name))[:300]) for row in table.sample() for name in rest}
    names = {fold(name) for name in table.header if name}
    return table.format in ("csv", "xlsx") and 2 * len(names & cells) >= len(names)
