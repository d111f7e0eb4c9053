"""What a file of votes shows. Every number is in the outcome's own units."""

from typing import Literal

from pydantic import Field

from ..models.fields import optional
from ..models.status import AnswerLabels, CellLabels, Estimate, LeaderboardRow, Result
from ..models.votes import Columns, RowCounts
from ..presenter.report import Report


class Answer(AnswerLabels):
    """The solution, or the best guess. A file's options have no indices."""


class Comparison(CellLabels):
    """A cell, with the same labels as a query for it, and a number of its samples."""

    samples: int

    @property
    def name(self) -> str:
        return str(self)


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


class Analysis(Result):
    """The verdict that the votes support, and without one, what to ask next."""

    state: Literal["identified", "no_solution", "undecided"]
    answer: Answer | None = Field(description="Only a guess, unless `certified`.")
    layout: str
    samples: int
    rows: RowCounts
    columns: Columns = Columns()
    left_score: Estimate | None = Field(
        None, description="Duel: what the left scores between equal options, if the votes show it."
    )
    ask_next: list[Comparison] = Field(description="The next batch, its largest share first.")
    near_tie_epsilon: float | None = Field(description="A small epsilon that would settle it.")
    rivals: list[Rival] = Field(description="The leader's, the most threatening first.")
    leaderboard: list[LeaderboardRow] = Field([], description="Duel: the best first.")
    win_rates: list[WinRate] = Field(description="Duel: each option, the highest first.")
    pairs: list[Measured] = Field(description="Duel: each pair that has votes, once.")
    cells: list[Measured] = Field(description="Game and arms: each cell that has values.")

    def __str__(self) -> str:
        return self.message

    def _report(self) -> Report:
        from .presenting import report_of

        return report_of(self)
