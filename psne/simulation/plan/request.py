"""What a user asks a plan about, and its limits."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...matrix.problem import KindName
from ...models.fields import WHOLE, Input, Number, setting

# Past these, a plan would take minutes.
MOST_LINES = 150
SMALLEST_GAP = 0.001


class Planning(Input):
    """How to simulate. By default the `trials` are fewer the more options there are."""

    seed: int = setting(..., "The same seed repeats a plan. By default it is random.", ge=0)
    # With fewer than 9, no run lies beyond nine in ten of all runs.
    trials: Annotated[int, Field(ge=9, le=10_000), WHOLE] | None = setting(
        None, "How many runs to simulate. By default 59 to 149, by the number of options."
    )
    budget: Annotated[int, Field(ge=1, le=10**15), WHOLE] = setting(10**10, "A run's most samples.")
    price: Annotated[Number, Field(ge=0, le=1e100)] | None = setting(None, "One sample's cost.")
    per_day: Annotated[int, Field(ge=1, le=10**12), WHOLE] | None = setting(
        None, "The visitors in a day. Runs then go by periods of a day."
    )


class Supposition(Input):
    """The best of `options` is `gap` ahead of each of the others, whose mean is `baseline`.

    A `lift` gives the gap in percent of the baseline. A negative one means that lower is better.
    """

    kind: KindName = setting("duel", "The kind of experiment.")
    options: Annotated[int, Field(ge=2, le=MOST_LINES), WHOLE] = setting(..., "How many options.")
    gap: Number | None = setting(None, "The best option's lead. In a duel 0.05 is 55% wins.", gt=0)
    lift: Number | None = setting(None, "The lead in an A/B test, in percent of the baseline.")
    baseline: Number | None = setting(None, "The other options' mean, such as 0.02.")

    @model_validator(mode="after")
    def _has_one_lead(self) -> Self:
        if (self.gap is None) == (self.lift is None):
            raise ValueError("give either a gap or a lift")
        if self.lift is not None and not self.baseline:
            raise ValueError("baseline: a lift is a percentage of it; give one, such as 0.05")
        return self

    @property
    def lead(self) -> float:
        """The best mean less the others', in the outcome's units."""
        return self.gap or abs(self.baseline or 0) * (self.lift or 0) / 100
