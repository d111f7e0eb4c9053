"""The replies that only HTTP has. The rest are the engine's."""

from typing import Literal

from pydantic import BaseModel, Field

from psne.status.models import Summary


class ExperimentPage(BaseModel):
    """Some experiments, in order of name."""

    experiments: list[Summary]
    next: str | None = Field(description="Pass it as `after`. Null on the last page.")


class Health(BaseModel):
    status: Literal["ok"]


class ProblemDocument(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="What was wrong, and the remedy.")
