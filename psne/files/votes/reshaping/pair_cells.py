"""Both options in one cell, as in `fern,moss` or `fern vs moss`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from ....errors import InvalidInputError
from ....models.votes import Reading
from ....remedies import placeholder
from ...tables import Record, Table, column_key
from ...tables.cells import fold, listed, shown, trim
from .samples import Sample, plain_text, samples_of, unused_name

_MARKS = (",", ";", "|", "/", ":", "+", "&", "_vs_", "–", "-", "_")
_WORD_BETWEEN = re.compile(r"(?=(\s\S+\s))")


def by_pair_cells(table: Table, reading: Reading) -> Table | None:
    """The cell is known by another column that holds one of its two parts, or by `winner`."""
    if reading.arm or reading.named_columns().keys() & {"option", "row", "loser"}:
        return None
    columns = [column for column in samples_of(table, reading) if column.filled]
    columns = [column for column in columns if not (column.is_numeric or column.is_dated)]
    found = [
        (column, mark, winners)
        for column in columns
        if (mark := _mark_in(table, column))
        and (winners := _winners(_pairs(table, column, mark), column, columns, reading))
    ]
    if len(found) != 1:
        return None
    [(column, mark, winners)] = found
    name = table.column(column.name) or column.name
    left, right = (unused_name(side, table.header) for side in ("left", "right"))

    def records() -> Iterator[tuple[int, Record]]:
        for line, record in table:
            parts = _parts(record.get(name), mark)
            if any(parts) and len(parts) != 2:
                cause = f"{shown(plain_text(record[name]))} is not two options"
                raise table.error(line, cause, "write it as the other rows are")
            yield line, {**record, **dict(zip((left, right), parts, strict=False))}

    header = [left, right, *(own for own in table.header if own != name)]
    long = table.recast(header, records(), f"{shown(name)} was split into its two options")
    long.reshaped.implied |= {"left": left, "right": right}
    if len(winners) == 1:
        long.reshaped.implied["winner"] = winners[0]
    else:
        long.reshaped.refusal = InvalidInputError(
            f"several columns name a winner ({listed(winners)})",
            f"choose one, as with {placeholder('winner', winners[0])}",
        )
    return long


def _mark_in(table: Table, column: Sample) -> str | None:
    """What stands between two parts in most cells: a word, or else a mark."""
    for mark in (*_WORD_BETWEEN.findall(column.filled[0][:400]), *_MARKS):
        if 5 * sum(map(bool, _pairs(table, column, mark))) > 4 * len(column.filled):
            return str(mark)
    return None


def _pairs(table: Table, column: Sample, mark: str) -> list[list[str]]:
    rows = (_parts(record.get(column.name), mark) for record in table.sample())
    return [[*map(fold, parts)] if len(parts) == 2 and all(parts) else [] for parts in rows]


def _parts(cell: object, mark: str) -> list[str]:
    if isinstance(cell, str) and trim(cell).startswith("["):
        with suppress(ValueError, RecursionError):
            # Python writes a list with single quotes.
            cell = json.loads(cell if '"' in cell else cell.replace("'", '"'))
    parts = cell if isinstance(cell, list) else plain_text(cell).split(mark)
    return ["" if isinstance(part, list | dict) else plain_text(part) for part in parts]


def _winners(
    pairs: list[list[str]], own: Sample, columns: list[Sample], reading: Reading
) -> list[str]:
    """In `brand/us` beside `us`, the parts are of two kinds, and the same one is always named."""
    firsts, seconds = ({pair[side] for pair in pairs if pair} for side in (0, 1))
    winners = []
    for column in columns:
        answers = zip(pairs, map(fold, column.texts), strict=True)
        sides = [pair.index(answer) for pair, answer in answers if answer in pair]
        is_asked_for = column_key(column.name) == column_key(reading.winner or "")
        if 2 * len(sides) > len(column.filled) and (len({*sides}) == 2 or is_asked_for):
            winners.append(column.name)
    if reading.winner and column_key(reading.winner) != column_key(own.name):
        return [reading.winner] * bool(winners or firsts & seconds)
    return winners
