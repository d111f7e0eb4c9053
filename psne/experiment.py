"""An experiment in this process, for a notebook or a script with no server."""

import io
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, Unpack, get_args

from pydantic import PrivateAttr

from .answering import Answerer, Dealt, answer_all
from .errors import InvalidInputError, PsneError
from .files.items import read_items, with_prompts
from .files.tables import is_frame
from .ledger import Ledger, amend
from .ledger import items as rules
from .ledger.entries import BudgetRaised
from .ledger.periods import delete, report_list
from .ledger.questions import change_question
from .memory import Memory
from .models.ask_tell import (
    MOST_IN_A_BATCH,
    Ask,
    Outcome,
    OutcomeFields,
    Query,
    Result,
    Tell,
)
from .models.changes import Budget, Counting, LabelsField, OptionChange, Question, Void, VoidReply
from .models.items import Item, ItemSet
from .models.periods import Period, PeriodList, Shares, Split
from .models.settings import MOST_LABELS, MOST_PERIODS, Claim, GoalName, Settings, Tuning, Unit
from .models.status import CellSummary, LeaderboardRow, Standing, Status
from .models.votes import ExportFormat, Import, ImportReply
from .paths import File, downloading, rereadable
from .status import cell_page, leaderboard_page, standing_page, status_of
from .status.report import split_page
from .status.tables import period_page

# A list of items as the API takes it, a data frame, or a path.
Items = Iterable[Any] | os.PathLike[str]


class LocalQuery(Query):
    """A query that can send its own answer."""

    _experiment: "Experiment" = PrivateAttr()

    def answer(self, **outcome: Unpack[OutcomeFields]) -> Result:
        """Raises `OutcomeRefusedError` if the outcome was not counted."""
        (result,) = self._experiment.tell([{"query_id": self.id, **outcome}])
        return result.check()


class Experiment:
    """The service's rules, with memory in place of a database. It is not thread-safe.

    Make one with `duel`, `arms`, `game` or `load`.
    """

    def __init__(self, ledger: Ledger, clock: Callable[[], float] = time.time) -> None:
        self._memory = Memory(ledger, clock)

    def __repr__(self) -> str:
        return f"<Experiment {self._ledger.settings.name!r}: {self._ledger.state}>"

    def _repr_html_(self) -> str:
        return self.status()._repr_html_()

    @property
    def _ledger(self) -> Ledger:
        return self._memory.ledger

    @classmethod
    def duel(cls, name: str = "duel", *, options: Iterable[str], **tuning: Unpack[Tuning]) -> Self:
        """Find the option that beats every other, head to head."""
        return cls._create(name, "duel", options=_listed(options), **tuning)

    @classmethod
    def arms(
        cls,
        name: str = "arms",
        *,
        options: Iterable[str],
        outcome: Mapping[str, float] | None = None,
        **tuning: Unpack[Tuning],
    ) -> Self:
        """Find the option with the highest mean."""
        return cls._create(name, "arms", options=_listed(options), outcome=outcome, **tuning)

    @classmethod
    def game(
        cls,
        name: str = "game",
        *,
        rows: Iterable[str],
        columns: Iterable[str],
        outcome: Mapping[str, float] | None = None,
        **tuning: Unpack[Tuning],
    ) -> Self:
        """Find the cell that is highest in its column and lowest in its row."""
        labels = {"rows": _listed(rows), "columns": _listed(columns)}
        return cls._create(name, "game", outcome=outcome, **labels, **tuning)

    @classmethod
    def _create(cls, name: str, kind: str, **fields: object) -> Self:
        return cls(Ledger.start(Settings.parse({"name": name, "kind": kind, **fields})))

    @classmethod
    def load(cls, source: File) -> Self:
        """Go on from what `save` wrote. The file holds only data, so loading it runs no code."""
        with rereadable(source) as file:
            memory = Memory.parse(file.read(), time.time)
        experiment = cls(memory.ledger)
        experiment._memory = memory
        return experiment

    def save(self, target: File) -> None:
        """Write all of it as JSON. The target is replaced only once that has succeeded."""
        with downloading(target) as file:
            file.write(self._memory.dump())

    def ask(
        self,
        count: int = 1,
        *,
        rater: str | None = None,
        max_samples: int = 1,
        quota: int | None = None,
    ) -> list[LocalQuery]:
        """Up to `count` queries; none once it has ended, or while it waits for answers.

        For a duel of several samples, shuffle the sides for each sample.
        """
        ask = Ask.parse(
            {"count": count, "rater": rater, "max_samples": max_samples, "quota": quota}
        )
        queries = [LocalQuery(**dict(query)) for query in self._memory.step(ask=ask).queries]
        for query in queries:
            query._experiment = self
        return queries

    def tell(self, outcomes: Iterable[Mapping[str, Any]]) -> list[Result]:
        """Count outcomes, each a mapping with `query_id` and an answer."""
        return self._memory.step(Tell.parse({"outcomes": list(outcomes)}).outcomes).results

    def queries(
        self, *, rater: str | None = None, max_samples: int = 1, quota: int | None = None
    ) -> Iterator[LocalQuery]:
        """One query at a time, until the verdict. Answer each before taking the next.

        Leaving the loop gives an unanswered query back.
        """
        while queries := self.ask(rater=rater, max_samples=max_samples, quota=quota):
            (query,) = queries
            try:
                yield query
            finally:
                if unanswered := self._ledger.open_query(query.id):
                    query.answer(skip=True)
            if unanswered:
                raise PsneError(
                    "the last query was not answered; call its answer() before taking the next, "
                    "or use ask() to hold several at once"
                )
        if not self._is_over_for(rater):
            raise self._stuck()

    def run(self, judge: Answerer, *, concurrency: int = 1, rater: str | None = None) -> Status:
        """Let `judge(query)` answer until the end, in up to `concurrency` threads.

        It returns "left", "right" or "tie", a value, an outcome's fields, or None to skip. If it
        raises, or on an interrupt, the unanswered queries are given back.
        """
        earlier = {query.query_id for query in self._ledger.open_queries}

        def ask(count: int) -> Dealt:
            queries = self.ask(count, rater=rater)
            if not queries and self._is_over_for(rater):
                return queries, None
            if not queries and all(q.query_id in earlier for q in self._ledger.open_queries):
                raise self._stuck()
            return queries, 0

        def tell(outcomes: list[Outcome]) -> list[Result]:
            return self._memory.step(outcomes).results

        def leave(outcomes: list[Outcome], unanswered: list[str]) -> None:
            tell(outcomes)
            held = list(filter(None, map(self._ledger.open_query, unanswered)))
            self._memory.record(self._ledger.give_back(held))

        answer_all(ask, tell, leave, judge, concurrency)
        return self.status()

    def _is_over_for(self, rater: str | None) -> bool:
        return self._ledger.has_ended or self._ledger.has_done_their_share(rater)

    def _stuck(self) -> PsneError:
        return PsneError(
            f"the experiment is waiting for {len(self._ledger.open_queries)} earlier queries; "
            "answer or skip them, or let their leases run out"
        )

    def split(self) -> Split:
        """For an experiment that goes by periods: how to divide the traffic now."""
        return split_page(self._ledger)

    def report(
        self,
        period: str,
        totals: Iterable[Mapping[str, Any]],
        *,
        replace: bool = False,
        shares: Shares | None = None,
    ) -> Status:
        """Count a period's totals. The same again changes nothing, and others need `replace`."""
        one = {"period": period, "totals": list(totals), "shares": shares}
        return self.report_periods([one], replace=replace)

    def report_periods(
        self,
        periods: Iterable[Period | Mapping[str, Any]],
        *,
        replace: bool = False,
        keep: bool = False,
        merge: bool = False,
        cumulative: bool = False,
    ) -> Status:
        """The same for several, each with `period` and `totals`: all of them, or none."""
        ways = {"replace": replace, "keep": keep, "merge": merge, "cumulative": cumulative}
        sent = PeriodList.parse({"periods": list(periods), **ways})
        self._memory.record(report_list(self._ledger, sent))
        return self.status()

    def delete_period(self, period: str) -> Status:
        self._memory.record(delete(self._ledger, period))
        return self.status()

    def periods(self) -> Iterator[Period]:
        """Every period that was reported, with its totals."""
        return iter(period_page(self._ledger, 0, MOST_PERIODS).periods)

    def set_items(self, items: Items) -> int:
        """Store the prompts and contents that queries show, before any answer. Returns how many.

        They are a list as the API takes it, or a table: a data frame, or the path of a file.
        """
        memory, checked = self._memory, with_prompts(_items(items))
        with memory.changing() as ledger:
            rules.set_items(ledger, memory.history.items, memory.record, checked)
        return len(checked)

    def add_items(self, items: Items) -> Status:
        """Add to the items, under the claim `these-items` or `new-items`."""
        memory, checked = self._memory, with_prompts(_items(items))
        with memory.changing() as ledger:
            rules.add_items(ledger, memory.history.items, memory.record, checked)
        return self.status()

    def add_options(
        self, labels: Iterable[str], *, of: LabelsField = "options", items: Items | None = None
    ) -> Status:
        """Bring new or retired labels into play. `items` holds their contents, if needed."""
        change = OptionChange.parse({"add": _listed(labels), "of": of})
        return self._change_options(change, [] if items is None else _items(items))

    def retire_options(self, labels: Iterable[str], *, of: LabelsField = "options") -> Status:
        """Take labels out of play. Their answers are kept."""
        return self._change_options(OptionChange.parse({"retire": _listed(labels), "of": of}), [])

    def _change_options(self, change: OptionChange, items: list[Item]) -> Status:
        memory = self._memory
        with memory.changing() as ledger:
            rules.change_options(ledger, memory.history.items, memory.record, change, items)
        return self.status()

    def set_budget(self, budget: int) -> Status:
        """Raise the budget. An experiment that had exhausted it runs again."""
        order = BudgetRaised(Budget.parse({"budget": budget}).budget)
        self._memory.record(self._ledger.obey(order).entries)
        return self.status()

    def void(
        self, *, rater: str | None = None, outcomes: Iterable[str] | None = None, reason: str
    ) -> VoidReply:
        """Stop counting a rater's outcomes, or those with these ids. The verdict may reopen.

        Voiding votes because of whom they favour breaks the guarantee.
        """
        ids = None if outcomes is None else _listed(outcomes)
        wanted = Void.parse({"rater": rater, "outcomes": ids, "reason": reason})
        with self._memory.changing() as ledger:
            before, recount = ledger.answered, amend.recount_for(ledger, wanted)
            recount.read(step for _, step in self._memory.history.log)
            self._memory.record(amend.void(ledger, recount))
        return VoidReply(voided=before - ledger.answered, status=self.status())

    def import_votes(
        self, source: Any, **reading: str | bool | Sequence[str] | None
    ) -> ImportReply:
        """Count a vote file or a data frame, all or nothing, and once however often it comes."""
        wanted = Import.parse(reading)
        with rereadable(_as_file(source)) as file:
            return self._memory.import_votes(file, wanted)

    def export(self, target: File, *, format: ExportFormat = "csv") -> None:
        """Write every outcome, or with `format="preferences"` the votes with their texts."""
        if format not in get_args(ExportFormat):
            raise InvalidInputError(f"format: choose one of {', '.join(get_args(ExportFormat))}")
        with downloading(target) as file:
            file.writelines(line.encode() for line in self._memory.export(format))

    def set_goal(
        self,
        goal: GoalName | None = None,
        *,
        top: int | None = None,
        epsilon: float | None = None,
        claim: Claim | None = None,
        unit: Unit | None = None,
        **counting: Unpack[Counting],
    ) -> Status:
        """Change the question, keeping every sample. Each change brings a further delta."""
        fields: dict[str, object] = {
            "goal": goal,
            "top": top,
            "epsilon": epsilon,
            "claim": claim,
            "unit": unit,
        }
        fields |= counting
        question = Question.parse({k: value for k, value in fields.items() if value is not None})
        self._memory.record(change_question(self._ledger, question))
        return self.status()

    def status(self) -> Status:
        self._memory.step()
        return status_of(self._ledger)

    def cells(self) -> Iterator[CellSummary]:
        """Every cell, in row order. A duel lists each pair once."""
        offset: int | None = 0
        while offset is not None:
            page = cell_page(self._ledger, offset, MOST_IN_A_BATCH)
            yield from page.cells
            offset = page.next_offset

    def standings(self) -> Iterator[Standing]:
        """Every option, or every row and then every column."""
        return iter(standing_page(self._ledger, 0, 2 * MOST_LABELS).standings)

    def leaderboard(self) -> Iterator[LeaderboardRow]:
        """A duel's options, the best first, each with a score and a certified range of ranks."""
        return iter(leaderboard_page(self._ledger, 0, MOST_LABELS).options)


def _listed(labels: Iterable[str]) -> object:
    """A lone string is left alone, to be refused rather than split into letters."""
    return list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else labels


def _items(items: Items) -> list[Item]:
    if isinstance(items, str | os.PathLike) or is_frame(items):
        return read_items(items)
    return ItemSet.parse({"items": list(items)}).items


def _as_file(source: Any) -> Any:
    """An import knows a file by its bytes, so a data frame is written out first."""
    if not is_frame(source):
        return source
    text = source.to_csv(index=False) if hasattr(source, "to_csv") else source.write_csv()
    return io.BytesIO(text.encode())
