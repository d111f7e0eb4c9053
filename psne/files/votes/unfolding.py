"""Tables whose rows hold several comparisons each, unfolded to one for each."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from ...errors import InvalidInputError
from ...models.votes import Reading
from ..tables import Record, Table, column_key
from ..tables.cells import fold, is_blank, shown, text_of, trim
from .conditions import NO_VOTE
from .faults import NO_ANSWER
from .meanings import TOTALS

_NOTHING = NO_ANSWER | {"-", "–", "—", "x", "."}
_JOINED = "systems that are joined by '+' each have the rank of their cell"


class Unfolded(NamedTuple):
    """A table, how to read it, and the columns of the file that it draws on."""

    table: Table
    columns: Mapping[str, str]
    reading: Reading
    used: Sequence[str] = ()


Unfold = Callable[[Table, Mapping[str, str], Reading], Unfolded]


def every_pair(table: Table, columns: Mapping[str, str], reading: Reading) -> Unfolded:
    """WMT's older rankings have five systems in a row, and its newer ones join some with `+`."""
    numbers = (re.fullmatch(r"system(\d+)id", column_key(name)) for name in table.header)
    systems = [
        (table.column(found[0]) or "", rank)
        for found in numbers
        if found and (rank := table.column(f"system{found[1]}rank"))
    ]
    roles = [columns[role] for role in ("left", "left_rank", "right", "right_rank")]
    if len(systems) <= 2:
        systems = [(roles[0], roles[1]), (roles[2], roles[3])]
    are_joined = not reading.as_is and _are_joined(table, [name for name, _ in systems])
    if len(systems) == 2 and not are_joined:
        return Unfolded(table, columns, reading)

    def pairs(record: Record) -> Iterator[Record]:
        entries = []
        for name, rank in systems:
            cell = record.get(name)
            parts = _systems_in(cell) if are_joined else [cell]
            if len(parts) > 1 and _JOINED not in table.reshaped.notes:
                table.reshaped.notes.append(_JOINED)
            entries.append([(part, record.get(rank)) for part in parts])
        for ones, others in combinations(entries, 2):
            for one, other in product(ones, others):
                yield {**record, **dict(zip(roles, one + other, strict=True))}

    used = [name for system in systems for name in system]
    return Unfolded(table.unfolded(pairs), columns, reading, used)


def _systems_in(cell: object) -> list[object]:
    """Systems that gave the same output were ranked once, as `fern+reed`."""
    parts = [*map(trim, cell.split("+"))] if isinstance(cell, str) else []
    return [*parts] if parts and all(parts) else [cell]


def _are_joined(table: Table, names: Sequence[str]) -> bool:
    """A `+` is part of a name if `base+rag` meets `base`, or if its parts come nowhere else."""
    rows = [[(*map(str, _systems_in(row.get(name))),) for name in names] for row in table.sample()]
    cells = {cell for row in rows for cell in row}
    joined = [cell for cell in cells if len(cell) > 1]
    pairs = (pair for row in rows for pair in combinations(row, 2))
    if any(one != other and {*one} & {*other} for one, other in pairs):
        return False
    return not joined or any((part,) in cells for cell in joined for part in cell)


def is_square(table: Table) -> bool:
    """Whether the first column names the other columns, or most of them."""
    labels = {*map(fold, _labels_of(table))}
    rows = [fold(_label_of(table, record)) for record in table.sample()]
    rows = [row for row in rows if row not in TOTALS]
    return len(set(rows)) == len(rows) and len(labels & {*rows}) > max(1, len(rows) / 2)


def every_cell(table: Table, columns: Mapping[str, str], reading: Reading) -> Unfolded:
    """A cell of a square is how often its row beat its column."""
    labels = [table.column(label) or label for label in _labels_of(table)]
    labels = [own for own in labels if column_key(own) not in map(column_key, reading.ignore)]
    spellings = {fold(label): label for label in labels}

    def cells(record: Record) -> Iterator[Record]:
        row = _label_of(table, record)
        if fold(row) in TOTALS:
            return
        if fold(row) not in spellings:
            raise InvalidInputError(
                f"this square has the row {shown(row)}, but no such column; name the two alike"
            )
        for label in labels:
            wins = None if fold(text_of(record.get(label))) in _NOTHING else record[label]
            if fold(label) != fold(row):
                skip = "there are no samples" * (wins is None)
                yield {
                    "winner": spellings[fold(row)],
                    "loser": label,
                    "weight": wins,
                    NO_VOTE: skip,
                }
            elif text_of(wins).strip("0.,+Ee "):
                raise InvalidInputError(
                    f"{shown(row)} has {shown(text_of(wins))} against itself, so this is no square "
                    "of wins; give counts of wins, or for a game a row for each cell"
                )

    roles = {role: role for role in ("winner", "loser", "weight")}
    return Unfolded(table.unfolded(cells), roles, reading, [table.header[0], *labels])


def _labels_of(table: Table) -> list[str]:
    return [name for name in table.header[1:] if name and fold(name) not in TOTALS]


def _label_of(table: Table, record: Record) -> str:
    cell = record.get(table.header[0])
    return "" if is_blank(cell) or isinstance(cell, list | dict) else trim(text_of(cell))
