"""A workbook with a sheet for each arm."""

import heapq
from collections.abc import Iterator

from ....calendar import day_of
from ....errors import InvalidInputError
from ....models.votes import Reading
from ....remedies import placeholder
from ...tables import Record, Table, column_key
from ...tables.cells import fold, listed, shown
from ..conditions import is_index
from ..names import PERIODS
from .arms import Arms, arms_table, without_total
from .samples import Sample, samples_of


def by_arm_sheets(table: Table, reading: Reading) -> Table | None:
    """The sheets that have one header, and cover the same days, are the arms."""
    if reading.named_columns().keys() & {"left", "winner", "row"}:
        return None
    sheets = _chosen(table, reading) if reading.arm else _largest_group(table)
    if len(sheets) < 2:
        return None
    first = next(iter(sheets.values()))
    samples = {
        title: {column_key(own.name): own for own in samples_of(sheet, reading)}
        for title, sheet in sheets.items()
    }
    columns = next(iter(samples.values()))
    if not reading.arm and not _are_arms([*samples.values()]):
        flags = "{,}".join(placeholder("arm", title) for title in sheets)
        table.reshaped.other_way = f"if each sheet is an arm, give {flags}"
        return None
    keys = [key for key, own in columns.items() if _is_measure(first, own, reading)]
    if not keys:
        return None
    arms: Arms = {t: {columns[key].name: own[key] for key in keys} for t, own in samples.items()}
    arms = arms if reading.arm else without_total(arms)
    names = [name for name in first.header if name]

    def rows(title: str) -> Iterator[tuple[int, str, Record]]:
        sheet = sheets[title]
        spelt = {name: sheet.column(name) or name for name in names}
        for line, record in sheet:
            yield line, title, {name: record.get(own) for name, own in spelt.items()}

    # Imports rely on lines that never fall, so the sheets are read side by side.
    merged = heapq.merge(*map(rows, arms), key=lambda row: row[0])
    shared = [name for name in names if column_key(name) not in keys]
    long = arms_table(first, reading, arms, shared, merged, "their sheets")
    if unread := [title for title in table.sheets if title not in arms]:
        long.reshaped.notes.append(f"sheets that were not read: {listed(unread)}")
    return long


def check_only_sheet(table: Table, long: Table) -> None:
    """A wide sheet may be one month of several, and must not pass for the whole workbook."""
    if len(alike := _alike(table, table)) > 1:
        raise InvalidInputError(
            f"several sheets have such a header ({listed(alike)})",
            "choose one with {sheet}, or put their rows in one sheet",
        )
    if len(table.sheets) > 1:
        long.reshaped.notes += [f"only the sheet {shown(title)} was read" for title in alike]


def _alike(book: Table, sheet: Table) -> dict[str, Table]:
    def keys(own: Table) -> set[str]:
        return {*map(column_key, own.header)} - {""}

    return {t: own for t, own in book.sheets.items() if keys(own) == keys(sheet) and own.sample()}


def _largest_group(book: Table) -> dict[str, Table]:
    return max((_alike(book, sheet) for sheet in book.sheets.values()), key=len, default={})


def _chosen(book: Table, reading: Reading) -> dict[str, Table]:
    wanted = {*map(fold, reading.arm)}
    sheets = {title: own for title, own in book.sheets.items() if fold(title) in wanted}
    are_alike = all(sheets.keys() <= _alike(book, own).keys() for own in sheets.values())
    if len(sheets) == 1 or not are_alike:
        raise InvalidInputError(
            f"{listed(sheets)} are not two or more sheets with the same columns",
            "give {arm} once for each arm's sheet, and name their columns alike",
        )
    return sheets


def _are_arms(sheets: list[dict[str, Sample]]) -> bool:
    """Sheets of other days are months, and a label that varies in a sheet may be its options."""
    columns = [(key, own) for sheet in sheets for key, own in sheet.items() if key not in PERIODS]
    if any(own.is_label and len({*own.filled}) > 1 for _, own in columns):
        return False
    for key, own in sheets[0].items():
        if own.is_dated or key in PERIODS:
            days = [{*map(day_of, sheet[key].filled)} for sheet in sheets]
            return all(2 * len(days[0] & each) > min(len(days[0]), len(each)) for each in days)
    return True


def _is_measure(sheet: Table, column: Sample, reading: Reading) -> bool:
    periods = {*PERIODS, column_key(reading.period or "")}
    is_moment = column.is_dated or column_key(column.name) in periods
    return column.is_numeric and not (is_moment or is_index(sheet, column.name))
