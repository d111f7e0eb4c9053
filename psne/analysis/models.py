"""What a file of votes shows. Every number is in the outcome's own units."""

from typing import Literal

from pydantic import BaseModel, Field

from ..matrix.problem import Claim, GoalName, KindName
from ..models.fields import optional
from ..models.settings import Better
from ..models.status import (
    AnswerLabels,
    Basis,
    Doubt,
    Estimate,
    LeaderboardRow,
    Lift,
    Mix,
    Safest,
    SampleRange,
)
from ..models.votes import Columns, RowCounts


class Answer(AnswerLabels):
    """The solution, or the best guess. A file's options have no indices."""


class Comparison(BaseModel):
    """A cell, with the same labels as a query for it, and a number of its samples."""

    left: str | None = optional()
    right: str | None = optional()
    row: str | None = optional()
    column: str | None = optional()
    option: str | None = optional()
    samples: int

    @property
    def name(self) -> str:
        if self.left is not None:
            return f"{self.left} against {self.right}"
        return self.option or f"row {self.row}, column {self.column}"


class Measured(Estimate, Comparison):
    """In a duel the mean is the score of `left`, where a tie scores ½."""

    left_wins: int | None = optional()
    right_wins: int | None = optional()
    ties: int | None = optional()


class Rival(Measured):
    """The cell that measures one of the leader's rivals. In a duel the leader is `left`."""

    settled: bool


class WinRate(Estimate):
    """An option's mean score against the opponents that it happened to meet."""

    option: str
    samples: int
    beaten_by: str | None = Field(description="Its clearest victor, once it is ruled out.")


class Analysis(BaseModel):
    """The verdict that the votes support, and without one, what to ask next."""

    state: Literal["identified", "no_solution", "undecided"]
    certified: bool
    answer: Answer | None = Field(description="Only a guess, unless `certified`.")
    message: str
    kind: KindName
    layout: str
    delta: float
    epsilon: float
    better: Better = "higher"
    control: str | None = None
    claim: Claim = "long-run"
    goal: GoalName = "winner"
    top: int | None = None
    places: list[list[str]] | None = Field(None, description="For `ranking`, as in the status.")
    mix: Mix | None = Field(None, description="Certified only for `equilibrium`.")
    value: Estimate | None = Field(None, description="What the `mix` gets against the best reply.")
    safest: Safest | None = None
    samples: int
    rows: RowCounts
    columns: Columns = Columns()
    basis: Basis = Basis()
    warnings: list[str] = []
    doubts: list[Doubt] = Field([], description="If there is any, do not rely on a verdict.")
    lifts: list[Lift] = Field([], description="Arms: against the `control`, the best first.")
    left_score: Estimate | None = Field(
        None, description="Duel: what the left scores between equal options, if the votes show it."
    )
    ask_next: list[Comparison] = Field(description="The next batch, its largest share first.")
    samples_needed: SampleRange | None
    near_tie_epsilon: float | None = Field(description="A small epsilon that would settle it.")
    rivals: list[Rival] = Field(description="The leader's, the most threatening first.")
    leaderboard: list[LeaderboardRow] = Field([], description="Duel: the best first.")
    win_rates: list[WinRate] = Field(description="Duel: each option, the highest first.")
    pairs: list[Measured] = Field(description="Duel: each pair that has votes, once.")
    cells: list[Measured] = Field(description="Game and arms: each cell that has values.")

    def __str__(self) -> str:
        return self.message
