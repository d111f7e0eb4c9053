"""A file of totals, or of visitors, as the totals of each period."""

from collections import defaultdict
from dataclasses import dataclass

from ..calendar import names_in_a_file
from ..errors import InvalidInputError
from ..matrix.problem import KindName
from ..models.kinds import KINDS
from ..models.periods import Period
from ..models.votes import Reading, Values
from .facts import check_period_count
from .tables.cells import shown
from .votes import Source, read_votes
from .votes.file import STATED
from .votes.numbers import from_exact, to_exact


@dataclass(slots=True)
class _Total:
    """Exact, so that the same rows in any order are the same totals to a server."""

    count: int = 0
    sum: int = 0
    squares: int | None = 0

    @classmethod
    def of(cls, values: Values) -> "_Total":
        count, total, squares = values
        return cls(count, to_exact(total), None if squares is None else to_exact(squares))

    def add(self, other: "_Total") -> None:
        self.count += other.count
        self.sum += other.sum
        ours, theirs = self.squares, other.squares
        self.squares = None if ours is None or theirs is None else ours + theirs

    def fields(self) -> dict[str, float | None]:
        squares = None if self.squares is None else from_exact(self.squares)
        return {"count": self.count, "sum": from_exact(self.sum), "sum_of_squares": squares}


_Totals = defaultdict[tuple[str, str | None], _Total]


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
        if "batch" in votes.roles:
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
        by_text: defaultdict[str, _Totals] = defaultdict(lambda: defaultdict(_Total))
        for vote in votes:
            if column and not vote.period:
                raise InvalidInputError(
                    f"{votes.unit} {vote.line}: {column!r} is empty; give every row its period"
                )
            assert isinstance(vote.result, Values)
            by_text[vote.period or period or ""][vote.first, vote.second].add(
                _Total.of(vote.result)
            )
            check_period_count(len(by_text))
    for theirs in votes.stated.get("better", {}).keys() - {better}:
        cause = f"this was exported from an experiment in which {shown(theirs)} is better"
        raise InvalidInputError(cause, f"create one like that, or give {{ignore={STATED}better}}")
    if votes.stated.get("doubts", {}).keys() - {"sample_ratio_mismatch"}:
        cause = "this was exported from an experiment in doubt, which a report would not show"
        raise InvalidInputError(cause, f"analyze it, or give {{ignore={STATED}doubts}}")
    if not by_text:
        raise votes.nothing_to_use()
    by_name: defaultdict[str, _Totals] = defaultdict(lambda: defaultdict(_Total))
    for text, name in names_in_a_file(by_text, reading.dates, may_guess=False).items():
        for labels, total in by_text[text].items():
            by_name[name][labels].add(total)
    return [_period(name, totals, KINDS[kind].cell_fields) for name, totals in by_name.items()]


def _period(name: str, totals: _Totals, fields: tuple[str, ...]) -> Period:
    rows = [dict(zip(fields, own, strict=False)) | totals[own].fields() for own in sorted(totals)]
    return Period.parse({"period": name, "totals": rows})
