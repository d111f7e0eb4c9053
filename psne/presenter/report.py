"""The parts of a report, and those that a status and an analysis make in the same way."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from ..models.status import Assurance, Estimate, LeaderboardRow, Result, SampleRange
from .phrases import counted, figures

Tone = Literal["", "good", "warn", "active"]
Fact = tuple[str, str]


class Figure(NamedTuple):
    """A headline number. The `hint` reads on from the `value`."""

    name: str
    value: str
    hint: str

    def as_fact(self) -> Fact:
        return self.name, f"{self.value} {self.hint}"


class Note(NamedTuple):
    """Whole sentences under a short title. By its `id`, a front end may add how to act on it."""

    id: str
    title: str
    text: str
    tone: Tone = ""

    def __str__(self) -> str:
        return f"{self.title}: {self.text}" if self.title else self.text


class Table(NamedTuple):
    """The first header serves as the title. `total` also counts rows that are not in `rows`.

    A front end that can draw may chart one of the `bars` for each row, against the line `even`.
    """

    id: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    total: int = 0
    bars: Sequence[Estimate] = ()
    even: float = 0.0

    def footnote(self, most: int | None) -> str:
        """Gives the text below a table that is cut to `most` rows."""
        hidden = max(self.total, len(self.rows)) - len(self.rows[:most])
        return (f"And {hidden:,} more. " * bool(hidden) + self.note).strip()


class Report(NamedTuple):
    headline: str
    tone: Tone
    notes: list[Note]
    facts: list[Fact]
    tables: list[Table]


def bound_of(result: Assurance) -> float:
    """A server of an earlier release sends no `delta_bound`."""
    return result.delta_bound or result.delta


def reservation_of(result: Assurance) -> str:
    """Gives the first words of a verdict that cannot be relied on, and otherwise none."""
    if not result.certified:
        return ""
    return "In doubt" if result.doubts else "Not promised" if bound_of(result) >= 1 else ""


def tone_of(result: Assurance) -> Tone:
    return "warn" if reservation_of(result) else "good" if result.certified else ""


def confidence_of(result: Result) -> str:
    bound = bound_of(result)
    words = f"confidence {100 - 100 * bound:.10g}%" if bound >= 1e-6 else f"delta {bound:g}"
    after = f" after {counted(result.changes, 'change')}" if result.changes else ""
    return (words if bound < 1 else "nothing is promised") + after


def values_of(result: Result) -> str:
    """Says what the numbers are taken to be, as a clause to add to a list."""
    if not (scale := result.outcome):
        return ""
    values = f"sigma {scale.sigma:g}" if scale.sigma else f"values {scale.low:g} to {scale.high:g}"
    return f", {values}" + ", running totals" * result.cumulative


def promise_of(result: Result) -> Note:
    """Says what a verdict promises, after any changes and failed checks."""
    chance = f"chance of a false verdict is at most {100 * bound_of(result):g}%"
    text = f"The {chance} ({confidence_of(result)})."
    if bound_of(result) >= 1:
        text = f"{confidence_of(result).capitalize()}. Start a new experiment to get a guarantee."
    elif result.doubts:
        text = f"A check failed, so it is not assured that the {chance}. Read the warnings first."
    if result.changes:
        each = f"{100 * result.delta:g}%"
        text += f" Each change, such as a void or a new goal, adds {each} to the first {each}."
    return Note("standing", reservation_of(result) or "Certified", text, tone_of(result))


def warnings_of(result: Result) -> Iterator[Note]:
    for number, warning in enumerate(result.warnings, 1):
        yield Note(f"warning-{number}", "Warning", warning, "warn")


def forecast_of(needed: SampleRange) -> Figure:
    span = f"roughly {needed.low:,} to {needed.high:,}"
    return Figure("still needed", span, "samples, which is not a promise")


def lifts_table(result: Result, options: int) -> Table:
    headers = "option", f"lift over {result.control}", "interval", "difference", "interval"
    rows = [(each.option, *figures(each, "%"), *figures(each.difference)) for each in result.lifts]
    return Table("lifts", headers, rows, total=options - 1)


def leaderboard_table(leaderboard: Sequence[LeaderboardRow], options: int) -> Table:
    rows = [
        (
            row.label,
            " to ".join(map(str, dict.fromkeys((row.rank_low, row.rank_high)))),
            f"{row.score:.0f}{'*' * row.thin}" if row.samples else "?",
            f"{row.samples:,}",
        )
        for row in leaderboard
    ]
    note = "Ranks count only outright wins that the evidence shows. Scores are only estimates."
    note += " One with * has too few samples to say much." * any(row.thin for row in leaderboard)
    return Table("leaderboard", ("leaderboard", "rank", "score", "samples"), rows, note, options)
