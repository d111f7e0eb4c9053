"""The shape of an experiment's status. Every number is in the outcome's own units."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, Field, PlainSerializer, WithJsonSchema

from ..matrix.problem import Claim, GoalName, KindName, Unit
from .ask_tell import ExperimentState
from .fields import Row, optional
from .kinds import Role

if TYPE_CHECKING:
    from ..presenter.report import Report

MOST_LISTED = 50

# It is dumped as text even in Python mode, so that `json.dumps(status.model_dump())` works.
Time = Annotated[
    datetime,
    PlainSerializer(lambda time: time.isoformat().replace("+00:00", "Z")),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


class AnswerLabels(BaseModel):
    winner: str | None = optional("Duel and arms.")
    row: str | None = optional("Game.")
    column: str | None = optional("Game.")

    def __str__(self) -> str:
        return self.winner if self.winner is not None else f"row {self.row}, column {self.column}"


class Answer(AnswerLabels):
    """The solution, or the best guess so far."""

    i: int
    j: int


class Samples(BaseModel):
    answered: int
    outstanding: int


class Queries(BaseModel):
    """How many queries met each fate. A late one has also expired."""

    issued: int
    expired: int
    late: int
    skipped: int


class Estimate(BaseModel):
    """A mean, with an interval that stays valid however often it is read.

    The mean is null without a sample, and an end is null while it is unbounded.
    """

    mean: float | None
    low: float | None
    high: float | None


class CellLabels(BaseModel):
    left: str | None = optional()
    right: str | None = optional()
    row: str | None = optional()
    column: str | None = optional()
    option: str | None = optional()

    def __str__(self) -> str:
        if self.left is not None:
            return f"{self.left} against {self.right}"
        return self.option or f"row {self.row}, column {self.column}"


class CellName(CellLabels):
    """A cell, with the same labels as a query for it."""

    i: int
    j: int


class CellSummary(CellName, Estimate, Row):
    """One cell. In a duel the mean is the score of `left`, where a tie scores ½."""

    samples: int
    outstanding: int
    left_wins: int | None = optional()
    right_wins: int | None = optional()
    ties: int | None = optional()


class LineName(BaseModel):
    """An option, or a game's row or column. It keeps its index for good."""

    role: Role
    index: int
    label: str

    @property
    def name(self) -> str:
        return self.label if self.role == "option" else f"{self.role} {self.label}"


class Standing(LineName, Row):
    """Whether an option, row or column can still be the answer."""

    ruled_out: bool
    ruled_out_by: CellName | None = Field(
        description="Duel: the pair that it loses, with the victor as `left`. Arms: the better "
        "option. Game: its entry that is too low (for a row) or too high (for a column)."
    )


class Rival(LineName, Estimate, Row):
    """The leader against one rival.

    In a duel the mean is the leader's score, and ½ is a draw. Otherwise it is the leader's
    advantage over that option, or over switching to that row or column, and 0 is a draw.
    """

    cell: CellName = Field(description="The cell whose samples measure this rival.")
    samples: int
    settled: bool = Field(description="Whether the leader is certified against this rival.")


class Lift(Estimate, Row):
    """An option's mean over the control's, in percent of the control's.

    An end is null while the control's mean could still be 0.
    """

    option: str
    samples: int
    difference: Estimate = Field(description="The same in the outcome's units.")


class Basis(BaseModel):
    """What a verdict rests on."""

    items: int = Field(default=0, description="How many have an answer.")
    raters: int = Field(default=0, description="How many named raters gave answers that count.")
    models: list[str] = Field(default=[], description="The language models among those raters.")
    periods: int = Field(default=0, description="How many count.")
    first_period: str | None = Field(default=None, description="The oldest of them.")
    last_period: str | None = Field(default=None, description="The newest of them.")
    young_periods: int = Field(default=0, description="Those that do not count until they mature.")
    repeats: int = Field(default=0, description="Samples of an item that their cell had met.")
    busiest_rater_share: float | None = Field(
        default=None, description="Of all samples. Null if no rater is named."
    )
    carries_over: bool | None = Field(
        default=None,
        description="For a verdict on `these-items`: whether it is certified for new items too.",
    )


class Holder(BaseModel):
    """A rater with queries that a verdict waits for."""

    rater: str | None
    queries: int
    until: Time = Field(description="When the last of their leases runs out.")


class Mix(BaseModel):
    """How often to choose each, the most often first. Each side's weights add up to 1."""

    options: dict[str, float] | None = optional("Duel.")
    rows: dict[str, float] | None = optional("Game.")
    columns: dict[str, float] | None = optional("Game.")

    def __str__(self) -> str:
        def side(weights: dict[str, float] | None) -> str:
            each = (f"{label} {100 * weight:.3g}%" for label, weight in (weights or {}).items())
            return ", ".join(each)

        return side(self.options) or f"rows {side(self.rows)}; columns {side(self.columns)}"


class Safest(BaseModel):
    """The single option or row whose worst case looks best. It promises nothing."""

    label: str
    worst: float = Field(description="Its mean against its hardest rival or column.")


class LeaderboardRow(Row):
    """One option of a duel."""

    label: str
    score: float = Field(
        description="Bradley–Terry, around 1000; 400 points are odds of 10 to 1. No promise."
    )
    rank_low: int = Field(description="1 plus the options that are certified to beat it.")
    rank_high: int = Field(description="All the options, less those that it is certified to beat.")
    samples: int
    thin: bool = Field(description="It has so few samples that its score says little.")


class LeaderboardPage(BaseModel):
    """Part of the leaderboard, the best first. The ranges of ranks hold for all options at once."""

    options: list[LeaderboardRow]
    total: int
    next_offset: int | None = Field(description="Null on the last page.")


class Totals(BaseModel):
    """The full counts behind the lists, which hold at most 50 entries each."""

    standings: int
    ruled_out: int
    rivals: int
    blocking: int
    retired: int = 0


class NearTie(BaseModel):
    """All that remains is to separate the leader from rivals that are very close to it."""

    epsilon: float = Field(description="With this epsilon, the samples so far would settle it.")
    rivals: list[str]


class Count(BaseModel):
    """How the items of one pair fell, with the option that is ahead first."""

    ahead: str
    behind: str
    wins: int
    losses: int
    ties: int


class Range(BaseModel):
    """The lowest and highest value that one sample can have, or else the noise's `sigma`."""

    low: float | None = optional()
    high: float | None = optional()
    sigma: float | None = optional()


class SampleRange(BaseModel):
    """A rough range for the further answers that a verdict needs. It promises nothing."""

    low: int
    high: int


class Doubt(BaseModel):
    """A failed check of something that a verdict assumes."""

    code: str = Field(description="Which check it was, such as `drift`. More may be added.")
    message: str = Field(description="The cause and the remedy. It is in `warnings` too.")


class Assurance(BaseModel):
    """Whether there is a verdict, and how far it can be relied on."""

    kind: KindName
    delta: float
    epsilon: float
    certified: bool = Field(description="True for `identified` and `no_solution` only.")
    doubts: list[Doubt] = Field([], description="If there is any, do not rely on a verdict.")
    delta_bound: float | None = Field(
        None, description="The most that the chance of a false verdict is, after the `changes`."
    )


class Summary(Assurance):
    """What a list of experiments shows of each. A list has `doubts` once an experiment ends."""

    name: str
    algorithm: str
    budget: int | None
    state: ExperimentState
    samples: Samples


class Result(Assurance):
    """What an experiment's status and a file's analysis have in common."""

    state: str
    answer: AnswerLabels | None
    message: str = Field(description="One plain sentence on where things stand.")
    changes: int = Field(default=0, description="Voids and the like, which each cost a delta.")
    better: Literal["higher", "lower"] = "higher"
    outcome: Range | None = Field(None, description="What one value is taken to be. Not in a duel.")
    cumulative: bool = False
    matures_after: int = 0
    control: str | None = None
    lifts: list[Lift] = Field([], description="Against the `control`, the best first.")
    goal: GoalName = "winner"
    top: int | None = None
    places: list[list[str]] | None = Field(
        None, description="For `ranking`. Options that beat each other in a cycle share a place."
    )
    mix: Mix | None = Field(
        None, description="Certified only for `equilibrium`. After `no_solution` it is a guess."
    )
    value: Estimate | None = Field(None, description="What the `mix` gets against the best reply.")
    safest: Safest | None = Field(None, description="Given with the `mix`.")
    claim: Claim = "long-run"
    unit: Unit = "vote"
    panel: list[str] | None = Field(None, description="Its raters who are not void.")
    draws: list[tuple[str, str]] = Field(
        [], description="After `no_solution`: pairs that draw exactly, and so leave no winner."
    )
    basis: Basis = Basis()
    samples_needed: SampleRange | None = Field(
        description="For `auto`, while it runs with a leader."
    )
    warnings: list[str] = []

    def _report(self) -> "Report":
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from ..presenter.notebook import as_html

        return as_html(self._report())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text("\n".join([self._report().headline, *self.warnings]))


class Status(Result, Summary):
    """Where an experiment stands. Its size is bounded, however large the experiment."""

    state: ExperimentState
    answer: Answer | None = Field(description="Only a guess, unless `certified`.")
    last_answer_at: Time | None = Field(
        default=None, description="When a server last stored an answer, an import or a period."
    )
    seed: int
    lease_seconds: float
    queries: Queries
    standings: list[Standing] = Field(description="Those not ruled out come first.")
    rivals: list[Rival] = Field(description="The leader's rivals, the most threatening first.")
    blocking: list[CellName] = Field(description="The comparisons that a verdict still waits for.")
    retired: list[LineName] = Field([], description="No longer in play. Their answers are kept.")
    items: int = Field(0, description="How many items the queries are drawn from.")
    totals: Totals
    periods: bool = Field(False, description="Whether outcomes come as totals for each period.")
    min_periods: int = 1
    split: Literal["adaptive", "own"] = "adaptive"
    out_of_items: bool = Field(False, description="Whether that is why it is `budget_exhausted`.")
    items_needed: int | None = Field(
        None, description="When `new-items` has run out: a rough guess of how many to add."
    )
    closest: Count | None = Field(
        None, description="When the items have run out: the pair that is furthest from settled."
    )
    raters_at_work: int = Field(
        0, description="With the unit `rater`: those whose votes will count once they finish."
    )
    holders: list[Holder] = Field(
        [], description="While the answers so far would settle it: who holds the rest."
    )
    waiting_for: list[str] = Field([], description="The panel's raters who are furthest behind.")
    near_tie: NearTie | None
    round_samples: int | None = Field(
        description="For `findpsne`: the most samples that its current round takes."
    )

    def _report(self) -> "Report":
        from ..presenter.status import StatusWords

        report = StatusWords(self).report()
        return report._replace(facts=[("experiment", self.name), *report.facts])


class CellPage(BaseModel):
    """Part of the table of cells, in row order. A duel lists each pair once, with i < j."""

    cells: list[CellSummary]
    total: int
    next_offset: int | None = Field(description="Null on the last page.")


class StandingPage(BaseModel):
    """Part of the standings, in order of index, rows before columns."""

    standings: list[Standing]
    total: int
    next_offset: int | None = Field(description="Null on the last page.")


class ExperimentPage(BaseModel):
    """Some experiments, in order of name."""

    experiments: list[Summary]
    next: str | None = Field(description="Pass it as `after`. Null on the last page.")
