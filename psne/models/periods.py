"""Experiments that go by periods: the split to use, and the totals that come back."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from .ask_tell import MOST_IN_A_BATCH, ExperimentState
from .fields import LONGEST_LABEL, Count, Input, Label, Number, Row, optional
from .status import CellName, Doubt


class Total(Input):
    """What one option, or one cell of a game, brought in a period."""

    option: Label | None = optional("Arms.")
    row: Label | None = optional("Game.")
    column: Label | None = optional("Game.")
    count: Count = Field(description="How many values: for instance, visitors.")
    sum: Number = Field(description="Their sum: for instance, conversions or revenue.")
    sum_of_squares: Number | None = optional("Saves samples, unless every value is at an end.")


_Totals = Annotated[list[Total], Field(min_length=1, max_length=MOST_IN_A_BATCH, fail_fast=True)]
_Replace = Annotated[
    bool, Field(strict=True, description="Restate a period that has other totals already.")
]


_Fraction = Annotated[Number, Field(ge=0, le=1e15)]


class StatedShare(Input):
    """It has the shape of an entry in a split."""

    model_config = ConfigDict(extra="ignore")

    option: Label | None = optional("Arms.")
    row: Label | None = optional("Game.")
    column: Label | None = optional("Game.")
    share: _Fraction


Shares = Annotated[dict[Label, _Fraction] | list[StatedShare], Field(max_length=MOST_IN_A_BATCH)]
_SHARES = "The split that you used, by option or as a list. Its counts are checked against that."


class PeriodTotals(Input):
    """One period's totals. An option that is left out had no traffic."""

    totals: _Totals
    replace: _Replace = False
    shares: Shares | None = optional(_SHARES)


Sign = Literal["subtotal", "period", "mixed", "measures", "differs", "voters", "repeats", "invalid"]
_Text = Annotated[str, Field(max_length=LONGEST_LABEL, pattern=r"^[^\x00]*$")]


class UnreadColumn(Input):
    """A column of a file that was not read, and that could change the verdict."""

    column: _Text
    sign: Sign = Field(description="What its cells seem to show.")
    value: _Text | None = optional("The text of the rows that stand out.")
    groups: Count = Field(
        0, description="How many different texts it has, or how many invalid rows."
    )


class Period(Input):
    """A period's name, such as its date, and its totals."""

    period: Label
    totals: _Totals
    shares: Shares | None = optional(_SHARES)
    repeated_rows: Count | None = optional("How many rows of its file repeat another: a doubt.")
    unread_columns: Annotated[list[UnreadColumn], Field(max_length=10)] | None = optional(
        "What its file's other columns showed. Any is a doubt, and an empty list clears one."
    )


class PeriodList(Input):
    """Several periods, oldest first. All of them are stored, or none."""

    periods: list[Period] = Field(min_length=1, max_length=MOST_IN_A_BATCH, fail_fast=True)
    replace: _Replace = False
    keep: Annotated[bool, Field(strict=True)] = Field(
        False, description="Periods that count already, or were deleted, stay as they are."
    )
    merge: Annotated[bool, Field(strict=True)] = Field(
        False, description="An option that is left out of a stored period keeps its total."
    )
    cumulative: Annotated[bool, Field(strict=True)] = Field(
        False, description="These are running totals, and the experiment takes such from now on."
    )


class PeriodPage(BaseModel):
    """By date, or if their names show no order, as they were first reported."""

    periods: list[Period]
    total: int
    next_offset: int | None = Field(description="Null on the last page.")


class Share(CellName, Row):
    share: float = Field(description="Of the traffic. The shares add up to 1.")


class Split(BaseModel):
    """How to divide the traffic until the next period is reported."""

    state: ExperimentState
    shares: list[Share]
    better: Literal["higher", "lower"] = "higher"
    doubts: list[Doubt] = Field([], description="Those of the verdict that the shares follow.")

    def weights(self) -> dict[str | tuple[str, str], float]:
        """By option, or in a game by row and column."""
        return {
            each.option or (each.row or "", each.column or ""): each.share for each in self.shares
        }
