"""The log: everything that happened in an experiment, one step for each request."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from ..designs.crowd.sittings import SittingEnded as SittingEnded
from ..designs.traffic.batches import LOOSE, Batches
from ..designs.traffic.batches import BatchStarted as BatchStarted
from ..designs.traffic.drift import DriftSeen as DriftSeen
from ..matrix.lineup import OptionsChanged as OptionsChanged
from ..matrix.problem import Cell, Claim, GoalName, Unit, Verdict
from ..matrix.tallies import Tallies, Tally
from ..models.ask_tell import Outcome
from ..models.periods import Total, UnreadColumn
from ..models.settings import OutcomeScale, Splitter
from ..samplers.base import Ticket

Halt = Literal["paused", "cancelled"]


class _Reopening:
    def keeps(self, verdict: Verdict) -> bool:
        return False


# The two common entries are not frozen, only because that triples the cost of making one.
@dataclass(slots=True)
class Issued:
    """A query was handed out. If `flipped`, the duel was shown with the cell's row on the right."""

    query_id: str
    cell: Cell
    flipped: bool
    samples: int
    ticket: Ticket
    rater: str | None
    expires_at: float
    item: int | None = None
    type: Literal["issued"] = "issued"


@dataclass(slots=True)
class Answered:
    """An outcome, or a skip, was accepted. `held` is 0 if its lease had run out.

    It is not `counted` if its rater was already void. It `is_spare` if its rater's mean had
    already become a sample: the tallies show it, and no verdict rests on it.
    """

    outcome: Outcome
    cell: Cell
    held: int
    tally: Tally
    rater: str | None = None
    seconds: float | None = None
    counted: bool = True
    batch: int = LOOSE
    item: int | None = None
    is_spare: bool = False
    type: Literal["answered"] = "answered"


@dataclass(slots=True)
class Imported:
    """An outcome from a file, which no query asked for. In a duel, `cell` is (left, right).

    `item_id` is what the file called its item, and `item` its position if the experiment has it.
    A `place` above 0 is its turn in an export's order of draws, and one below 0 is a lot.
    """

    outcome: Outcome
    cell: Cell
    tally: Tally
    counted: bool = True
    item_id: str | None = None
    item: int | None = None
    batch: int = LOOSE
    place: int = 0
    type: Literal["imported"] = "imported"

    @property
    def rater(self) -> str | None:
        return self.outcome.rater

    @property
    def seconds(self) -> float | None:
        return self.outcome.seconds


@dataclass(frozen=True, slots=True)
class Expired:
    """A lease ran out, or was `withdrawn` through no delay of its taker's."""

    query_id: str
    cell: Cell
    held: int
    batch: int = LOOSE
    withdrawn: bool = False
    item: int | None = None
    type: Literal["expired"] = "expired"


@dataclass(frozen=True, slots=True)
class PeriodReported:
    """`cells` has the tally of each of `totals`. A period without any has been deleted.

    `asked` is the split that stood when it came, unless it `has_shares` of its own, and `split`
    the one after. `is_skewed` says that its counts fit no split that was ever asked for.
    Only `counted` counts, if it is given: none of a young period, or a running total's increase.
    `grew_after` has how many later periods were in at each restatement of its sums alone.
    Periods that came in one request `came_after` the same number of others.
    `sums_behind` counts the cells that a later file gave more orders, which were not taken.
    `withdrawn_splits` were served after it, until a correction took away the lead behind them.
    """

    name: str
    totals: list[Total]
    cells: list[tuple[Cell, Tally]]
    asked: list[tuple[Cell, float]]
    split: list[tuple[Cell, float]]
    is_skewed: bool
    type: Literal["period_reported"] = "period_reported"
    counted: list[tuple[Cell, Tally]] | None = None
    has_shares: bool = False
    repeated_rows: int = 0
    grew_after: tuple[int, ...] = ()
    came_after: int | None = None
    sums_behind: int = 0
    came_with_others: bool = False
    unread_columns: tuple[UnreadColumn, ...] = ()
    withdrawn_splits: tuple[list[tuple[Cell, float]], ...] = ()

    @property
    def evidence(self) -> list[tuple[Cell, Tally]]:
        return self.cells if self.counted is None else self.counted


@dataclass(frozen=True, slots=True)
class PeriodsRestated:
    """`cells` has every cell's tally over all periods, with these in place of their namesakes.

    It `is_a_change` unless all that counted before still counts as it did.
    """

    periods: list[PeriodReported]
    cells: list[tuple[Cell, Tally]]
    type: Literal["periods_restated"] = "periods_restated"
    is_a_change: bool = True

    def keeps(self, verdict: Verdict) -> bool:
        return not self.is_a_change


@dataclass(frozen=True, slots=True)
class Concluded:
    verdict: Verdict
    type: Literal["concluded"] = "concluded"


@dataclass(frozen=True, slots=True)
class Halted:
    """The owner paused or cancelled the experiment, or, with None, resumed it."""

    halt: Halt | None
    type: Literal["halted"] = "halted"


@dataclass(frozen=True, slots=True)
class PeopleAwaited:
    """Who could still have a say in a verdict. Only a server knows, since it keeps the links.

    The `invited` have a link and no vote. `unchecked` counts the workers whose votes a failed
    check could still void. That must be counted again at the time `until`.
    """

    invited: tuple[str, ...] = ()
    unchecked: int = 0
    until: float | None = None
    type: Literal["people_awaited"] = "people_awaited"


@dataclass(frozen=True, slots=True)
class BudgetRaised:
    budget: int
    type: Literal["budget_raised"] = "budget_raised"


@dataclass(frozen=True, slots=True)
class ItemsSet:
    count: int
    type: Literal["items_set"] = "items_set"


@dataclass(frozen=True, slots=True)
class ItemsAdded:
    """`count` is the new total. `adopted` has the positions of the items that imports had named."""

    count: int
    adopted: dict[str, int]
    changes_the_claim: bool
    type: Literal["items_added"] = "items_added"

    def keeps(self, verdict: Verdict) -> bool:
        return verdict.state != "budget_exhausted" and not self.changes_the_claim


@dataclass(frozen=True, slots=True)
class QuestionChanged(_Reopening):
    """The settings that can change. An earlier release could not change those that may be None."""

    goal: GoalName
    top: int | None
    epsilon: float
    claim: Claim
    unit: Unit = "vote"
    cumulative: bool | None = None
    matures_after: int | None = None
    split: Splitter | None = None
    outcome: OutcomeScale | None = None
    type: Literal["question_changed"] = "question_changed"


@dataclass(frozen=True, slots=True)
class ImportEnded(_Reopening):
    """A file can hold many times the votes that a verdict rested on, and can refute it."""

    type: Literal["import_ended"] = "import_ended"


@dataclass(frozen=True, slots=True)
class Voided:
    """Outcomes stopped counting, and stay in the log. `cells` has the tallies that changed."""

    reason: str
    rater: str | None
    outcomes: list[str]
    cells: list[tuple[Cell, Tally]]
    type: Literal["voided"] = "voided"

    def keeps(self, verdict: Verdict) -> bool:
        return not self.cells and verdict.state != "budget_exhausted"


Order = Halted | BudgetRaised
# After each of these, the judge starts afresh. `keeps` says whether a verdict stands even so.
Revision = ImportEnded | Voided | OptionsChanged | PeriodsRestated | ItemsAdded | QuestionChanged
Entry = Annotated[
    Issued
    | Answered
    | Imported
    | Expired
    | BatchStarted
    | DriftSeen
    | SittingEnded
    | PeriodReported
    | Concluded
    | PeopleAwaited
    | Order
    | ItemsSet
    | Revision,
    Field(discriminator="type"),
]
# The judge looks once in a step, after all of its expiries and outcomes are counted.
Step = list[Entry]


def count_entry(tallies: Tallies, batches: Batches, entry: Entry) -> int | None:
    """Returns the batch that an outcome joined."""
    match entry:
        case Issued():
            tallies.hold(entry.cell, entry.samples)
            batches.hold(batches.number_on(entry.ticket), entry.cell, entry.samples)
        case Answered():
            tallies.close(entry.cell, entry.held, entry.tally if entry.counted else Tally())
            return batches.close(entry.batch, entry.cell, entry.held, entry.tally, entry.counted)
        case Imported():
            tallies.add(entry.cell, entry.tally if entry.counted else Tally())
            return batches.close(entry.batch, entry.cell, 0, entry.tally, entry.counted)
        case Expired():
            tallies.hold(entry.cell, -entry.held)
            batches.expect_late(entry.batch, entry.held)
            batches.hold(entry.batch, entry.cell, -entry.held)
        case BatchStarted():
            batches.start(entry.form, tallies, entry.name)
        case DriftSeen():
            batches.begin(tallies)
        case PeriodReported():
            batches.add_period(dict(entry.evidence), tallies)
    return None
