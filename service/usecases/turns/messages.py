"""What the rater page and the server say to each other. It is private, and may change."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from psne.models.ask_tell import Outcome, Side
from psne.models.fields import Input, Label, Number

from ...errors import RefusalError
from .tabs import Tab

_MOST_LISTED = 50
LONGEST_COMMENT = 1000


def _tidied(comment: str) -> str:
    """PostgreSQL stores no NUL, and refusing one would lose the answer."""
    return comment.replace("\0", "").strip()


class Answer(Input):
    id: Label
    choice: Side | Literal["skip"]
    seconds: Annotated[Number, Field(ge=0, le=1e9)]
    comment: Annotated[str, Field(max_length=LONGEST_COMMENT), AfterValidator(_tidied)] = ""
    # The page sends this with a skip when the pair's media failed to load.
    unloadable: bool = False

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
    tab: Tab = Tab()


class Pair(BaseModel):
    """As HTML. A check has nothing that tells it from a real pair."""

    id: str
    prompt: str
    left: str
    right: str
    # Such as "1 of 2".
    practice: str | None = None


class Brief(BaseModel):
    question: str
    # Markdown, until the route has made HTML of it.
    instructions: str


class Completion(BaseModel):
    code: str
    redirect: str | None


class TurnReply(BaseModel):
    """It never says how an experiment ended, or how near the end is."""

    state: Literal["running", "paused", "finished"]
    rater: str
    answered: int
    # How many answers a worker of a crowd is asked for, and what they get at the end.
    total: int | None
    completion: Completion | None
    # For a page's first call.
    brief: Brief | None
    pairs: list[Pair]
    # Answers that did not count.
    refused: list[str]
    # Of the pairs that the page holds: those that cannot be answered, and those that can be
    # although their lease has ended.
    gone: list[str]
    lapsed: list[str]
    lease_seconds: float
    retry_after: int | None
    # On a panel: the colleagues who must catch up before this rater gets more.
    waiting_for: list[str]
    # The rater has done their share, so waiting would bring them no more pairs.
    share_done: bool


class Arrival(Input):
    """Someone who has opened a study link."""

    study: Label
    worker: Label
    # A typed name may be another's, so the page asks before it carries on under a known one.
    may_resume: bool


class ArrivalReply(BaseModel):
    outcome: Literal["joined", "known", "taken", "full"]
    # Of the worker's own link.
    secret: str | None = None


class DeadLinkError(RefusalError):
    """The same whatever the cause. No proxy sends this status, so the page can believe it."""

    status = 410

    def __init__(self) -> None:
        super().__init__("this link no longer works; ask whoever sent it for a new one")
