"""One reader for each shape of row. A reader turns a record into two labels and a result."""

import math
from collections.abc import Callable, Mapping

from ...errors import InvalidInputError
from ...models.votes import Capped, Duels, Reading, RowResult, Shares, Values
from ..tables import Record, Table
from ..tables.cells import fold, shown, text_of, trim
from ..tables.writing import unguard
from . import rates
from .faults import NO_ANSWER, InvalidCellError, NoVoteError
from .labels import Labels
from .money import without_currency
from .numbers import Numbers, invalid_number, mark_of
from .winners import LEFT, RIGHT, TIE, Winners

_NO_WINNER = "no winner is given"
_SPREADS = ("variance", "sd")


class RowReader:
    """`columns` maps each role, such as `left`, to its column.

    `exact`, for psne's own export, replaces all tidying of text. `numeric` are the roles whose
    cells show the decimal mark.
    """

    numeric: tuple[str, ...] = ()

    def __init__(
        self, table: Table, columns: Mapping[str, str], reading: Reading, words: tuple[str, ...]
    ) -> None:
        self._columns = columns
        self.numbers = Numbers(table, reading.decimal)
        for role in {*self.numeric, "weight"} & columns.keys():
            self.numbers.learn(record.get(columns[role]) for record in table.sample())
        self.exact: Callable[[str], str] | None = None
        if "id" in columns:
            self.exact = str if table.format in ("json", "dicts") else unguard
        self._labels = Labels(reading.case, self.exact)
        self._prepare(reading, words)
        self._look_ahead(table, reading)

    def read(self, record: Record, line: int) -> tuple[str, str | None, RowResult]:
        first, second = self._pair(record, line)
        is_tie = "tie_if" in self._columns and _is_tie(self._cell(record, "tie_if"))
        result = TIE if is_tie else self._result(record, line, first, second or "")
        if "weight" in self._columns:
            result = self._weighted(result, self._cell(record, "weight"), line)
        return first, second, result

    def _prepare(self, reading: Reading, words: tuple[str, ...]) -> None:
        pass

    def _look_ahead(self, table: Table, reading: Reading) -> None:
        """Refuses a reading that does not fit this kind of row, or the table's first rows."""
        if reading.cap is not None:
            raise InvalidInputError("a duel has no values to cap", "leave out {cap}")

    def _pair(self, record: Record, line: int) -> tuple[str, str | None]:
        raise NotImplementedError

    def _result(self, record: Record, line: int, first: str, second: str) -> RowResult:
        raise NotImplementedError

    def _cell(self, record: Record, role: str) -> object:
        return record.get(self._columns[role]) if role in self._columns else None

    def _weighted(self, result: RowResult, cell: object, line: int) -> RowResult:
        times = self.numbers.count(cell, line)
        if times is None:
            raise invalid_number(cell, "is not a number of votes")
        if not times:
            raise NoVoteError("there are no samples")
        if isinstance(result, Shares):
            return Shares(result.score, times)
        if isinstance(result, Duels):
            return Duels(*(times * each for each in result))
        return type(result)(times, times * result.sum, times * result.sum**2)


class _Duel(RowReader):
    _sides = ("left", "right")

    def _pair(self, record: Record, line: int) -> tuple[str, str]:
        left = self._labels.of(self._cell(record, self._sides[0]), line)
        right = self._labels.of(self._cell(record, self._sides[1]), line)
        if left == right:
            raise NoVoteError("an option is set against itself")
        return left, right


class WinnerColumn(_Duel):
    def _prepare(self, reading: Reading, words: tuple[str, ...]) -> None:
        left, right = (self._columns[side].rpartition(".")[2] for side in self._sides)
        self._winners = Winners(reading, words, left, right)
        self._labels = Labels(reading.case, on_new=self._winners.note_option)

    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        return self._winners.of(self._cell(record, "winner"), first, second)


class BothOrders(WinnerColumn):
    """A judge was asked twice. It is one vote, and a tie unless the two verdicts agree."""

    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        roles = [r for r in ("winner", "second_winner", "swapped_winner") if r in self._columns]
        cells = {role: self._cell(record, role) for role in roles}
        if any(isinstance(cell, str) and fold(cell) == "error" for cell in cells.values()):
            raise NoVoteError("the judge failed")
        one, other = (
            self._winners.of(cell, first, second, is_swapped=role == "swapped_winner")
            for role, cell in cells.items()
        )
        return one if one == other else TIE


class WinnerFirst(_Duel):
    _sides = ("winner", "loser")

    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        return LEFT


class LeftSelected(_Duel):
    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        is_left = _is_marked(self._cell(record, "selected"))
        if is_left is None:
            raise NoVoteError(_NO_WINNER)
        return LEFT if is_left else RIGHT


class OneHot(_Duel):
    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        roles = (("left_won", LEFT), ("tied", TIE), ("right_won", RIGHT))
        marked = [result for role, result in roles if _is_marked(self._cell(record, role))]
        if not marked:
            raise NoVoteError(_NO_WINNER)
        if len(marked) > 1:
            raise InvalidCellError("unknown winner", "several winners are marked; mark only one")
        return marked[0]


class DuelCounts(_Duel):
    numeric = Duels._fields

    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        duels = Duels(*(self.numbers.count(self._cell(record, r), line) or 0 for r in self.numeric))
        if not any(duels):
            raise NoVoteError("there are no samples")
        return duels


class Scores(_Duel):
    numeric = ("left_score", "right_score")

    def _result(self, record: Record, line: int, first: str, second: str) -> Duels:
        left, right = (self.numbers.number(self._cell(record, r), line) for r in self.numeric)
        if left is None or right is None:
            raise NoVoteError(_NO_WINNER)
        return self._compared(left, right)

    def _compared(self, left: float, right: float) -> Duels:
        return TIE if left == right else LEFT if left > right else RIGHT


class Ranks(Scores):
    numeric = ("left_rank", "right_rank")

    def _compared(self, left: float, right: float) -> Duels:
        if min(left, right) < 0:
            raise NoVoteError("an option is not ranked")
        return super()._compared(right, left)


class Preference(_Duel):
    """A number between two ends, each of which is a clear win."""

    numeric = ("left_share", "right_share", "preference")

    def _result(self, record: Record, line: int, first: str, second: str) -> Duels | Shares:
        [role] = self._columns.keys() & self.numeric
        left, right = {"left_share": (1, 0), "right_share": (0, 1), "preference": (1, 2)}[role]
        number = self.numbers.number(cell := self._cell(record, role), line)
        if number is None:
            raise NoVoteError(_NO_WINNER)
        # AlpacaEval once wrote a tie as 0.
        score = 0.5 if role == "preference" and not number else (number - right) / (left - right)
        if not 0 <= score <= 1:
            raise invalid_number(cell, f"is not from {min(left, right)} to {max(left, right)}")
        return {1.0: LEFT, 0.5: TIE, 0.0: RIGHT}.get(score) or Shares(score)


class _Measured(RowReader):
    def _prepare(self, reading: Reading, words: tuple[str, ...]) -> None:
        self._game_columns = Labels(reading.case, self.exact)
        self._cap = reading.cap

    def _look_ahead(self, table: Table, reading: Reading) -> None:
        pass

    def _amount(self, record: Record, role: str, line: int) -> float | None:
        return self.numbers.amount(self._cell(record, role), line, self._columns.get(role, ""))

    def _capped(self, values: Values) -> Values:
        if self._cap is None:
            return values
        if values.count > 1:
            raise InvalidInputError(
                "this row is a total, and only single values can be capped",
                "cap each visitor's value before adding them up and leave out {cap}, "
                "or give a file with a row for each visitor",
            )
        return Capped(1, self._cap, self._cap * self._cap) if values.sum > self._cap else values

    def _pair(self, record: Record, line: int) -> tuple[str, str | None]:
        if "option" in self._columns:
            return self._labels.of(self._cell(record, "option"), line), None
        row = self._labels.of(self._cell(record, "row"), line)
        return row, self._game_columns.of(self._cell(record, "column"), line)


class OneValue(_Measured):
    numeric = ("value",)

    def _result(self, record: Record, line: int, first: str, second: str) -> Values:
        value = self._amount(record, "value", line)
        if value is None:
            raise NoVoteError("no value is given")
        if math.isinf(value * value):
            raise invalid_number(self._cell(record, "value"), "is too large")
        return self._capped(Values(1, value, value * value))


class Sums(_Measured):
    numeric: tuple[str, ...] = (*Values._fields, *_SPREADS)

    def _look_ahead(self, table: Table, reading: Reading) -> None:
        if reading.not_a_rate or self.exact:
            return
        column, glance = self._columns["sum"], self.numbers.glance
        cells = [(self._cell(row, "count"), row.get(column)) for row in table.sample()]
        rows = [(glance(n) or 0, glance(own) or 0, trim(str(own))) for n, own in cells]
        if rates.looks_like_a_rate(column, rows):
            _, number, example = max(rows, key=lambda row: row[1])
            raise rates.rate_or_sum(column, example, number)

    def _sum(self, record: Record, line: int, count: int) -> float | None:
        if isinstance(cell := self._cell(record, "sum"), str) and "%" in cell:
            raise rates.rate_or_sum(self._columns["sum"], trim(cell), None)
        return self._amount(record, "sum", line)

    def _result(self, record: Record, line: int, first: str, second: str) -> Values:
        count = self.numbers.count(self._cell(record, "count"), line)
        total = self._sum(record, line, count or 0)
        has_squares = "sum_of_squares" in self._columns
        squares = self._amount(record, "sum_of_squares", line) if has_squares else None
        if not (count or total or squares):
            raise NoVoteError("there are no samples")
        if not count or total is None:
            raise InvalidCellError(
                "invalid number",
                "a count above 0 and a sum must come together; give both, with a sum of 0 "
                "if there was nothing",
            )
        if squares is None:
            squares = self._squares_from_spread(record, line, count, total)
        return self._capped(Values(count, total, squares))

    def _squares_from_spread(
        self, record: Record, line: int, count: int, total: float
    ) -> float | None:
        """The variance is taken to be the sample's, with `count - 1` as its divisor."""
        role = next((role for role in _SPREADS if role in self._columns), None)
        if role is None or (spread := self._amount(record, role, line)) is None:
            return None
        squares = (count - 1) * spread * (spread if role == "sd" else 1) + total * total / count
        if spread < 0 or math.isinf(squares):
            raise invalid_number(self._cell(record, role), "cannot be the values' spread")
        return squares


class Rates(Sums):
    """Each row has a count, and the mean of that many values."""

    numeric = ("count", "rate", "sum_of_squares", *_SPREADS)

    def _look_ahead(self, table: Table, reading: Reading) -> None:
        column = self._columns["rate"]
        cells = [row.get(column) for row in table.sample()]
        is_large = any((self.numbers.glance(cell) or 0) > 1 for cell in cells)
        is_named = rates.is_named_percent(column)
        # A workbook holds 5% as 0.05, so a name such as `Conversion %` is not enough alone.
        self._rate_is = reading.rate_is or ("percent" if is_named and is_large else None)
        self._may_be_percent = is_named or any("%" in str(cell) for cell in cells)

    def _sum(self, record: Record, line: int, count: int) -> float | None:
        cell = self._cell(record, "rate")
        text = trim(text_of(cell))
        if not count and text in ("#DIV/0!", "-"):
            return None
        has_sign = "%" in text
        rate = self.numbers.amount(
            text.strip("%") if has_sign else cell, line, self._columns["rate"]
        )
        if rate is None:
            return None
        if not count:
            # A rate without its count is refused, as such a sum is.
            return rate
        is_doubtful = abs(rate) > 1 or (rate and self._may_be_percent)
        if is_doubtful and not (has_sign or self._rate_is or without_currency(text)[1]):
            raise rates.percent_or_mean(text)
        return rates.sum_at(rate, text, count, is_percent=has_sign or self._rate_is == "percent")


def _is_marked(cell: object) -> bool | None:
    mark = mark_of(cell)
    if mark is None and fold(text_of(cell)) not in NO_ANSWER:
        raise InvalidCellError(
            "unknown winner", f"{shown(text_of(cell))} is not 1 or 0; correct it"
        )
    return mark


def _is_tie(cell: object) -> bool:
    return fold(text_of(cell)) in ("x", "tie", "draw") or bool(_is_marked(cell))
