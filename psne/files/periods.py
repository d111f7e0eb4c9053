"""A file of totals, or of visitors, as the totals of each period."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from ..errors import InvalidInputError
from ..matrix.problem import KindName
from ..models.kinds import KINDS
from ..models.periods import Period
from ..models.settings import MOST_PERIODS
from ..models.votes import Reading, Values, Vote
from .tables.cells import shown
from .votes import Source, read_votes
from .votes.dates import in_time_order
from .votes.file import STATED
from .votes.numbers import from_exact, to_exact


@dataclass(slots=True)
class _Total:
    """Exact, so that the same rows in any order are the same totals to a server."""

    count: int = 0
    sum: int = 0
    squares: int | None = 0

    def add(self, count: int, total: int, squares: int | None) -> None:
        self.count += count
        self.sum += total
        self.squares = None if squares is None or self.squares is None else self.squares + squares

    def fields(self) -> dict[str, float | None]:
        squares = None if self.squares is None else from_exact(self.squares)
        return {"count": self.count, "sum": from_exact(self.sum), "sum_of_squares": squares}


_Totals = defaultdict[tuple[str, str | None], _Total]


class PeriodSums:
    """Adds votes up by period. Those that name none go under `otherwise`."""

    def __init__(self, kind: KindName, otherwise: str) -> None:
        self._fields = KINDS[kind].cell_fields
        self._otherwise = otherwise
        self._sums: defaultdict[str, _Totals] = defaultdict(lambda: defaultdict(_Total))

    @property
    def names(self) -> Collection[str]:
        return self._sums.keys()

    def add(self, vote: Vote, times: int = 1) -> None:
        assert isinstance(vote.result, Values)
        count, total, squares = vote.result
        self._sums[vote.period or self._otherwise][vote.first, vote.second].add(
            times * count,
            times * to_exact(total),
            None if squares is None else times * to_exact(squares),
        )
        if len(self._sums) > MOST_PERIODS:
            raise InvalidInputError(
                f"there are over {MOST_PERIODS:,} periods", "name the column of dates with {period}"
            )

    def periods(self, order: str | None, *, may_guess: bool) -> list[Period]:
        """Oldest first. `may_guess` whether the day or the month comes first in a date."""
        merged: defaultdict[str, _Totals] = defaultdict(lambda: defaultdict(_Total))
        for name, spelled in in_time_order(self._sums, order, may_guess=may_guess).items():
            for labels, total in self._sums[name].items():
                merged[spelled][labels].add(total.count, total.sum, total.squares)
        return [self._period(name, totals) for name, totals in merged.items()]

    def _period(self, name: str, totals: _Totals) -> Period:
        rows = [
            dict(zip(self._fields, labels, strict=False)) | totals[labels].fields()
            for labels in sorted(totals)
        ]
        return Period.parse({"period": name, "totals": rows})


def read_periods(
    source: Source,
    reading: Reading,
    kind: KindName,
    period: str | None = None,
    *,
    better: str = "higher",
    most_bytes: int | None = None,
) -> list[Period]:
    """Oldest first. `period` names the one period of a file that has no column of periods.

    A date is named as `2027-01-15` however it was written, so that no day is reported twice.
    """
    if KINDS[kind].has_sides:
        raise InvalidInputError("a duel has no periods; import its votes")
    with read_votes(source, reading, kind=kind, most_bytes=most_bytes) as votes:
        if "batch" in votes.roles and "period" not in votes.roles:
            raise InvalidInputError(
                "this is the export of an experiment that took queries, and its batches are no "
                "periods",
                "create an experiment without periods, and import it there",
            )
        column = votes.roles.get("period")
        if not (column or period):
            raise InvalidInputError(
                "the file has no column of dates",
                "name that column with {period}, or name the file's one period with {only_period}",
            )
        sums = PeriodSums(kind, period or "")
        for vote in votes:
            if column and not vote.period:
                raise InvalidInputError(
                    f"{votes.unit} {vote.line}: {column!r} is empty; give every row its period"
                )
            sums.add(vote)
    for theirs in votes.stated.get("better", {}).keys() - {better}:
        cause = f"this was exported from an experiment in which {shown(theirs)} is better"
        raise InvalidInputError(cause, f"create one like that, or give {{ignore={STATED}better}}")
    if not sums.names:
        raise votes.nothing_to_use()
    return sums.periods(reading.dates, may_guess=False)
