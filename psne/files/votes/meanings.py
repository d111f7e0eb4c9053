"""What each row of a batch means. Rows repeat, so each different one is read only once."""

import math
import sys
from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

from ...errors import InvalidInputError
from ...models.fields import LONGEST_LABEL
from ...models.votes import RowResult, Values
from ..tables.spans import Spans, hashes_of_rows
from .conditions import Conditions
from .faults import InvalidCellError, NoVoteError
from .rows import RowReader

TOTALS = ("total", "totals", "grand total", "sum")
_MOST_REMEMBERED = 100_000
_NEW = -1


class Meaning(NamedTuple):
    """Its labels are left and right, row and column, or an arm and None."""

    first: str
    second: str | None
    result: RowResult


class Meanings:
    """A code is a place in `all`. One below 0 is a row that is skipped, for one of the `reasons`.

    `all` only grows, until it is too long and a new list takes its place.
    """

    def __init__(
        self, reader: RowReader, conditions: Conditions, names: Sequence[str], *, skip_invalid: bool
    ) -> None:
        self.all: list[Meaning] = []
        self._reader, self._conditions, self._names = reader, conditions, names
        self._skip_invalid = skip_invalid
        self._codes: dict[object, int] = {}
        self._reasons: list[str] = []
        self._sum = self._sum_at_last_total = 0.0
        self._may_have_totals = not reader.exact

    def reasons(self, codes: list[int]) -> dict[int, str]:
        """By the place of each row that is skipped."""
        skipped = enumerate(codes) if self._reasons else ()
        return {k: self._reasons[_NEW - 1 - code] for k, code in skipped if code < 0}

    def codes(
        self, lines: Sequence[int], columns: Sequence[Sequence[Any]]
    ) -> tuple[list[int], InvalidInputError | None]:
        """The codes of every row, or of those before one that is refused, with its error."""
        if len(self._codes) > _MOST_REMEMBERED:
            self.all, self._codes = [], {}
        spans = [own for own in columns if isinstance(own, Spans) and own.longest <= LONGEST_LABEL]
        hashes = hashes_of_rows(spans).tolist() if len(spans) == len(columns) else None
        columns = columns if hashes else [[*column] for column in columns]
        codes = [*map(self._codes.get, hashes or zip(*columns, strict=True), repeat(_NEW))]
        summed = 0
        new = [k for k, code in enumerate(codes) if code == _NEW] if _NEW in codes else []
        # With many options few rows repeat, and it is quicker to cut out every cell at once.
        rows = [*zip(*columns, strict=True)] if 4 * len(new) > len(codes) else None
        for k in new:
            cells = rows[k] if rows else [column[k] for column in columns]
            key = hashes[k] if hashes else tuple(map(_shared, cells))
            try:
                if key not in self._codes:
                    self._codes[key] = self._add(cells, lines[k])
                codes[k] = self._codes[key]
            except InvalidInputError as error:
                return codes[:k], error
            if self._may_have_totals and codes[k] >= 0 and _is_named_total(self.all[codes[k]]):
                self._add_up(codes[summed:k])
                summed = k
                if self._is_total(self.all[codes[k]]):
                    del self._codes[key]
                    codes[k] = self._skipped("the row is a total of those above")
        self._add_up(codes[summed:])
        return codes, None

    def _add(self, cells: Sequence[Any], line: int) -> int:
        record = dict(zip(self._names, cells, strict=True))
        try:
            self._conditions.check_row(record)
            meaning = Meaning(*self._reader.read(record, line))
            self._conditions.check_vote(record, meaning.result)
        except NoVoteError as reason:
            return self._skipped(str(reason))
        except InvalidCellError as error:
            if not self._skip_invalid:
                raise
            return self._skipped(error.reason)
        self.all.append(meaning)
        self._may_have_totals &= isinstance(meaning.result, Values)
        return len(self.all) - 1

    def _skipped(self, reason: str) -> int:
        if reason not in self._reasons:
            self._reasons.append(reason)
        return _NEW - 1 - self._reasons.index(reason)

    def _add_up(self, codes: list[int]) -> None:
        if self._may_have_totals:
            self._sum += sum(self.all[code].result[1] for code in codes if code >= 0)

    def _is_total(self, meaning: Meaning) -> bool:
        """Taken for an option, a spreadsheet's last row would beat all the real ones."""
        own, sums = meaning.result[1], (self._sum, self._sum - self._sum_at_last_total)
        self._sum_at_last_total = self._sum
        self._may_have_totals = bool(own) and any(math.isclose(own, s, rel_tol=1e-3) for s in sums)
        return self._may_have_totals


def _is_named_total(meaning: Meaning) -> bool:
    return meaning.first.lower() in TOTALS


def _shared(cell: object) -> object:
    return sys.intern(cell) if type(cell) is str else cell
