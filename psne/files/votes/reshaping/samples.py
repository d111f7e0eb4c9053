"""What the first cells of a column hold. Every reshaping judges a table by these."""

import re
from collections.abc import Iterable

from ....calendar import is_date
from ....models.votes import Reading
from ...tables import Table, column_key
from ...tables.cells import ERRORS, fold, is_missing, text_of, trim
from ..faults import NO_ANSWER
from ..numbers import Numbers

NOTHING = NO_ANSWER | {"-", "–", "—", *map(fold, ERRORS)}
_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


class Sample:
    """`texts` and `numbers` have an entry for each row, which is "" or None where it has none."""

    def __init__(self, table: Table, name: str, reading: Reading) -> None:
        self.name = name
        texts = (plain_text(record.get(name)) for record in table.sample())
        self.texts = ["" if fold(text) in NOTHING else text for text in texts]
        self.filled = [*filter(None, self.texts)]
        numbers = Numbers(table, reading.decimal)
        # Between semicolons 1.234 is likelier a count. The reader still asks, if nothing shows it.
        has_thousands = table.delimiter == ";" and not reading.decimal
        self.numbers = [
            numbers.glance(
                text.replace(".", "")
                if has_thousands and _DOTTED_THOUSANDS.fullmatch(text)
                else text
            )
            for text in self.texts
        ]
        self.known = [number for number in self.numbers if number is not None]

    @property
    def is_numeric(self) -> bool:
        return 2 * len(self.known) > len(self.filled)

    @property
    def is_dated(self) -> bool:
        return 2 * sum(map(is_date, self.filled)) > len(self.filled)

    @property
    def is_label(self) -> bool:
        """Whether most rows have a text here, which is no number and no date."""
        return 2 * len(self.filled) > len(self.texts) and not (self.is_numeric or self.is_dated)

    @property
    def is_distinct(self) -> bool:
        return len({*self.filled}) == len(self.filled)


def samples_of(table: Table, reading: Reading) -> list[Sample]:
    """A sample of each named column that is not ignored."""
    ignored = {"", *map(column_key, reading.ignore)}
    return [Sample(table, n, reading) for n in table.header if column_key(n) not in ignored]


def plain_text(cell: object) -> str:
    if isinstance(cell, str | int | float) or is_missing(cell):
        return trim(text_of(cell))
    return str(cell)


def unused_name(name: str, taken: Iterable[str]) -> str:
    """A name for a new column, which none of the file's own columns has."""
    keys = {*map(column_key, taken)}
    while column_key(name) in keys:
        name += "'"
    return name
