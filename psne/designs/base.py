"""The contract of a design. Its defaults are for samples that need no special care."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ..errors import WrongStateError
from ..goals import GOALS
from ..judge.base import Judge
from ..matrix.lineup import Lineup
from ..matrix.problem import Cell, Problem, Verdict
from ..matrix.tallies import CellRecord, Tally
from ..remedies import Spelling
from ..samplers.base import Context, Proposal, Request, Sampler, Ticket
from .crowd.sittings import SittingEnded, Sittings
from .item_groups import ItemGroups
from .sources import GroupSums, PairIndex, Rows, Sources
from .traffic.batches import Batches, BatchStarted
from .traffic.drift import DriftSeen, DriftWatch


class Finding(NamedTuple):
    """A failed check, in whole sentences. `remedy` may hold the placeholders of `psne.remedies`.

    A finding that undermines a verdict is a *doubt*, and has a `code`. The rest are only warnings.
    """

    cause: str
    remedy: str
    code: str | None = None

    def spelt(self, spelling: Spelling) -> str:
        return f"{self.cause} {spelling(self.remedy)}"


class Subject(NamedTuple):
    """Where the experiment stands. Cells go by permanent index, and `rivals` by threat.

    Only a certified `verdict` is given, and it alone goes by active index.
    `name` gives a cell's labels, `options` those of the rows, and `holders` the raters who hold
    open queries. A period is `skewed` if its counts fit no split that was asked for: each has its
    name, its tallies and its split. `periods` names the reported ones, by their batch.
    """

    verdict: Verdict | None
    leader: Cell | None
    rivals: list[Cell]
    is_certified: bool
    has_ended: bool
    name: Callable[[Cell], str]
    options: Sequence[str]
    holders: Collection[str]
    skewed: Sequence[tuple[str, Mapping[Cell, Tally], Sequence[tuple[Cell, float]]]]
    periods: Mapping[int, str] = {}


# The ways in which data reaches an experiment, or leaves it.
Way = Literal["ask", "import", "report", "void", "items"]


@dataclass
class Records:
    """All that designs know beside the tallies. It outlasts a design, and the ledger stores it.

    `items` has the number of items after each addition, and `panel` whether each of its raters
    still counts. Queries up to `redrawn_after` were drawn from other items or for another panel.
    An experiment that `is_only_a_file` dealt no items, and may pool some of its `pooled_raters`.
    """

    batches: Batches = field(default_factory=Batches)
    drift: DriftWatch = field(default_factory=DriftWatch)
    sources: Sources = field(default_factory=Sources)
    sittings: Sittings = field(default_factory=Sittings)
    items: tuple[int, ...] = (0,)
    item_groups: ItemGroups = field(default_factory=ItemGroups)
    panel: dict[str, bool] = field(default_factory=dict)
    redrawn_after: int = 0
    is_only_a_file: bool = False
    pooled_raters: int = 0

    @property
    def raters(self) -> list[str]:
        """The panel's raters who still count."""
        return [rater for rater, counts in self.panel.items() if counts]

    @property
    def were_drawn_evenly(self) -> bool:
        """Whether every query so far drew from all of the items."""
        return not (self.panel or any(self.items[:-1]))


class FileFacts(NamedTuple):
    """What a file says of its samples, beside their results.

    `batches` are by the text that rows give for them, oldest first. `stated` has an export's
    settings. If it `has_draws`, a row's place is its turn in one experiment's random order.
    `findings` are about its rows, and `changes` counts those of the experiment that it came from.
    """

    batches: Mapping[str, BatchStarted] = {}
    has_drifted: bool = False
    stated: Mapping[str, str] = {}
    has_draws: bool = False
    findings: Sequence[Finding] = ()
    changes: int = 0


class Turn(NamedTuple):
    """One ask: who made it, the experiment's seed, and the number of its first query.

    Its queries expire at the time `until`. `quota` is how many votes the rater will give in all.
    If it `is_attended`, the design will be told when the rater stops.
    """

    rater: str | None
    seed: int
    first: int
    until: float = 0.0
    quota: int | None = None
    is_attended: bool = False

    def rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.first, purpose])


class Design(ABC):
    """Says what one sample is, and so owns the judge, its thresholds and the checks.

    `all_tallies`, proposals and answers go by permanent index. `tallies`, the judge, the goal and
    the sampler go by active index. `news` collects log entries, which the ledger takes away.
    """

    # If set, a pair meets each item once, so items can be added after answers have come.
    counts_items = False
    # If set, the verdict is about exactly these items, so adding any asks a new question.
    is_census = False
    # If set, a vote counts only from the rater who was dealt its item.
    counts_as_dealt = False
    # If set, the ledger reports its open queries to this index.
    open_index: PairIndex | None = None
    # If not, `check_vote` takes every vote, and need not be asked.
    checks_votes = False

    def __init__(
        self,
        lineup: Lineup,
        cells: Iterable[CellRecord],
        sampler: type[Sampler[Any]],
        origin: int | str,
        records: Records,
    ) -> None:
        self.lineup, self.problem, self.records = lineup, lineup.problem, records
        self.all_tallies, self.tallies = lineup.tallies(cells)
        self.news: list[BatchStarted | DriftSeen | SittingEnded] = []
        self._sampler_class = sampler
        self._appoint(origin)

    @classmethod
    def is_asked_for(cls, problem: Problem) -> bool:
        return True

    @classmethod
    def check(cls, problem: Problem, sampler: type[Sampler[Any]]) -> None:
        """Refuses the kinds, goals and samplers that the design is not proved for."""

    @classmethod
    def check_records(cls, problem: Problem, old: Problem, records: Records, answered: int) -> None:
        """Refuses a new question that the samples for the `old` one cannot answer."""

    def check_way(self, way: Way) -> None:
        """Refuses a way in that does not suit the design, and names the one that does."""
        if way == "report":
            raise WrongStateError(
                "this experiment takes answers to queries",
                "use ask and tell{@ask}, or import a file with dates{@import}; for a split and "
                "totals by period, create one with {periods=true}",
                field="periods",
            )

    def check_ask(self, rater: str | None) -> None:
        self.check_way("ask")

    def check_answer(self, rater: str | None, asker: str | None) -> None:
        """Raises `OutcomeRefusedError` if `rater` may not answer a query that `asker` took."""

    def check_void(self, rater: str | None) -> None:
        self.check_way("void")

    def admit(self, facts: FileFacts) -> None:
        """Refuses a file whose samples the design cannot count."""

    def check_vote(self, rater: str | None, item: str | None, is_own: bool) -> None:
        """Refuses an imported vote that would not count. `is_own` if its item is one of ours."""

    def keeps_draws(self, facts: FileFacts) -> bool:
        """Whether an export's order of draws holds here too, if nothing has been drawn yet."""
        return False

    def lots_of(self, raters: Sequence[str | None], items: Sequence[str | None]) -> Sequence[int]:
        """Negative places for imported votes, where the file's order must not choose among them."""
        return ()

    def add_period(self, tallies: dict[Cell, Tally], name: str | None = None) -> None:
        raise NotImplementedError

    def take_item_sums(self, cells: Sequence[Cell], sums: GroupSums) -> None:
        """Hears which items the samples in the tallies were on."""
        self.records.sources.extend(sums.named().rows(cells, "item"))

    def is_revised_from(self, row: int) -> bool:
        """Whether the sources from `row` on, which were imported, change how earlier ones count."""
        return False

    def unused(self) -> Rows:
        """The sources of answers that do not count, where their rows alone would not show that."""
        return self.records.sources.rows[:0]

    @property
    def periods(self) -> int:
        return len(self.records.batches.periods)

    @property
    def sets_loose_aside(self) -> bool:
        return False

    @abstractmethod
    def new_judge(self) -> Judge: ...

    @abstractmethod
    def findings(self, subject: Subject) -> Iterator[Finding | None]:
        """The result of each check of the design's assumptions."""

    def propose(self, request: Request, turn: Turn | None) -> list[Proposal]:
        return self._permanent(self.sampler.propose(request))

    def record(self, cell: Cell, ticket: Ticket, held: int, tally: Tally, counted: bool) -> None:
        """Hears of an answer, before the tallies do."""

    def watch(self, cell: Cell, ticket: Ticket, tally: Tally) -> None:
        """Hears of a prompt answer that counts towards a verdict still to come."""

    def expire(self, ticket: Ticket, held: int) -> None:
        """Hears that a lease has run out. `record` follows."""

    def note_answer(self, rater: str | None, votes: int, until: float) -> bool:
        """Hears who answered, and when a lease from now would end. False if it came too late."""
        return True

    @property
    def deadline(self) -> float | None:
        """When `pass_time` will next have something to do."""
        return None

    def pass_time(self, now: float) -> None:
        """Hears the time, once the leases that ran out have been given back."""

    def dismiss(self, rater: str | None = None) -> None:
        """Hears that a rater, or else everyone, will take no more queries."""

    @property
    def votes_in_a_sample(self) -> float:
        """How many answers one of the judge's samples takes, on average."""
        return 1.0

    def review(self) -> bool:
        """Takes in a step's answers. False if a verdict should wait for more."""
        return True

    def resume(self, snapshot: str) -> None:
        """Goes on from a sampler's snapshot, after another process has added to the records."""
        self._restart_sampler(snapshot)

    def guess(self) -> Cell | None:
        return self.sampler.guess()

    def is_out_of_items(self) -> bool:
        return False

    def items_needed(self) -> int | None:
        """Once the items have run out, a rough guess of how many more would settle it."""
        return None

    def carries_over(self, verdict: Verdict) -> bool | None:
        """For a verdict about these items, whether it is certified for new ones too."""
        return None

    def awaited_raters(self) -> list[str]:
        """The raters whom the others must wait for."""
        return []

    def is_done_with(self, rater: str | None) -> bool:
        """Whether a rater has done their share, so that waiting would bring them no query."""
        return False

    def _appoint(self, origin: int | str) -> None:
        self.judge = self.new_judge()
        self.goal = GOALS[self.problem.goal](self.judge)
        self._restart_sampler(origin)

    def _restart_sampler(self, origin: int | str) -> None:
        context = Context(self.problem, self.tallies, self.judge, self.goal)
        self.sampler = self._sampler_class(context, origin)

    def _permanent(self, proposals: list[Proposal]) -> list[Proposal]:
        if self.all_tallies is self.tallies:
            return proposals
        return [each._replace(cell=self.lineup.permanent(each.cell)) for each in proposals]
