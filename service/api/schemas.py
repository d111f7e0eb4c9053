"""The bodies that only HTTP has. The rest are the engine's."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from psne.fields import WHOLE, Input
from psne.problem import MOST_SAMPLES
from psne.status.models import Summary


class ExperimentPage(BaseModel):
    """Some experiments, in order of name."""

    experiments: list[Summary]
    next: str | None = Field(description="Pass it as `after`. Null on the last page.")


class Budget(Input):
    budget: Annotated[int, Field(strict=True, ge=1, le=MOST_SAMPLES), WHOLE] = Field(
        description="The new total, counting the samples so far.", examples=[5000]
    )


class Health(BaseModel):
    status: Literal["ok"]


class ProblemDocument(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="What was wrong, and the remedy.")
