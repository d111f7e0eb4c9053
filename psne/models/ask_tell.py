"""What goes back and forth in an ask or a tell, over HTTP and in process alike."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import BaseModel, Field, model_validator

from ..errors import OutcomeRefusedError
from ..matrix.problem import MOST_SAMPLES_IN_A_QUERY
from .fields import WHOLE, Count, Input, Label, Number, optional
from .items import QueryItem

MOST_IN_A_BATCH = 1000
MOST_FROM_A_RATER = 10_000

ExperimentState = Literal[
    "running", "identified", "no_solution", "budget_exhausted", "paused", "cancelled"
]
UNFINISHED = ("running", "paused")
CERTIFIED = ("identified", "no_solution")
Side = Literal["left", "right", "tie"]
ResultStatus = Literal["accepted", "duplicate", "conflict", "unknown_query", "invalid"]
# A model's fields as its JSON has them. Making the models would take a tenth of a batch's time.
Plain = dict[str, Any]


class Ask(Input):
    """A request for queries."""

    count: Annotated[int, Field(strict=True, ge=1, le=MOST_IN_A_BATCH), WHOLE] = Field(
        1, description="The most queries to return. Fewer may come back."
    )
    rater: Label | None = Field(None, description="Who takes them; kept in the log.")
    max_samples: Annotated[int, Field(strict=True, ge=1, le=MOST_SAMPLES_IN_A_QUERY), WHOLE] = (
        Field(
            1,
            description="The most samples in one query. In a duel, shuffle the sides for each.",
        )
    )
    quota: Annotated[int, Field(strict=True, ge=1, le=MOST_FROM_A_RATER), WHOLE] | None = optional(
        "With the unit `rater`: the votes that this rater gives in all. They count once given."
    )


class WorkerAsk(Ask):
    """An ask for a study link's worker. The server will dismiss them when they stop."""


class OutcomeFields(TypedDict, total=False):
    """An outcome as keyword arguments. `Outcome` describes each."""

    winner: Side
    left_wins: int
    right_wins: int
    ties: int
    value: float
    count: int
    sum: float
    sum_of_squares: float
    skip: bool
    rater: str
    seconds: float


class Outcome(Input):
    """The answer to one query, in exactly one form."""

    query_id: Label
    winner: Side | None = optional("One duel.")
    left_wins: Count | None = optional("Many duels: wins of the query's `left` option.")
    right_wins: Count | None = optional("Many duels: wins of the query's `right` option.")
    ties: Count | None = optional("Many duels: ties.")
    value: Number | None = optional("One sample of a game or an arm.")
    count: Count | None = optional("Many samples: how many. The rest are given back.")
    sum: Number | None = optional("Many samples: their sum.")
    sum_of_squares: Number | None = optional("Optional; saves samples when values vary little.")
    skip: Annotated[bool, Field(strict=True)] | None = optional("No answer: give the query back.")
    rater: Label | None = optional("Who answered, if not the rater who took the query.")
    seconds: Annotated[Number, Field(ge=0, le=1e9)] | None = optional(
        "How long the rater took. By default, the time since the query was issued."
    )

    @property
    def has_duel_counts(self) -> bool:
        return not (self.left_wins is None and self.right_wins is None and self.ties is None)

    @property
    def duels(self) -> tuple[int, ...]:
        """The left's wins, the ties and the right's wins, in whichever form they were sent."""
        if self.winner:
            return tuple(int(self.winner == side) for side in ("left", "tie", "right"))
        return self.left_wins or 0, self.ties or 0, self.right_wins or 0

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if len(self.__pydantic_fields_set__) == 2 and (self.winner or self.value is not None):
            return self
        has_sums = not (self.count is None and self.sum is None and self.sum_of_squares is None)
        forms = (
            self.winner is not None,
            self.has_duel_counts,
            self.value is not None,
            has_sums,
            bool(self.skip),
        )
        if forms.count(True) != 1:
            raise ValueError(
                "give exactly one of: winner; left_wins, right_wins and ties; value; "
                "count and sum; skip"
            )
        if has_sums and (self.count is None or self.sum is None):
            raise ValueError("an aggregate needs both count and sum; add the missing one")
        return self


class Tell(Input):
    """Outcomes to count, and optionally an ask in the same round trip."""

    outcomes: list[Outcome] = Field(max_length=MOST_IN_A_BATCH, fail_fast=True)
    next: Ask | None = optional("Ask for more queries once these outcomes are counted.")


class GiveBack(Input):
    """Queries that their taker was stopped before answering. Unlike a skip, it says nothing."""

    query_ids: list[Label] = Field(max_length=MOST_IN_A_BATCH, fail_fast=True)


class Query(BaseModel):
    """A comparison to make, held for whoever took it until `expires_at`."""

    id: str
    i: int
    j: int
    left: str | None = optional("Duel: option `i`.")
    right: str | None = optional("Duel: option `j`.")
    row: str | None = optional("Game: row `i`.")
    column: str | None = optional("Game: column `j`.")
    option: str | None = optional("Arms: option `i`.")
    samples: int = Field(description="How many samples are wanted.")
    expires_at: datetime
    item: QueryItem | None = optional("What to show, if the experiment has items.")


class Result(BaseModel):
    """What became of one outcome."""

    query_id: str
    status: ResultStatus
    detail: str | None = optional("Why it was not counted, and the remedy.")

    @property
    def is_stored(self) -> bool:
        return self.status in ("accepted", "duplicate")

    def check(self) -> Self:
        """Raises `OutcomeRefusedError` unless the outcome is stored."""
        if not self.is_stored:
            raise OutcomeRefusedError(self.detail or self.status, self.status)
        return self


class AskReply(BaseModel):
    state: ExperimentState
    retry_after: int | None = Field(
        description="Seconds to wait, when answers are needed before another query can be given."
    )
    waiting_for: list[str] | None = optional("On a panel: the colleagues who must catch up first.")
    share_done: bool | None = optional(
        "True if this rater has done their share, and need not wait."
    )
    queries: list[Query]


class TellReply(AskReply):
    results: list[Result] = Field(description="One for each outcome, in the same order.")
