"""What an owner asks to change about an experiment's data, and the record of it all."""

from dataclasses import dataclass, field
from typing import Literal, Self

from pydantic import Field, TypeAdapter, model_validator

from .fields import Input, Label, optional
from .log import OptionsChanged
from .messages import MOST_IN_A_BATCH
from .settings import Labels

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


@dataclass(frozen=True, slots=True)
class Voids:
    """The reason for each."""

    raters: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, str] = field(default_factory=dict)

    def reason(self, outcome_id: str, rater: str | None) -> str | None:
        return self.outcomes.get(outcome_id) or (self.raters.get(rater) if rater else None)

    def including(self, void: Void) -> "Voids":
        """The first reason given stays."""
        raters = {void.rater: void.reason} if void.rater else {}
        outcomes = dict.fromkeys(void.outcomes or (), void.reason)
        return Voids(raters | self.raters, outcomes | self.outcomes)


@dataclass(frozen=True, slots=True)
class Amendments:
    """All that a ledger needs to know of the `count` amendments in its log."""

    count: int = 0
    options: tuple[OptionsChanged, ...] = ()
    voids: Voids = field(default_factory=Voids)
    items: int = 0
    # Queries up to this number were issued before the items were last set.
    outdated_queries: int = 0


AMENDMENTS_JSON = TypeAdapter(Amendments)
