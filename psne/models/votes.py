"""Vote files: what one holds, how to read it, and what became of its rows."""

from operator import not_
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, Field, FiniteFloat

from .fields import Input, Label, described, setting
from .status import Status


class Duels(NamedTuple):
    left_wins: int
    ties: int
    right_wins: int


class Shares(NamedTuple):
    """Duels that the left won in part: by `score`, from 0 to 1, as in a judge's probability."""

    score: float
    samples: int = 1

    def as_duels(self) -> tuple[float, float, float]:
        """The nearest wins, ties and losses with the same mean. They are no more evidence."""
        lead = 2 * self.score - 1
        return (
            self.samples * max(lead, 0),
            self.samples * (1 - abs(lead)),
            self.samples * max(-lead, 0),
        )


class Values(NamedTuple):
    count: int  # type: ignore[assignment]  # hides tuple.count
    sum: float
    sum_of_squares: float | None


class Capped(Values):
    """Values that were above the cap, and count as the cap."""

    __slots__ = ()


RowResult = Duels | Shares | Values


class Vote(NamedTuple):
    """One used row. Its labels are left and right, row and column, or an arm and None."""

    line: int
    first: str
    second: str | None
    result: RowResult
    rater: str | None = None
    id: str | None = None
    item: str | None = None
    period: str | None = None


_ROLE = "The column "
_CAPPED = "Single values that were above `cap`, and count as it."


def _column(description: str, title: str | None = None) -> Any:
    return setting(None, _ROLE + description, title)


def _as_list(value: object) -> object:
    return [] if value is None else [value] if isinstance(value, str) else value


Several = Annotated[list[Label], BeforeValidator(_as_list), Field(max_length=100)]


class Reading(Input):
    """How to read a file whose layout is not known, or that could be read two ways."""

    left: Label | None = _column("of the left option.")
    right: Label | None = _column("of the right option.")
    winner: Label | None = _column("that says who won.")
    loser: Label | None = _column("of the option that lost, in place of left and right.")
    second_winner: Label | None = _column("of a second verdict, written as the winner is.")
    swapped_winner: Label | None = _column("of a second verdict, with the sides swapped.")
    left_wins: Label | None = _column("of how often the left won.")
    right_wins: Label | None = _column("of how often the right won.")
    ties: Label | None = _column("of how often the options tied.")
    left_rank: Label | None = _column("of the left option's rank. The lower wins.")
    right_rank: Label | None = _column("of the right option's rank.")
    left_score: Label | None = _column("of the left option's score. The higher wins.")
    right_score: Label | None = _column("of the right option's score.")
    left_share: Label | None = _column("of the preference for the left, from 0 to 1.")
    right_share: Label | None = _column("of the preference for the right, from 0 to 1.")
    weight: Label | None = _column("of how many votes a row stands for.", "Votes in a row")
    tie_if: Label | None = _column("that is true for a tie.")
    option: Label | None = _column("of the arm.")
    row: Label | None = _column("of a game's row.")
    column: Label | None = _column("of a game's column.")
    value: Label | None = _column("of one value, such as a visitor's.")
    count: Label | None = _column("of the number of values, such as visitors.")
    sum: Label | None = _column("of the sum of values, such as conversions.")
    rate: Label | None = _column("of the mean for each visitor, as 0.05 or 5%, in place of a sum.")
    sum_of_squares: Label | None = _column("of the sum of squared values.")
    variance: Label | None = _column("of the values' variance, in place of a sum of squares.")
    sd: Label | None = _column("of the values' standard deviation.", "Standard deviation")
    period: Label | None = _column("of the date or period.")
    item: Label | None = _column("of the prompt that was judged.", "Prompt")
    rater: Label | None = _column("that says who voted.")
    where: Several = setting(
        [], "Keeps the rows that match COLUMN=VALUE or COLUMN!=VALUE.", "Keep only rows with"
    )
    ignore: Several = setting([], "A column that is not to be read.", "Columns that don't matter")
    layout: Label | None = setting(None, "The name of the file's layout, where several fit.")
    arm: Several = setting(
        [], "An arm that has columns or a sheet of its own.", "Arms with their own columns"
    )
    as_is: bool = setting(
        False, "Reads the rows as they stand, though the file looks wide.", "Don't reshape the file"
    )
    winner_is: Literal["side", "name"] | None = setting(
        None, "Whether the winner is given by its side or by its name.", "The winner is given by"
    )
    left_word: Several = setting([], "A text that means that the left won.", "Words for left")
    right_word: Several = setting([], "A text that means that the right won.", "Words for right")
    tie_word: Several = setting([], "A text that means a tie.", "Words for a tie")
    case: Literal["keep", "merge"] | None = setting(
        None, "Keeps apart, or merges, labels that differ only in case.", "Upper and lower case"
    )
    decimal: Literal["point", "comma"] | None = setting(
        None, "Whether numbers are written as 1,234.5 (point) or 1.234,5 (comma).", "Decimal mark"
    )
    dates: Literal["day-first", "month-first"] | None = setting(
        None, "How to read a date such as 3/4/2027.", "Order of dates"
    )
    rate_is: Literal["percent", "mean"] | None = setting(
        None, "Whether a rate of 5.2 is 5.2%, or 5.2 for each visitor.", "A rate of 5.2 is a"
    )
    not_a_rate: bool = setting(
        False, "Takes the sums as sums, though they look like rates.", "Sums are not rates"
    )
    cap: FiniteFloat | None = setting(
        None, "A single value above this counts as this.", "Cap single values at"
    )
    sheet: Label | None = setting(None, "The sheet of a workbook to read.")
    encoding: Label | None = setting(None, "The file's text encoding, such as cp1251.")
    shuffled: bool = setting(
        False,
        "Raters saw the options on random sides, though the file lists them in a fixed order.",
        "Sides were shuffled",
    )
    skip_invalid: bool = setting(False, "Skips and reports invalid rows.", "Skip invalid rows")

    def named_columns(self) -> dict[str, str]:
        """By role."""
        return {role: name for role in ROLES if (name := getattr(self, role))}


READING = described(Reading)
ROLES = tuple(name for name, field in READING.items() if field.description.startswith(_ROLE))


class LeftOut(BaseModel, frozen=True):
    """The rows left out for one reason, and the lines of the first few."""

    reason: str
    count: int
    lines: list[int]

    def __str__(self) -> str:
        lines = ", ".join(map(str, self.lines)) + ", ..." * (self.count > len(self.lines))
        return f"{self.count:,}: {self.reason} (at {lines})"


class Columns(BaseModel, frozen=True):
    """The columns of a file that were read, and the rest."""

    used: list[str] = []
    ignored: list[str] = []
    reshaped: list[str] = Field(
        default=[], description="How a wide file was turned into those columns.", exclude_if=not_
    )


class RowCounts(BaseModel, frozen=True):
    """`read` is `used` plus `skipped`, and `reasons` divides up the skipped.

    Titles, empty rows and repeated headers hold no vote, so they count only in `ignored`.
    """

    read: int
    used: int
    skipped: int
    reasons: list[LeftOut] = []
    ignored: list[LeftOut] = []
    capped: int = Field(0, description=_CAPPED)


ExportFormat = Literal["csv", "jsonl", "preferences"]


class Import(Reading):
    """How to read a vote file, and what to do with the votes that the experiment cannot take."""

    skip_unknown: bool = setting(False, "Skips and reports votes for unknown labels.")
    batch: Label | None = setting(None, "Looks for repeats only in earlier imports of this name.")


class ImportReply(BaseModel):
    """What became of a file's rows. `read` is `imported` + `already_present` + `skipped`."""

    read: int
    imported: int
    already_present: int = Field(description="Rows that the experiment had counted before.")
    skipped: int
    reasons: list[LeftOut] = Field(description="The skipped rows, by reason.")
    ignored: list[LeftOut] = Field(description="Lines that hold no vote, such as a title.")
    capped: int = Field(0, description=_CAPPED)
    columns: Columns = Columns()
    status: Status
