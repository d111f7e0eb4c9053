"""One reader for each shape of row. A reader turns a record into two labels and a result."""

import math
from collections.abc import Callable, Mapping

from ..tables import Record, Table
from ..tables.cells import fold, shown, text_of, trim
from ..tables.writing import unguard
from .faults import NO_ANSWER, InvalidCellError, NoVoteError
from .labels import Labels, checked
from .model import Duels, Reading, Values
from .numbers import Numbers, invalid_number
from .winners import LEFT, RIGHT, TIE, Winners

_MARKED = {
    **dict.fromkeys(("1", "1.0", "1,0", "1.00", "1,00", "true", "yes"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "0.00", "0,00", "false", "no"), False),
}


class RowReader:
    """`columns` maps each role, such as `left`, to its column."""

    def __init__(
        self, table: Table, columns: Mapping[str, str], reading: Reading, words: tuple[str, ...]
    ) -> None:
        self.numbers = Numbers(table, reading.decimal)
        self._columns = columns
        self._exact: Callable[[str], str] | None = None
        if "id" in columns:
            self._exact = str if table.format in ("json", "dicts") else unguard

    def read(self, record: Record, line: int) -> tuple[str, str | None, Duels | Values]:
        raise NotImplementedError

    def name(self, record: Record, role: str) -> str | None:
        """The rater or the id, if the row has one."""
        if role not in self._columns:
            return None
        text = (self._exact or trim)(text_of(record.get(self._columns[role])))
        return checked(text, role) if text else None


class _Duel(RowReader):
    def __init__(
        self, table: Table, columns: Mapping[str, str], reading: Reading, words: tuple[str, ...]
    ) -> None:
        super().__init__(table, columns, reading, words)
        self._labels = Labels(reading.case, self._exact)

    def read(self, record: Record, line: int) -> tuple[str, str, Duels]:
        left = self._labels.of(record.get(self._columns["left"]), line)
        right = self._labels.of(record.get(self._columns["right"]), line)
        if left == right:
            raise NoVoteError("an option is set against itself")
        return left, right, self._result(record, line, left, right)

    def _result(self, record: Record, line: int, left: str, right: str) -> Duels:
        raise NotImplementedError


class WinnerColumn(_Duel):
    def __init__(
        self, table: Table, columns: Mapping[str, str], reading: Reading, words: tuple[str, ...]
    ) -> None:
        super().__init__(table, columns, reading, words)
        left, right = (columns[side].rpartition(".")[2] for side in ("left", "right"))
        self._winners = Winners(reading, words, left, right)
        self._labels = Labels(reading.case, on_new=self._winners.note_option)

    def _result(self, record: Record, line: int, left: str, right: str) -> Duels:
        return self._winners.of(record.get(self._columns["winner"]), left, right)


class WinnerFirst(_Duel):
    def _result(self, record: Record, line: int, left: str, right: str) -> Duels:
        return LEFT


class LeftSelected(_Duel):
    def _result(self, record: Record, line: int, left: str, right: str) -> Duels:
        is_left = _is_marked(record.get(self._columns["selected"]))
        if is_left is None:
            raise NoVoteError("no winner is given")
        return LEFT if is_left else RIGHT


class OneHot(_Duel):
    def _result(self, record: Record, line: int, left: str, right: str) -> Duels:
        roles = (("left_wins", LEFT), ("ties", TIE), ("right_wins", RIGHT))
        marked = [result for role, result in roles if _is_marked(record.get(self._columns[role]))]
        if not marked:
            raise NoVoteError("no winner is given")
        if len(marked) > 1:
            raise InvalidCellError("unknown winner", "several winners are marked; mark only one")
        return marked[0]


class DuelCounts(_Duel):
    def _result(self, record: Record, line: int, left: str, right: str) -> Duels:
        cells = (record.get(self._columns[role]) for role in Duels._fields)
        duels = Duels(*(self.numbers.count(cell, line) or 0 for cell in cells))
        if not any(duels):
            raise NoVoteError("there are no samples")
        return duels


class _Measured(RowReader):
    def __init__(
        self, table: Table, columns: Mapping[str, str], reading: Reading, words: tuple[str, ...]
    ) -> None:
        super().__init__(table, columns, reading, words)
        self._rows = Labels(reading.case, self._exact)
        self._game_columns = Labels(reading.case, self._exact)

    def read(self, record: Record, line: int) -> tuple[str, str | None, Values]:
        first = self._rows.of(record.get(self._columns["row"]), line)
        column = self._columns.get("column")
        second = self._game_columns.of(record.get(column), line) if column else None
        return first, second, self._result(record, line)

    def _result(self, record: Record, line: int) -> Values:
        raise NotImplementedError


class OneValue(_Measured):
    def _result(self, record: Record, line: int) -> Values:
        cell = record.get(self._columns["value"])
        value = self.numbers.number(cell, line)
        if value is None:
            raise NoVoteError("no value is given")
        if math.isinf(value * value):
            raise invalid_number(cell, "is too large")
        return Values(1, value, value * value)


class Sums(_Measured):
    def _result(self, record: Record, line: int) -> Values:
        count = self.numbers.count(record.get(self._columns["count"]), line)
        total = self.numbers.number(record.get(self._columns["sum"]), line)
        squares = self.numbers.number(record.get(self._columns["sum_of_squares"]), line)
        if not (count or total or squares):
            raise NoVoteError("there are no samples")
        if not count or total is None:
            raise InvalidCellError(
                "invalid number", "a count above 0 and a sum must come together; give both"
            )
        return Values(count, total, squares)


def _is_marked(cell: object) -> bool | None:
    text = text_of(cell)
    word = text if text in _MARKED else fold(text)
    if word not in _MARKED and word not in NO_ANSWER:
        raise InvalidCellError("unknown winner", f"{shown(text)} is not 1 or 0; correct it")
    return _MARKED.get(word)
