"""A study link: one address for a whole crowd of workers, and what each of them is asked to do."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from .fields import WHOLE, Input, Label, Row, described, setting
from .items import LONGEST_URL, Content

MOST_EXERCISES = 20
# The cheapest once a worker's instructions and checks are paid for: see docs/theory/samples.md.
USUAL_QUOTA = 10

WorkerState = Literal["working", "finished", "failed", "void"]
Ending = Literal[
    "completed", "not_needed", "revoked", "left", "skipped", "unloadable", "failed", "voided"
]


def _web_page(url: str) -> str:
    if not re.fullmatch(r"(?ai:https?)://[!-~]+", url):
        raise ValueError("give a URL that starts with https:// or http://, with %20 for any space")
    return url


_WebPage = Annotated[str, Field(strict=True, max_length=LONGEST_URL), AfterValidator(_web_page)]
_Failures = Annotated[int, Field(strict=True, ge=0, le=MOST_EXERCISES), WHOLE]


class PracticePair(Input):
    """Shown before the real pairs. Its answer counts for nothing."""

    prompt: Content | None = None
    left: Content
    right: Content


class Check(Input):
    """A pair that looks like any other, and whose answer is plain to anyone who pays attention."""

    prompt: Content | None = None
    better: Content
    worse: Content

    @model_validator(mode="after")
    def _has_an_answer(self) -> Self:
        if self.better == self.worse:
            raise ValueError("better and worse are the same, so nobody could pass; change one")
        return self


class CrowdSettings(Input):
    """Once a worker has joined, only `max_workers`, the codes and `redirect` can change."""

    question: Label = setting("Which is better?", "The question that is shown above every pair.")
    instructions: Annotated[str, Field(strict=True, max_length=20_000)] = setting(
        "", "Markdown that is shown before the first pair."
    )
    practice: Annotated[list[PracticePair], Field(max_length=MOST_EXERCISES)] = setting(
        [], "Pairs that do not count: left, right and an optional prompt.", "Practice pairs"
    )
    checks: Annotated[list[Check], Field(max_length=MOST_EXERCISES)] = setting(
        [], "Pairs with a plain answer: better, worse and an optional prompt.", "Attention checks"
    )
    allowed_failures: _Failures | None = setting(
        None,
        "A worker who fails more checks than this is voided. By default 1, or 0 with one check.",
        "Checks that they may fail",
    )
    quota: Annotated[int, Field(strict=True, ge=1, le=10_000), WHOLE] = setting(
        USUAL_QUOTA,
        "How many votes each worker gives, not counting checks.",
        "Votes from each worker",
    )
    max_workers: Annotated[int, Field(strict=True, ge=0, le=100_000), WHOLE] = setting(
        1000, "Places. One who leaves or fails frees theirs. 0 closes the link.", "Most workers"
    )
    completion_code: Label | None = setting(None, "Shown at the end. By default one is made up.")
    failed_code: Label | None = setting(
        None,
        "Shown to workers whose work you should review. By default it is the same code.",
        "Code after failed checks",
    )
    redirect: _WebPage | None = setting(
        None, "A URL, in which {code} stands for the worker's code.", "Send finished workers to"
    )

    @property
    def most_failures(self) -> int:
        """`allowed_failures`, or its default. Prolific allows no rejection for one failure."""
        if self.allowed_failures is None:
            return 1 if len(self.checks) > 1 else 0
        return self.allowed_failures

    def could_fail(self, checks_passed: int) -> bool:
        """Whether a worker who has passed so many checks could fail too many of the others."""
        return len(self.checks) - checks_passed > self.most_failures

    def contents(self) -> Iterator[Content | None]:
        for pair in self.practice:
            yield from (pair.prompt, pair.left, pair.right)
        for check in self.checks:
            yield from (check.prompt, check.better, check.worse)


CROWD = described(CrowdSettings)


class Crowd(BaseModel):
    url: str = Field(description="The study link. Whoever holds it can join.")
    workers: int = Field(description="How many have joined.")
    settings: CrowdSettings


class Worker(Row):
    """A rater who joined by the study link. Their votes are logged with `worker` as the rater."""

    worker: str
    joined_at: datetime
    state: WorkerState = Field(description="`failed` the checks, or made `void` by the owner.")
    ending: Ending | None = Field(
        None, description="Why they stopped. One who has `left` may come back, so is `working`."
    )
    votes: int
    skips: int
    checks_passed: int
    checks_failed: int
    checks_unloadable: int = Field(0, description="Checks whose media failed to load, twice.")
    code: str | None = Field(description="The one that they were given. Null while `working`.")
    comments: list[str] = Field(description="Comments on checks. Others are with their votes.")


class WorkerPage(BaseModel):
    """In the order in which they joined."""

    workers: list[Worker]
    total: int
    next_offset: int | None = Field(description="Null on the last page.")
