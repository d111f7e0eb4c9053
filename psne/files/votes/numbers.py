"""Numbers with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import TypeGuard

from ...errors import InvalidInputError
from ...matrix.problem import MOST_SAMPLES_IN_A_QUERY
from ..tables import Table
from ..tables.cells import Nested, fold, shown, text_of, trim
from .faults import NO_ANSWER, InvalidCellError
from .money import Currencies, without_currency

_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_SPACERS = " '’\xa0\u202f"
_FORMS = {
    mark: re.compile(
        rf"[-+−]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|\d*+)"
        rf"(?:[{mark}]\d*+)?(?:[eE][-+]?\d++)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−", ".-", other + _SPACERS) for mark, other in _OTHER.items()
}
# No count is 3.4, so this one is 3400.
_THOUSANDS = re.compile(r"[1-9]\d{0,2},(?!000)\d{3}")
_PLAIN = re.compile(r"[-\d.,]*")
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_MARKS_OF_TRUTH = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False),
}
_NUMERIC_MARK = re.compile(r"([01])(?:[.,]0*)?(?:e\+?0+)?")
# Every double is a whole number of these parts.
_PARTS = 1 << 1074


class Numbers:
    """`1,234` is read as other cells show, or on trust; `finish` refuses it unless they agree."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self._table = table
        self._marks = _MARKS[decimal] if decimal else ".,"
        # Semicolons are used where the comma is the decimal mark, so there 1.234 is in doubt too.
        self._usual = "" if table.delimiter == ";" else "."
        self._proved: set[str] = set()
        self._doubts: dict[str, tuple[int, str]] = {}
        self._currencies = Currencies()

    def learn(self, cells: Iterable[object]) -> None:
        """Look ahead for a number that shows which mark is the decimal one."""
        for cell in cells:
            if isinstance(cell, str) and len(readings := self._readings(bare(cell))) == 1:
                self._proved.update(readings)

    def glance(self, cell: object) -> float | None:
        """A cell's likeliest number. Nothing is learnt from it, and nothing is refused."""
        readings = self._readings(bare(str(cell)))
        return next((readings[m] for m in (*sorted(self._proved), ".", ",") if m in readings), None)

    def amount(self, cell: object, line: int, column: str) -> float | None:
        """A number that may be written as money, such as `$1,234.50` or `(12.00)`."""
        if _is_digits(cell):
            return float(cell)
        if isinstance(cell, str) and not _PLAIN.fullmatch(cell):
            number, signs = without_currency(trim(cell))
            if self._readings(number):
                for sign in signs:
                    self._currencies.note(column, sign, trim(cell))
                cell = number
        return self.number(cell, line)

    def number(self, cell: object, line: int) -> float | None:
        """None for an empty cell."""
        text = trim(text_of(cell))
        word = text.lower()
        if word in NO_ANSWER or word in _TRUTHS:
            return _TRUTHS.get(word)
        number = float(text) if isinstance(cell, Real) else self._parse(text, line)
        if not math.isfinite(number):
            raise invalid_number(cell, "is too large")
        # Adding 0 turns -0 into 0, so that both spellings are one vote to an import.
        return number + 0.0

    def count(self, cell: object, line: int) -> int | None:
        if _is_digits(cell) and int(cell) <= MOST_SAMPLES_IN_A_QUERY:
            return int(cell)
        if (
            isinstance(cell, str)
            and _THOUSANDS.fullmatch(trim(cell))
            and self._usual in self._marks
        ):
            self._proved = self._proved or set(self._usual)
        number = self.number(cell, line)
        if number is None:
            return None
        if number.is_integer() and 0 <= number <= MOST_SAMPLES_IN_A_QUERY:
            return int(number)
        if isinstance(cell, str) and len(set(self._readings(trim(cell)).values())) > 1:
            raise _ambiguity(cell)
        raise invalid_number(cell, f"is not a count from 0 to {MOST_SAMPLES_IN_A_QUERY:.0e}")

    def finish(self) -> None:
        for mark, (line, text) in self._doubts.items():
            if (self._proved or set(self._usual)) != {mark}:
                raise self._table.error(line, _ambiguity(text))

    def _parse(self, text: str, line: int) -> float:
        if text.isascii() and text.isdigit():
            return float(text)
        readings = self._readings(text)
        if not readings:
            raise invalid_number(text, "is not a number")
        if len(readings) == 1:
            self._proved.update(readings)
            return readings.popitem()[1]
        # Even among decimal commas, 1.234 may be a program's own fraction.
        is_shown = len(self._proved) == 1 and self._usual in ("", *self._proved)
        mark = min(self._proved) if is_shown else "," if "," in text else "."
        if readings["."] != readings[","]:
            self._doubts.setdefault(mark, (line, text))
        return readings[mark]

    def _readings(self, text: str) -> dict[str, float]:
        return {
            mark: float(text.translate(_TO_PYTHON[mark]))
            for mark in self._marks
            if _FORMS[mark].fullmatch(text)
        }


def _is_digits(cell: object) -> TypeGuard[str]:
    """Most counts and sums are written so, and need none of the slower checks."""
    return type(cell) is str and len(cell) < 16 and cell.isascii() and cell.isdigit()


def bare(text: str) -> str:
    """A number without its currency or percent sign."""
    return trim(without_currency(trim(text))[0].strip("%"))


def mark_of(cell: object) -> bool | None:
    """True or false, as people and programs write them. None for anything else."""
    word = "" if isinstance(cell, Nested | list | dict) else fold(text_of(cell))
    number = _NUMERIC_MARK.fullmatch(word)
    return _MARKS_OF_TRUTH.get(number[1] if number else word)


def to_exact(number: float) -> int:
    """For sums that must not depend on their order, as sums of doubles do."""
    numerator, denominator = number.as_integer_ratio()
    return numerator << (_PARTS.bit_length() - denominator.bit_length())


def from_exact(parts: int) -> float:
    try:
        return parts / _PARTS
    except OverflowError:
        raise InvalidInputError("the numbers are too large to add up; rescale them") from None


def invalid_number(cell: object, fault: str) -> InvalidCellError:
    return InvalidCellError("invalid number", f"{shown(text_of(cell))} {fault}; correct it")


def _ambiguity(text: str) -> InvalidInputError:
    return InvalidInputError(
        f"the mark in {shown(text)} could start a fraction or set off thousands",
        "give {decimal=point} or {decimal=comma}",
    )
