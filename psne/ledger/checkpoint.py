"""The parts of a ledger that are stored whole: after each step, and after each amendment."""

from dataclasses import dataclass, field, fields, replace

from pydantic import TypeAdapter

from ..designs.base import Finding
from ..designs.crowd.sittings import Sittings
from ..designs.item_groups import ItemGroups
from ..designs.traffic.drift import DriftWatch
from ..matrix.lineup import OptionsChanged
from ..matrix.problem import Verdict
from ..models.changes import Void
from ..models.settings import Settings
from .entries import Halt, PeopleAwaited, QuestionChanged


@dataclass(slots=True)
class QueryCounts:
    """How many queries met each fate. A late one has also expired."""

    issued: int = 0
    expired: int = 0
    late: int = 0
    skipped: int = 0


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """What a ledger holds beside its cells and open queries. `sampler` is a JSON snapshot."""

    seed: int
    sampler: str
    counts: QueryCounts
    verdict: Verdict | None
    budget: int | None
    halt: Halt | None
    amendments: int = 0
    drift: DriftWatch | None = None
    # Samples whose sums came without the squares that would have helped.
    unsquared: int = 0
    next_look: int = 0
    awaited: PeopleAwaited | None = None
    sittings: Sittings | None = None
    is_range_stated: bool = False


CHECKPOINT_JSON = TypeAdapter(Checkpoint)


@dataclass(frozen=True, slots=True)
class Voids:
    """The void raters and outcomes, each with its reason."""

    raters: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, str] = field(default_factory=dict)

    def reason(self, outcome_id: str, rater: str | None) -> str | None:
        return self.outcomes.get(outcome_id) or (self.raters.get(rater) if rater else None)

    def including(self, void: Void) -> "Voids":
        """These voids and one more. Whatever was void already keeps its first reason."""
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
    item_groups: ItemGroups = field(default_factory=ItemGroups)
    # Queries up to this number were issued before the items were last set.
    outdated_queries: int = 0
    # How many items there were before each addition.
    earlier_items: tuple[int, ...] = ()
    # Queries up to this number were drawn from fewer items, or for a panel that has since shrunk.
    redrawn_after: int = 0
    question: QuestionChanged | None = None
    # How many amendments gave the judge a further look, each at a further δ.
    changes: int | None = None
    # How many of those came with exports of other experiments.
    carried: int = 0
    # The doubts about each imported file that has any, by the file's digest.
    doubts: dict[str, list[Finding]] = field(default_factory=dict)

    def counted(self, *, may_revise: bool) -> "Amendments":
        """Fills in `changes`, for an older release's, with the most that there can have been."""
        if self.changes is not None:
            return self
        item_lists = sum(map(bool, (*self.earlier_items, self.items)))
        could_be = self.voids != Voids() or self.question or may_revise
        return replace(self, changes=self.count - item_lists - len(self.options) if could_be else 0)


AMENDMENTS_JSON = TypeAdapter(Amendments)


# The settings that a question can change.
CHANGEABLE = [each.name for each in fields(QuestionChanged) if each.name != "type"]


def question_of(settings: Settings) -> QuestionChanged:
    return QuestionChanged(**{name: getattr(settings, name) for name in CHANGEABLE})


def asked_of(requested: Settings, question: QuestionChanged | None) -> Settings:
    """The first settings, with the question as it was last changed."""
    if question is None:
        return requested
    changed = {name: value for name in CHANGEABLE if (value := getattr(question, name)) is not None}
    return Settings.parse(requested.model_dump() | changed | {"top": question.top})
