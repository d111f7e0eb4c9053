"""What an owner asks to change about an experiment."""

from typing import Annotated, Literal, Self, TypedDict

from pydantic import BaseModel, Field, model_validator

from ..matrix.problem import MOST_SAMPLES, Claim, GoalName, Unit
from ..samplers import SAMPLERS
from .ask_tell import MOST_IN_A_BATCH
from .fields import WHOLE, Input, Label, Number, optional
from .settings import Labels, Magnitude, Maturity, Splitter, Top
from .status import Status

LabelsField = Literal["options", "rows", "columns"]


class OptionChange(Input):
    """Labels to bring into play or take out of it. Every answer so far is kept."""

    add: Labels | None = optional("New labels, or retired ones to bring back.")
    retire: Labels | None = optional("Labels to take out of play.")
    of: LabelsField = Field("options", description="For a game, `rows` or `columns`.")

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if not self.add and not self.retire:
            raise ValueError("give add, retire or both")
        if both := set(self.add or ()).intersection(self.retire or ()):
            raise ValueError(f"{min(both)!r} is in both add and retire; keep it in one")
        return self


class Counting(TypedDict, total=False):
    """What the totals of an experiment by periods are, as keyword arguments of a `Question`."""

    cumulative: bool
    matures_after: int
    split: Splitter
    low: float
    high: float
    sigma: float


class Question(Input):
    """What to certify from now on. Every sample is kept, and what is left out stays as it is."""

    goal: GoalName | None = optional("With it, a `top` that is left out means every place.")
    top: Top | None = optional("How many options a ranking must place.")
    epsilon: Annotated[Number, Field(ge=0)] | None = optional("Differences below it don't matter.")
    claim: Claim | None = optional("What a verdict says about items.")
    unit: Unit | None = optional("Whether one sample is a vote, or a rater from a crowd.")
    cumulative: Annotated[bool, Field(strict=True)] | None = optional("By periods: running totals.")
    matures_after: Maturity | None = optional("By periods: how many later ones one waits for.")
    split: Splitter | None = optional("By periods: who chooses the shares.")
    low: Magnitude | None = optional("By periods: the lowest possible value.")
    high: Magnitude | None = optional("By periods: the highest possible value.")
    sigma: Magnitude | None = optional("By periods: the noise, in place of a range.")

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give goal, or another setting to change, such as epsilon")
        return self


class Void(Input):
    """Outcomes to stop counting: some by their ids, or all of one rater's."""

    rater: Label | None = optional("Their later outcomes are void too.")
    outcomes: list[Label] | None = Field(
        None,
        min_length=1,
        max_length=MOST_IN_A_BATCH,
        fail_fast=True,
        description="Query ids, or `outcome_id`s from an export.",
    )
    reason: Label = Field(description="Kept in the log, and shown in exports.")

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.rater is None) == (self.outcomes is None):
            raise ValueError("give either rater or outcomes")
        return self


class VoidReply(BaseModel):
    voided: int = Field(description="The samples that stopped counting. 0 on a repeat.")
    status: Status


class Budget(Input):
    budget: Annotated[int, Field(strict=True, ge=1, le=MOST_SAMPLES), WHOLE] = Field(
        description="The new total, counting the samples so far.", examples=[5000]
    )


def could_become_a_crowd(status: Status) -> bool:
    """Whether a new study link should make each rater one sample: nobody has been asked yet."""
    can_be = not status.panel and status.goal != "equilibrium" and status.kind == "duel"
    is_new = not (status.samples.answered or status.queries.issued) and status.unit == "vote"
    return can_be and is_new and SAMPLERS[status.algorithm].reads_only_tallies
