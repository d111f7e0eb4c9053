"""What the page and the server say to each other. It is private, and changes with the page."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from psne.fields import Input, Label, Number
from psne.messages import Outcome, Side

_MOST_LISTED = 50


class Answer(Input):
    id: Label
    choice: Side | Literal["skip"]
    seconds: Annotated[Number, Field(ge=0, le=1e9)]

    def outcome(self) -> Outcome:
        if self.choice == "skip":
            return Outcome(query_id=self.id, skip=True, seconds=self.seconds)
        return Outcome(query_id=self.id, winner=self.choice, seconds=self.seconds)


class Turn(Input):
    """One call from the page. Sent twice, it has the effect of once."""

    answers: list[Answer] = Field([], max_length=_MOST_LISTED)
    # Pairs that the rater never saw.
    give_back: list[Label] = Field([], max_length=_MOST_LISTED)
    # Pairs that the page already has, and how many more it wants.
    holding: list[Label] = Field([], max_length=_MOST_LISTED)
    want: int = Field(0, ge=0, le=_MOST_LISTED)


class Pair(BaseModel):
    """A query as HTML. Without items there is no prompt."""

    id: str
    prompt: str | None
    left: str
    right: str


class TurnReply(BaseModel):
    """It never says how an experiment ended, or how near the end is."""

    state: Literal["running", "paused", "finished"]
    rater: str
    answered: int
    pairs: list[Pair]
    # Answers that did not count.
    refused: list[str]
    # Of the pairs that the page holds: those that cannot be answered, and those that can be
    # although their lease has ended.
    gone: list[str]
    lapsed: list[str]
    lease_seconds: float
    retry_after: int | None
