"""A file of totals, or of visitors, as the totals of each period."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..calendar import names_in_a_file
from ..errors import InvalidInputError
from ..matrix.problem import KindName, Scale
from ..models.kinds import KINDS
from ..models.periods import Period, UnreadColumn
from ..models.votes import Reading, Values, Vote
from .facts import check_period_count, offer_of_a_cap
from .tables.cells import shown
from .unread import Terms, unread_column
from .votes import Source, read_votes
from .votes.file import STATED
from .votes.numbers import from_exact, mark_of, to_exact

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
# A value may pass the end of the range by this share of it, since the ends are computed.
_ROUNDING = 1e-9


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


@dataclass(frozen=True, slots=True)
class PeriodFile:
    """A file's totals, by the text that it has for each period.

    `capped` counts the values that were capped. `extremes` are the rows with the least and the
    greatest single value, if it has any. An export says if it `is_cumulative`.
    """

    kind: KindName
    reading: Reading
    totals: Mapping[str, _Totals]
    repeats: Mapping[str, int]
    capped: int
    extremes: list[Vote]
    unit: str
    is_cumulative: bool
    unread_columns: list[UnreadColumn] | None = None
    reshaped: Sequence[str] = ()

    @property
    def has_plain_days(self) -> bool:
        """Whether every period is written as `2027-01-15`, so that no other date can alter it."""
        return all(map(_ISO_DAY.fullmatch, self.totals))

    def check_range(self, scale: Scale) -> None:
        """Once single values are added up, nobody can see that one was outside the range."""
        low, high = scale.ends
        slack = _ROUNDING * scale.size
        for vote in self.extremes if scale.bounded else ():
            if not low - slack <= (value := vote.result[1]) <= high + slack:
                remedies = ["correct it", "use an experiment with a wider range"]
                raise InvalidInputError(
                    f"{self.unit} {vote.line}: value {value:.15g} is outside this experiment's "
                    f"range, {low:.15g} to {high:.15g}",
                    ", or ".join(filter(None, [*remedies, offer_of_a_cap(vote.result, scale)])),
                )

    def periods(self, stored: Sequence[str] = ()) -> list[Period]:
        """Oldest first. The `stored` names may settle what a date such as `3/4/2027` means."""
        by_name: defaultdict[str, _Totals] = defaultdict(lambda: defaultdict(_Total))
        repeats: Counter[str] = Counter()
        names = names_in_a_file(self.totals, self.reading.dates, stored, may_guess=False)
        for text, name in names.items():
            repeats[name] += self.repeats.get(text, 0)
            for labels, total in self.totals[text].items():
                by_name[name][labels].add(total)
        fields = KINDS[self.kind].cell_fields
        periods = [_period(name, totals, fields, repeats[name]) for name, totals in by_name.items()]
        return [p.model_copy(update={"unread_columns": self.unread_columns}) for p in periods]


def read_periods(
    source: Source,
    reading: Reading,
    kind: KindName,
    period: str | None = None,
    *,
    better: str = "higher",
    most_bytes: int | None = None,
    stored: Sequence[str] = (),
) -> list[Period]:
    """Oldest first. A date is named as `2027-01-15`, unless it is one of the `stored` names."""
    file = read_period_file(source, reading, kind, period, better=better, most_bytes=most_bytes)
    return file.periods(stored)


def read_period_file(
    source: Source,
    reading: Reading,
    kind: KindName,
    period: str | None = None,
    *,
    better: str = "higher",
    most_bytes: int | None = None,
) -> PeriodFile:
    """`period` names the one period of a file that has no column of periods."""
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
        least: Vote | None = None
        greatest: Vote | None = None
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
            if vote.result.count == 1:
                if not least or vote.result.sum < least.result[1]:
                    least = vote
                if not greatest or vote.result.sum > greatest.result[1]:
                    greatest = vote
    for theirs in votes.stated.get("better", {}).keys() - {better}:
        cause = f"this was exported from an experiment in which {shown(theirs)} is better"
        raise InvalidInputError(cause, f"create one like that, or give {{ignore={STATED}better}}")
    if votes.stated.get("doubts", {}).keys() - {"sample_ratio_mismatch"}:
        cause = "this was exported from an experiment in doubt, which a report would not show"
        raise InvalidInputError(cause, f"analyze it, or give {{ignore={STATED}doubts}}")
    if not by_text:
        raise votes.nothing_to_use()
    repeats = {text or period or "": count for text, count in votes.repeats.by_period().items()}
    extremes = [each for each in (greatest, least) if each]
    is_cumulative = any(map(mark_of, votes.stated.get("cumulative", ())))
    unread = [*filter(None, [unread_column(votes.spare, Terms(better=better))])]
    invalid = sum(each.count for each in votes.rows.reasons if each.reason == "invalid number")
    # One row of totals can hold a whole period, but a few visitors matter less than chance.
    if invalid and ("count" in votes.roles or invalid**2 > votes.rows.used):
        unread.append(UnreadColumn(column="", sign="invalid", value=None, groups=invalid))
    return PeriodFile(
        kind,
        reading,
        by_text,
        repeats,
        votes.rows.capped,
        extremes,
        votes.unit,
        is_cumulative,
        unread,
        votes.columns.reshaped,
    )


def _period(name: str, totals: _Totals, fields: tuple[str, ...], repeats: int) -> Period:
    rows = [dict(zip(fields, own, strict=False)) | totals[own].fields() for own in sorted(totals)]
    return Period.parse({"period": name, "totals": rows, "repeated_rows": repeats or None})
