"""Turns a wide table into one with a row for each vote or arm, which a layout then reads.

A table that fits a layout as it stands is never reshaped. Each reshaping returns None for a table
that is not of its shape, and notes in the new table's `reshaped` what it did.
"""

from ....models.votes import Reading
from ...tables import Table, column_key
from ..recognition import is_header
from ..unfolding import is_square
from .arm_columns import by_arm_columns
from .arm_sheets import by_arm_sheets, check_only_sheet
from .header_rows import join_header_rows
from .nesting import unnested
from .pair_cells import by_pair_cells
from .questions import by_questions
from .squares import with_row_names

__all__ = ["long_form"]


def long_form(table: Table, reading: Reading) -> Table:
    if reading.as_is or _fits(table, reading):
        return table
    for sheet in table.sheets.values() or [table]:
        join_header_rows(sheet)
    if not table.sample() or is_square(table):
        return table
    table = unnested(table, lambda keys: is_header(keys, reading)) or table
    if _fits(table, reading):
        return table
    for reshape in (with_row_names, by_questions, by_pair_cells, by_arm_columns):
        if long := reshape(table, reading):
            check_only_sheet(table, long)
            return long
    return by_arm_sheets(table, reading) or table


def _fits(table: Table, reading: Reading) -> bool:
    return not reading.arm and is_header({*map(column_key, filter(None, table.header))}, reading)
