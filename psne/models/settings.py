"""What a user chooses when creating an experiment."""

from collections import Counter
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import AfterValidator, Field, ValidationError, model_validator

from ..designs import check_design
from ..errors import InvalidInputError
from ..goals import GOALS
from ..matrix.problem import MOST_SAMPLES, Cell, KindName, Problem, Scale
from ..matrix.problem import Claim as Claim
from ..matrix.problem import GoalName as GoalName
from ..matrix.problem import Unit as Unit
from ..samplers import SAMPLERS
from .fields import NAME_PATTERN, WHOLE, Input, Label, Number, described, optional, setting
from .kinds import ARMS, DUEL, KINDS, Kind

MOST_LABELS = 4096
LONGEST_LEASE_SECONDS = 90 * 24 * 3600
MOST_SEED = 2**63 - 1
MOST_PERIODS = 10_000
MOST_ON_A_PANEL = 100

Better = Literal["higher", "lower"]
Splitter = Literal["adaptive", "own"]

# Squares of values must stay finite, and a range must be wide enough for doubles to resolve.
_LARGEST_MAGNITUDE = 1e100
_NARROWEST_RELATIVE_RANGE = 1e-9


def _distinct(labels: list[str]) -> list[str]:
    label, uses = Counter(labels).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"{label!r} appears {uses} times; make the labels distinct")
    return labels


def _known_algorithm(name: str) -> str:
    if name not in SAMPLERS:
        raise ValueError(f"choose one of {', '.join(SAMPLERS)}")
    return name


Labels = Annotated[
    list[Label],
    Field(min_length=1, max_length=MOST_LABELS, fail_fast=True),
    AfterValidator(_distinct),
]
Panel = Annotated[
    list[Label],
    Field(min_length=1, max_length=MOST_ON_A_PANEL, fail_fast=True),
    AfterValidator(_distinct),
]
Top = Annotated[int, Field(strict=True, ge=1, le=MOST_LABELS), WHOLE]
Maturity = Annotated[int, Field(strict=True, ge=0, le=1000), WHOLE]
Magnitude = Annotated[Number, Field(ge=-_LARGEST_MAGNITUDE, le=_LARGEST_MAGNITUDE)]


class OutcomeScale(Input):
    """The range of a value (`low` and `high`), or the sub-Gaussian `sigma` of its noise."""

    low: Magnitude | None = optional("The lowest possible value, by default 0.", "Lowest value")
    high: Magnitude | None = optional("The highest possible value, by default 1.", "Highest value")
    sigma: Magnitude | None = optional(
        "The standard deviation of Gaussian noise, for values that have no range.", "Noise (sigma)"
    )

    @model_validator(mode="after")
    def _is_a_range_or_a_sigma(self) -> Self:
        if self.sigma is not None:
            if self.low is not None or self.high is not None:
                raise InvalidInputError(
                    "it is given twice", "give either {low} and {high} or {sigma}, not both"
                )
            if self.sigma < 1 / _LARGEST_MAGNITUDE:
                raise InvalidInputError(
                    "there is no noise", "{sigma} must be above 0 (at least 1e-100)"
                )
        elif self.low is None or self.high is None:
            raise InvalidInputError(
                "it is incomplete", "give both {low} and {high}, or else {sigma}"
            )
        elif self.low >= self.high:
            raise InvalidInputError("the range is empty", "{low} must be below {high}")
        elif self.high - self.low < max(
            _NARROWEST_RELATIVE_RANGE * abs(self.low), 1 / _LARGEST_MAGNITUDE
        ):
            raise ValueError(
                "the ends of the range are too close to tell apart; shift or rescale the values"
            )
        return self

    def scale(self, better: Better = "higher") -> Scale:
        if self.low is not None and self.high is not None:
            worst, best = (self.low, self.high) if better == "higher" else (self.high, self.low)
            return Scale(bounded=True, origin=worst, unit=best - worst)
        assert self.sigma is not None
        return Scale(bounded=False, unit=self.sigma if better == "higher" else -self.sigma)


_ASSUMED_RANGE = OutcomeScale(low=0.0, high=1.0, sigma=None)


class Tuning(TypedDict, total=False):
    """The optional settings, as keyword arguments. `Settings` describes each."""

    delta: float
    epsilon: float
    budget: int | None
    algorithm: str
    seed: int | None
    lease_seconds: float
    better: Better
    control: str | None
    periods: bool
    min_periods: int
    cumulative: bool
    matures_after: int
    split: Splitter
    claim: Claim
    panel: list[str] | None
    unit: Unit
    goal: GoalName
    top: int | None


# What a comparison of outputs is about, by who rates. A person's vote is partly chance, so a count
# of colleagues' votes would certify luck. A crowd's raters share the items, and each is one sample.
DEFAULTS_BY_RATERS: dict[str, Tuning] = {
    "colleagues": {"claim": "new-items", "unit": "vote"},
    "crowd": {"claim": "these-items", "unit": "rater"},
    "model": {"claim": "these-items", "unit": "vote"},
}


class Settings(Input):
    """An experiment as it was requested. Equal requests give equal settings."""

    name: str = setting(..., "The experiment's id in URLs.", strict=True, pattern=NAME_PATTERN)
    kind: KindName = setting(..., "A duel takes votes on pairs, and arms are an A/B test.")
    options: Labels | None = optional("The labels of the things to compare, in a duel or arms.")
    rows: Labels | None = optional("Your side's choices in a game.")
    columns: Labels | None = optional("The choices of the other side, which wants the opposite.")
    outcome: OutcomeScale | None = optional("For a game or arms. By default, 0 to 1.", "Scale")
    delta: Number = setting(
        0.05,
        "The chance of a false verdict is at most this. 0.05 is a confidence of 95%.",
        "Chance of a false verdict (delta)",
        ge=1e-100,
        lt=1,
    )
    epsilon: Number = setting(
        0.0,
        "Smaller differences don't matter. In a duel, 0.02 is winning 52% and not 50%; otherwise "
        "it is in the values' units. At 0, equal options never finish. A mix needs more than 0.",
        "Smallest difference that matters (epsilon)",
        ge=0,
        le=_LARGEST_MAGNITUDE,
    )
    budget: Annotated[int, Field(strict=True, ge=1, le=MOST_SAMPLES), WHOLE] | None = setting(
        None, "The most samples to take. By default there is no limit."
    )
    algorithm: Annotated[str, AfterValidator(_known_algorithm)] = setting(
        "auto", "What chooses the queries.", strict=True, json_schema_extra={"enum": [*SAMPLERS]}
    )
    seed: Annotated[int, Field(strict=True, ge=0, le=MOST_SEED), WHOLE] | None = setting(
        None, "The same seed and the same calls give the same queries. By default it is random."
    )
    lease_seconds: Annotated[Number, Field(ge=1, le=LONGEST_LEASE_SECONDS)] = setting(
        600.0,
        "How long a query waits for its answer. Set it above the longest delay: a day is 86400.",
        "Lease, in seconds",
    )
    better: Better = setting(
        "higher", "For arms, or a game's rows. Lower suits latency and cost.", "Better values are"
    )
    control: Label | None = optional("An optional arm that the others' lifts are given against.")
    periods: Annotated[bool, Field(strict=True)] = setting(
        False, "A game or arms take totals for each period, not answers to queries.", "By period"
    )
    min_periods: Annotated[int, Field(strict=True, ge=1, le=MOST_PERIODS), WHOLE] = setting(
        1, "No verdict comes in fewer periods. 7 days cover a week.", "Least number of periods"
    )
    cumulative: Annotated[bool, Field(strict=True)] = setting(
        False,
        "Each period's totals include all the earlier ones. The split must then stay steady.",
        "Running totals",
    )
    matures_after: Maturity = setting(
        0,
        "For orders that come late: a period counts once this many later ones are in. Until then, "
        "restate it freely.",
        "Periods until one is complete",
    )
    split: Splitter = setting(
        "adaptive",
        "Who chooses the shares of traffic. adaptive: psne does. own: you do, as for a ramp or a "
        "holdout.",
        "The split",
    )
    claim: Claim = setting(
        "long-run",
        "What a duel's verdict says about its items. long-run: endless votes on them, with "
        "repeats. these-items: one vote on each pair and item. new-items: unseen items like them.",
        "The verdict is about",
    )
    panel: Panel | None = optional("The only raters who may vote in a duel. They weigh equally.")
    unit: Unit = setting(
        "vote",
        "What one sample of a duel is. vote: the verdict is about those who voted. rater: they are "
        "drawn from a crowd, and it is about people like them.",
        "One sample is",
    )
    goal: GoalName = setting(
        "winner",
        "What to certify: the winner, a duel's ranking, or an equilibrium (a mix that nothing "
        "beats by more than epsilon).",
    )
    top: Top | None = optional("How many options a ranking places. By default, all.", "Places")

    @model_validator(mode="before")
    @classmethod
    def _spell_out_the_default_range(cls, fields: object) -> object:
        if (
            isinstance(fields, dict)
            and fields.get("kind") != DUEL.name
            and fields.get("outcome") is None
        ):
            return {**fields, "outcome": _ASSUMED_RANGE}
        return fields

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        self._check_labels()
        if self.traits.has_sides and self.outcome is not None:
            raise ValueError(
                "outcome: a duel's outcome is a win, tie or loss; give no range or sigma"
            )
        problem = self.problem
        widest = 1 - self.traits.even
        if problem.scale.bounded and problem.epsilon >= widest:
            limit = widest * problem.scale.size
            raise ValueError(f"epsilon: no difference can reach it; use less than {limit:g}")
        self._check_values()
        check_design(problem, SAMPLERS[self.algorithm])
        self._check_goal()
        GOALS[self.goal].check(problem)
        SAMPLERS[self.algorithm].check(problem)
        return self

    def _check_values(self) -> None:
        if self.better == "lower" and self.traits.has_sides:
            raise ValueError("better: a duel's raters pick the better side; leave it out")
        if self.control is not None and self.traits is not ARMS:
            raise ValueError("control: only arms have lifts against a control; leave it out")
        if self.control is not None and self.control not in self.row_labels:
            raise ValueError(f"control: {self.control!r} is not an option; check its spelling")

    def _check_goal(self) -> None:
        if self.goal != "winner":
            SAMPLERS[self.algorithm].check_adapts("serve this goal")
        for name, goal in GOALS.items():
            for field, cause in goal.parameters.items():
                if name != self.goal and getattr(self, field):
                    remedy = f"set {{goal={name}}}, or remove {{{field}}}"
                    raise InvalidInputError(cause, remedy, field=field)

    def _check_labels(self) -> None:
        needed = self.traits.label_fields
        for field in ("options", "rows", "columns"):
            if (getattr(self, field) is None) == (field in needed):
                remedy = "add it" if field in needed else "remove it"
                raise ValueError(
                    f"{field}: kind {self.kind} takes {' and '.join(needed)}; {remedy}"
                )
        if all(len(getattr(self, field)) == 1 for field in needed):
            raise ValueError(f"{' or '.join(needed)}: nothing to compare; give at least 2 labels")

    @cached_property
    def traits(self) -> Kind:
        return KINDS[self.kind]

    @property
    def states_its_range(self) -> bool:
        """Only as it was first parsed, since a copy of it spells the default range out."""
        return self.outcome is not _ASSUMED_RANGE

    @property
    def row_labels(self) -> list[str]:
        return self.rows or self.options or []

    @property
    def column_labels(self) -> list[str]:
        """Arms have one column, without a label."""
        return self.columns or (self.row_labels if self.traits.has_sides else [""])

    def labels_of(self, cell: Cell, fields: tuple[str, ...] = ()) -> dict[str, str]:
        """A cell's labels, by default under the names that a query gives them."""
        labels = self.row_labels[cell[0]], self.column_labels[cell[1]]
        return dict(zip(fields or self.traits.cell_fields, labels, strict=False))

    def with_more(self, rows: list[str], columns: list[str]) -> "Settings":
        """The same, with further labels, if the limits allow. Options count as rows."""
        if not rows and not columns:
            return self
        labels = self.row_labels + rows, self.column_labels + columns
        more = dict(zip(self.traits.label_fields, labels, strict=False))
        try:
            Settings.parse(fields := self.model_dump())
        except InvalidInputError:
            return Settings.as_stored(fields | more)
        return Settings.parse(fields | more)

    @classmethod
    def as_stored(cls, fields: dict[str, Any]) -> Self:
        """Settings that were once accepted. Limits that have been set since do not apply."""
        try:
            return cls.model_validate(fields)
        except ValidationError:
            if fields.get("outcome"):
                fields = fields | {"outcome": OutcomeScale.model_construct(**fields["outcome"])}
            return cls.model_construct(**fields)

    @cached_property
    def problem(self) -> Problem:
        scale = self.outcome.scale(self.better) if self.outcome else Scale()
        labels = self.row_labels
        problem = Problem(
            self.kind,
            len(labels),
            len(self.column_labels),
            scale,
            self.delta,
            self.epsilon / scale.size,
            self.budget,
            by_period=self.periods,
            min_periods=self.min_periods,
            claim=self.claim,
            has_panel=bool(self.panel),
            goal=self.goal,
            top=self.top,
            unit=self.unit,
            is_cumulative=self.cumulative,
            matures_after=self.matures_after,
            has_own_split=self.split == "own",
            control=labels.index(self.control) if self.control in labels else None,
        )
        return GOALS[self.goal].posed(problem)


# Flags and forms give the fields of the outcome's scale beside the other settings.
SETTINGS = described(Settings) | described(OutcomeScale)
SCALE = tuple(OutcomeScale.model_fields)
# The settings that only one goal reads, each with that goal's name.
GOAL_PARAMETERS = {field: name for name, goal in GOALS.items() for field in goal.parameters}


def with_outcome(fields: dict[str, Any]) -> dict[str, Any]:
    """Moves the fields of the scale into `outcome`. A range's missing end is 0 or 1."""
    scale = {name: fields[name] for name in SCALE if name in fields}
    ends = {} if "sigma" in scale else {"low": 0.0, "high": 1.0}
    rest = {name: value for name, value in fields.items() if name not in SCALE}
    return rest | {"outcome": ends | scale} if scale else rest
