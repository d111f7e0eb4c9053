"""The instance behind a number of options and a gap: every rival is exactly that far behind."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...errors import InvalidInputError
from ...matrix.problem import KindName, Scale
from ...models.fields import WHOLE, Input, Number, setting
from ...models.settings import Settings
from ..instance import Instance

# Past these, a plan would take minutes.
MOST_LINES = 150
SMALLEST_GAP = 0.001
# A mean that overshoots the range by less than this was only rounded.
_ROUNDING = 1e-12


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


def supposed_instance(supposed: Supposition, settings: Settings) -> Instance:
    """In the engine's unit."""
    problem, scale = settings.problem, settings.problem.scale
    gap, baseline = supposed.lead / scale.unit, _baseline(supposed, scale)
    # Rare clicks vary little, so a smaller gap takes them no longer.
    deviation = np.sqrt(baseline * (1 - baseline)) if scale.bounded else 1.0
    smallest = SMALLEST_GAP * max(2 * deviation, SMALLEST_GAP)
    if abs(gap) < smallest * (1 - _ROUNDING):
        field, least = "gap", f"{smallest * scale.unit:.3g}"
        if supposed.lift is not None and supposed.baseline:
            field, least = "lift", f"{100 * smallest * scale.unit / abs(supposed.baseline):.3g}%"
        raise InvalidInputError(
            f"{field}: the smallest that can be planned is {least}; "
            "plan for that, and expect over four times the samples for each halving"
        )
    means = np.full((problem.rows, problem.columns), baseline)
    if problem.kind == "arms":
        means[0] += gap
    elif problem.goal == "ranking" and abs(gap) < 0.5:
        strengths = np.log((0.5 + gap) / (0.5 - gap)) * np.arange(problem.rows)
        means = (1 + np.tanh((strengths - strengths[:, None]) / 2)) / 2
    elif problem.goal == "ranking":
        means += gap * np.sign(np.arange(problem.rows) - np.arange(problem.rows)[:, None])
    else:
        means[0, 1:] += gap
        means[1:, 0] -= gap
    if scale.bounded:
        if np.abs(means - 0.5).max() > 0.5 + _ROUNDING:
            raise InvalidInputError(
                f"a gap of {supposed.lead:g} from {scale.from_unit(baseline):g} leaves the range "
                f"{scale.origin:g} to {scale.from_unit(1):g}; give a smaller one, "
                "such as 0.05 for 55% against 50%"
            )
        means = means.clip(0, 1)
    if gap < 0:
        means = 1 - means
    labels = settings.row_labels, settings.column_labels
    return Instance("supposed", problem.kind, means, *labels, sigma=None if scale.bounded else 1.0)


def describe(supposed: Supposition, settings: Settings) -> str:
    options, gap, scale = supposed.options, supposed.lead, settings.problem.scale
    baseline = scale.from_unit(_baseline(supposed, scale))
    if settings.goal == "ranking":
        return (
            f"a duel of {options} options without ties, where each wins "
            f"{100 * (baseline + gap):g}% of its votes against the next, and more against the rest"
        )
    if supposed.kind == "duel":
        others = ", and the others are evenly matched" * (options > 2)
        return (
            f"a duel of {options} options without ties, where the best wins "
            f"{100 * (baseline + gap):g}% of its votes against each rival{others}"
        )
    noise = f"Gaussian noise of sigma {scale.unit:g}"
    if scale.bounded:
        noise = f"values of {scale.origin:g} or {scale.from_unit(1):g}"
    if supposed.kind == "arms":
        return (
            f"{options} arms with {noise}, where the best has mean {baseline + gap:g} "
            f"and {'each of the others' if options > 2 else 'the other'} {baseline:g}"
        )
    return (
        f"a {options} by {options} game with {noise}, whose entries are {baseline:g}, except "
        f"{baseline + gap:g} along the equilibrium's row and {baseline - gap:g} down its column"
    )


def _baseline(supposed: Supposition, scale: Scale) -> float:
    if supposed.baseline is None:
        return 0.5 if scale.bounded else 0.0
    if supposed.kind == "duel":
        raise InvalidInputError("baseline: a duel is level at 0.5; leave it out")
    if not scale.bounded and supposed.lift is None:
        raise InvalidInputError("baseline: with a sigma only the gap matters; leave it out")
    if scale.bounded and not 0 <= scale.to_unit(supposed.baseline) <= 1:
        raise InvalidInputError(
            f"the baseline is not a mean from {scale.origin:g} to {scale.from_unit(1):g}",
            "correct {baseline}, or set the range with {low} and {high}",
        )
    return scale.to_unit(supposed.baseline)
