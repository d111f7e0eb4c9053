"""The rules of ask and tell: leases, expiry, late answers and safe retries.

A ledger holds no storage and no clock. Each request is one `step`, which returns the reply
and the changes that must be durable before that reply is sent.
"""

import math
import secrets
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Self

from pydantic import TypeAdapter

from ..designs import Design, Turn, design_for
from ..designs.crowd.sittings import Sittings
from ..designs.traffic.batches import LOOSE
from ..designs.traffic.drift import DriftWatch
from ..errors import OutcomeRefusedError
from ..matrix.problem import MOST_SAMPLES, Cell, Verdict
from ..matrix.tallies import CellRecord, CellTable, Tally
from ..models.ask_tell import (
    CERTIFIED,
    UNFINISHED,
    Ask,
    ExperimentState,
    Outcome,
    Plain,
    Query,
    ResultStatus,
    TellReply,
    WorkerAsk,
)
from ..models.settings import Settings
from ..run import Run
from .checkpoint import Amendments, Checkpoint, QueryCounts, asked_of, question_of
from .entries import (
    Answered,
    Concluded,
    Expired,
    Halt,
    Halted,
    Issued,
    ItemsSet,
    Order,
    PeopleAwaited,
    PeriodsRestated,
    QuestionChanged,
    Revision,
    Step,
    Voided,
    count_entry,
)
from .orders import is_news
from .outcomes import lacks_squares, tally_of
from .queries import Lease, OpenQueries, describe, issue, number_of
from .registers import Pages, Registers

# Bounds the memory that takers who never answer can use up.
MOST_OPEN_QUERIES = 100_000
_LONGEST_WAIT_SECONDS = 60
_POLLS_IN_A_LEASE = 600
_QUERIES = TypeAdapter(list[Query])

_Told = tuple[ResultStatus, str | None]


@dataclass(slots=True)
class Changes:
    """What one step changed. If `entries` is empty there is nothing to store."""

    entries: Step = field(default_factory=list)
    closed: dict[str, Lease] = field(default_factory=dict)


class Ledger:
    """One experiment. `requested` are its first settings; `settings` have today's goal and claim.

    `labels` has every label that there has been, by permanent index.

    Only this package changes a ledger. Only a status or an analysis reads its `run`.
    """

    def __init__(
        self,
        settings: Settings,
        seed: int,
        amendments: Amendments,
        origin: int | str,
        cells: Iterable[CellRecord] = (),
        registers: Registers | None = None,
        open_queries: Iterable[Issued] = (),
    ) -> None:
        self.requested = settings
        self.kind = settings.traits
        self.seed = seed
        self.registers = registers or Registers({})
        self.unsquared = 0
        self._is_range_stated = settings.states_its_range
        self._open = OpenQueries(open_queries)
        self._build(amendments, origin, cells)
        self.counts = QueryCounts()
        self._halt: Halt | None = None
        self.awaited: PeopleAwaited | None = None

    @property
    def design(self) -> Design:
        return self.run.design

    @property
    def state(self) -> ExperimentState:
        return self._halt or self.run.state

    @property
    def has_ended(self) -> bool:
        return self.state not in UNFINISHED

    @property
    def answered(self) -> int:
        return self.run.all_tallies.answered

    @property
    def outstanding(self) -> int:
        return self.run.all_tallies.outstanding

    @property
    def budget(self) -> int | None:
        return self.run.budget

    @property
    def changes(self) -> int:
        """The voids, restatements and the like so far. Each brings a further δ."""
        return self.amendments.changes or 0

    @property
    def question(self) -> QuestionChanged:
        """The settings that can change, as they stand. It has an `outcome` only if that has."""
        last = self.amendments.question
        return replace(question_of(self.settings), outcome=last.outcome if last else None)

    @property
    def is_range_assumed(self) -> bool:
        """Whether values are taken to lie from 0 to 1 only because nobody said otherwise."""
        scale, is_stated = self.run.problem.scale, self._is_range_stated or self.question.outcome
        return scale.bounded and scale.ends == (0, 1) and not is_stated

    @property
    def can_raise_budget(self) -> bool:
        is_spent = self.state == "budget_exhausted" and not self.is_out_of_items
        return is_spent and not self.run.sampler.plans_its_budget

    @property
    def is_out_of_items(self) -> bool:
        return bool(self.run.verdict and self.run.verdict.out_of_items)

    @property
    def panel(self) -> list[str]:
        """The panel's raters who are not void."""
        return self.registers.raters

    def awaited_raters(self) -> list[str]:
        return [] if self.has_ended else self.design.awaited_raters()

    @property
    def can_be_amended(self) -> bool:
        return self.run.sampler.reads_only_tallies

    @property
    def is_waiting(self) -> bool:
        """Whether a verdict waits only for outstanding answers."""
        return self.state == "running" and self.run.awaits_outstanding()

    @property
    def is_awaiting_loose(self) -> bool:
        """Whether outstanding samples outside any batch could undo what the others suggest."""
        batches = self.registers.batches
        is_held = bool(batches.all[LOOSE].held) if batches else self.run.awaits_outstanding()
        return (is_held or bool(self.registers.sittings.open)) and self.state not in CERTIFIED

    @property
    def open_queries(self) -> Collection[Issued]:
        return self._open.queries()

    @property
    def next_expiry(self) -> float | None:
        """When it next changes by the passing of time alone."""
        query, awaited = self._open.first_to_expire(), self.awaited
        times = query.expires_at if query else None, awaited.until if awaited else None
        return min(
            (time for time in (*times, self.design.deadline) if time is not None), default=None
        )

    @property
    def size(self) -> int:
        """A rough measure of its memory: its cells, open queries and labels."""
        run = self.run
        labels = run.problem.rows + run.problem.columns
        return run.all_tallies.size + len(self._open) + labels + self.registers.size

    @property
    def marks(self) -> tuple[int, ...]:
        """A change counter, to detect a failed import that altered the tallies."""
        return self.run.all_tallies.revision, self.run.all_tallies.size

    def in_play(self, axis: int = 0) -> list[int]:
        """The permanent indices of the rows, or with axis 1 the columns, that are not retired."""
        return self.run.lineup.in_play[axis]

    def cell_records(self, cells: Iterable[Cell]) -> list[CellRecord]:
        tallies = self.run.all_tallies
        return [tallies.record(slot) for slot in sorted(set(map(tallies.slot, cells)))]

    def cell_table(self) -> CellTable:
        return self.run.all_tallies.table()

    def open_query(self, query_id: str) -> Issued | None:
        return self._open.get(query_id)

    def is_outdated(self, query_id: str) -> bool:
        """Whether the items that a query showed have since been replaced."""
        return number_of(query_id) <= self.amendments.outdated_queries

    @classmethod
    def of_cells(
        cls,
        settings: Settings,
        cells: Iterable[CellRecord],
        registers: Registers | None = None,
        amendments: Amendments | None = None,
        unsquared: int = 0,
    ) -> Self:
        """A new experiment that holds these tallies, and has been judged on them."""
        seed = settings.seed or 0
        ledger = cls(settings, seed, amendments or Amendments(), seed, cells, registers)
        ledger.unsquared = unsquared
        ledger.run.conclude()
        return ledger

    @classmethod
    def start(cls, settings: Settings) -> Self:
        # 53 bits, so that the seed survives any JSON reader.
        seed = secrets.randbits(53) if settings.seed is None else settings.seed
        return cls(settings, seed, Amendments(), seed)

    @classmethod
    def restore(
        cls,
        settings: Settings,
        amendments: Amendments,
        checkpoint: Checkpoint,
        cells: Iterable[CellRecord],
        open_queries: Iterable[Issued],
        pages: Pages | None = None,
    ) -> Self:
        seed, snapshot, registers = checkpoint.seed, checkpoint.sampler, Registers(pages or {})
        ledger = cls(settings, seed, amendments, snapshot, cells, registers, open_queries)
        ledger._adopt(checkpoint)
        return ledger

    def _build(
        self, amendments: Amendments, origin: int | str, cells: Iterable[CellRecord]
    ) -> None:
        self.settings = settings = asked_of(self.requested, amendments.question)
        changes, records = amendments.options, self.registers
        may_revise = bool(records.periods) or design_for(settings.problem).checks_votes
        self.amendments = amendments = amendments.counted(may_revise=may_revise)
        self.labels = settings.with_more(
            *([label for c in changes if c.axis == axis for label in c.added] for axis in (0, 1))
        )
        records.items = (*amendments.earlier_items, amendments.items)
        records.item_groups = amendments.item_groups
        records.panel = {rater: not self.is_void(rater) for rater in settings.panel or ()}
        records.redrawn_after = amendments.redrawn_after
        self.run = Run(
            settings.problem, settings.algorithm, origin, cells, changes=changes, records=records
        )
        self._open.report_to(self.design.open_index)

    def checkpoint(self) -> Checkpoint:
        run, counts, amendments = self.run, replace(self.counts), self.amendments.count
        return Checkpoint(
            self.seed,
            run.sampler.snapshot(),
            counts,
            run.verdict,
            run.budget,
            self._halt,
            amendments,
            None if self.kind.has_sides else deepcopy(self.registers.drift),
            self.unsquared,
            run.goal.next_look,
            self.awaited,
            sittings.copy() if (sittings := self.registers.sittings) != Sittings() else None,
            self._is_range_stated,
        )

    @property
    def verdict(self) -> Verdict | None:
        """The verdict, by permanent index."""
        return self.run.verdict and self.run.lineup.permanent_verdict(self.run.verdict)

    def catch_up(self, steps: Iterable[Step], checkpoint: Checkpoint) -> None:
        """Take in the steps that another process made, and the checkpoint after the last.

        No step may hold an amendment: after one, restore the ledger instead.
        """
        for step in steps:
            for entry in step:
                count_entry(self.run.all_tallies, self.registers.batches, entry)
                self.registers.take(entry)
                match entry:
                    case Issued():
                        self._open.add(entry)
                    case Answered():
                        self._open.discard(entry.outcome.query_id)
                    case Expired():
                        self._open.discard(entry.query_id)
        self._adopt(checkpoint)

    def _adopt(self, checkpoint: Checkpoint) -> None:
        self.registers.drift = deepcopy(checkpoint.drift) or DriftWatch()
        self.registers.sittings = (checkpoint.sittings or Sittings()).copy()
        self.design.resume(checkpoint.sampler)
        self.run.verdict, self.run.budget = checkpoint.verdict, checkpoint.budget
        self.unsquared, self.run.goal.next_look = checkpoint.unsquared, checkpoint.next_look
        self.counts, self._halt = replace(checkpoint.counts), checkpoint.halt
        self.awaited, self._is_range_stated = checkpoint.awaited, checkpoint.is_range_stated

    def is_void(self, rater: str | None) -> bool:
        return rater in self.amendments.voids.raters

    def check_askable(self, ask: Ask) -> None:
        self.design.check_ask(ask.rater)

    def has_overdue(self, now: float) -> bool:
        return (expiry := self.next_expiry) is not None and expiry <= now

    def step(
        self,
        now: float,
        outcomes: Sequence[Outcome] = (),
        ask: Ask | None = None,
        closed: Mapping[str, Lease] | None = None,
    ) -> tuple[TellReply, Changes]:
        """Expire, count the outcomes, judge, then issue. `now` is in Unix seconds.

        `closed` must hold the stored lease, if any, of each outcome whose query is no longer open.
        """
        reply, changes = self.plain_step(now, outcomes, ask, closed or {})
        return TellReply.model_validate(reply), changes

    def plain_step(
        self, now: float, outcomes: Sequence[Outcome], ask: Ask | None, closed: Mapping[str, Lease]
    ) -> tuple[Plain, Changes]:
        """What `step` does, with the reply as plain data, which is quicker to send."""
        if ask:
            self.check_askable(ask)
        changes = Changes()
        self._expire(now, changes)
        results = []
        for outcome in outcomes:
            status, detail = self._tell(outcome, closed, now, changes)
            results.append({"query_id": outcome.query_id, "status": status})
            if detail:
                results[-1]["detail"] = detail
        self._conclude(changes)
        may_ask = ask and not self._halt and not self.is_void(ask.rater)
        queries = self._issue(ask, now, changes) if ask and may_ask else []
        must_wait = ask is not None and not queries and not self.has_ended
        retry_after = self._retry_after(now) if must_wait else None
        reply: Plain = {"state": self.state, "retry_after": retry_after}
        if ask and must_wait:
            if self.has_done_their_share(ask.rater):
                reply["share_done"] = True
            elif others := [rater for rater in self.awaited_raters() if rater != ask.rater]:
                reply["waiting_for"] = others
        return reply | {"queries": queries, "results": results}, changes

    def has_done_their_share(self, rater: str | None) -> bool:
        holders = (query.rater for query in self.open_queries)
        return self.design.is_done_with(rater) and rater not in holders

    def obey(self, order: Order) -> Changes:
        """A step that pauses, resumes, cancels or raises the budget. It is all or nothing."""
        changes = Changes()
        if is_news(order, self.state, self.run):
            changes.entries.append(order)
            if isinstance(order, Halted):
                self._halt = order.halt
            else:
                self.run.budget, self.run.verdict = order.budget, None
                self._conclude(changes)
        return changes

    def amend(self, entry: Revision, amendments: Amendments, changes: int = 0) -> Step:
        """Start the judge and the sampler afresh, on the tallies and options after `entry`.

        `changes` is how many further δ that costs.
        """
        verdict, by_active_index = self.verdict, self.run.verdict
        seed = self.seed + ((amendments.count + 1) << 64)
        self._rebuild(entry, replace(amendments, changes=self.changes + changes), seed)
        if verdict and by_active_index and entry.keeps(verdict):
            cell = verdict.cell and self.run.lineup.active(verdict.cell)
            self.run.verdict = replace(by_active_index, cell=cell)
        return self.judged([entry])

    def take_items(self, entry: ItemsSet, amendments: Amendments) -> Step:
        """Adopt new items. There are no answers yet, so the sampler goes on as it was."""
        self._rebuild(entry, amendments, self.run.sampler.snapshot())
        return [entry]

    def _rebuild(
        self, entry: Revision | ItemsSet, amendments: Amendments, origin: int | str
    ) -> None:
        revised = entry.cells if isinstance(entry, Voided | PeriodsRestated) else ()
        budget, cells = self.run.budget, self.run.all_tallies.table(revised)
        self.registers.take(entry)
        self._build(replace(amendments, count=amendments.count + 1), origin, cells)
        self.run.budget = budget

    def withdraw(self, queries: Iterable[Issued]) -> Step:
        """End open queries' leases early. Their takers were not slow, so nothing is warned of."""
        return [self._release(query, withdrawn=True) for query in queries]

    def give_back(self, queries: Iterable[Issued]) -> Step:
        """Withdraw queries, and judge: a verdict may have been waiting for these alone."""
        return self.judged(self.withdraw(queries))

    def dismiss(self, rater: str) -> Step:
        """Hears that a rater will give no more answers, and takes their queries back."""
        step = self.withdraw([query for query in self.open_queries if query.rater == rater])
        self.design.dismiss(rater)
        self._take_news(changes := Changes(step))
        return self.judged(changes.entries)

    def await_people(self, people: PeopleAwaited) -> Step:
        """Replaces the record of who could still have a say in the verdict."""
        has_a_say = self.state in CERTIFIED and self.kind.has_sides
        if people == self.awaited or not (self.awaited or has_a_say):
            return []
        self.awaited = people
        return [people]

    def judged(self, step: Step) -> Step:
        """Adds to a step that has been counted any verdict that it brings."""
        changes = Changes(step)
        self._conclude(changes)
        return changes.entries

    def _conclude(self, changes: Changes) -> None:
        """Look for a verdict, even while paused: answers on their way can still bring one."""
        if not changes.entries or self.has_ended:
            return
        verdict = self.run.conclude()
        self._take_news(changes)
        if verdict:
            self._halt = None
            changes.entries.append(Concluded(self.run.lineup.permanent_verdict(verdict)))

    def _take_news(self, changes: Changes) -> None:
        changes.entries += self.design.news
        self.design.news.clear()

    def _expire(self, now: float, changes: Changes) -> None:
        while (query := self._open.first_to_expire()) and query.expires_at <= now:
            self.counts.expired += 1
            changes.entries.append(self._release(query))
            changes.closed[query.query_id] = Lease(query, expired=True)
        self.design.pass_time(now)
        self._take_news(changes)

    def _release(self, query: Issued, *, withdrawn: bool = False) -> Expired:
        self._open.discard(query.query_id)
        self.run.expire(query.cell, query.ticket, query.samples)
        batch = self.registers.batches.number_on(query.ticket)
        entry = Expired(query.query_id, query.cell, query.samples, batch, withdrawn, query.item)
        self.registers.take(entry)
        return entry

    def _tell(
        self, outcome: Outcome, closed: Mapping[str, Lease], now: float, changes: Changes
    ) -> _Told:
        if query := self._open.get(outcome.query_id):
            return self._accept(outcome, query, query.samples, now, changes)
        lease = changes.closed.get(outcome.query_id) or closed.get(outcome.query_id)
        if lease is None:
            return (
                "unknown_query",
                "this experiment has no such query; use the id that came with it",
            )
        if lease.answer is not None:
            return self._repeat(outcome, lease)
        if self.is_outdated(outcome.query_id):
            return "invalid", "the items were set after this query was issued; ask for a new one"
        if self.run.all_tallies.answered > 2 * MOST_SAMPLES:
            return "invalid", "this experiment can count no more samples; start another"
        return self._accept(outcome, lease.query, 0, now, changes)

    def _repeat(self, outcome: Outcome, lease: Lease) -> _Told:
        with suppress(OutcomeRefusedError):
            if self._tally(outcome, lease.query) == lease.answer:
                return "duplicate", None
        return "conflict", "this query has another outcome, which stays; ask for a new query"

    def _accept(
        self, outcome: Outcome, query: Issued, held: int, now: float, changes: Changes
    ) -> _Told:
        """Count an outcome. `held` is 0 if its query has expired."""
        rater, seconds = outcome.rater or query.rater, outcome.seconds
        try:
            tally = self._tally(outcome, query)
            self.design.check_answer(rater, query.rater)
        except OutcomeRefusedError as refusal:
            return "invalid", str(refusal)
        if rater and seconds is None:
            seconds = round(max(now - query.expires_at + self.settings.lease_seconds, 0), 3)
        counted = not (rater and self.is_void(rater))
        until = now + self.settings.lease_seconds
        is_spare = counted and not self.design.note_answer(rater, tally.samples, until)
        self._open.discard(query.query_id)
        self.run.record(query.cell, query.ticket, held, tally, counted)
        if not tally.samples:
            self.counts.skipped += 1
        elif counted and not held:
            self.counts.late += 1
        if outcome.count and lacks_squares(outcome, tally):
            self.unsquared += tally.samples
        batch = self.registers.batches.number_on(query.ticket)
        entry = Answered(
            outcome, query.cell, held, tally, rater, seconds, counted, batch, query.item, is_spare
        )
        self.registers.take(entry)
        changes.entries.append(entry)
        changes.closed[query.query_id] = Lease(query, not held, tally)
        if is_spare:
            return "accepted", "this rater had finished, so it is kept but not counted"
        return "accepted", None if counted else "this rater is void, so it is kept but not counted"

    def _tally(self, outcome: Outcome, query: Issued) -> Tally:
        tally = tally_of(outcome, self.run.problem, query.samples)
        return tally.mirrored() if query.flipped else tally

    def _issue(self, ask: Ask, now: float, changes: Changes) -> list[Plain]:
        if not (count := min(ask.count, MOST_OPEN_QUERIES - len(self._open))):
            return []
        until = now + self.settings.lease_seconds
        turn = Turn(
            ask.rater,
            self.seed,
            self.counts.issued + 1,
            until,
            ask.quota,
            isinstance(ask, WorkerAsk),
        )
        issued = issue(self.run, turn, count, ask.max_samples)
        self._take_news(changes)
        for query in issued:
            self._open.add(query)
        self.counts.issued += len(issued)
        changes.entries.extend(issued)
        return describe(self.labels, issued)

    def describe(self, queries: Iterable[Issued]) -> list[Query]:
        """Queries as their taker sees them."""
        return _QUERIES.validate_python(describe(self.labels, queries))

    def _retry_after(self, now: float) -> int:
        """Answers can arrive at any moment, so poll well within a lease."""
        wait = min(self.settings.lease_seconds / _POLLS_IN_A_LEASE, _LONGEST_WAIT_SECONDS)
        if query := self._open.first_to_expire():
            wait = min(wait, query.expires_at - now)
        return max(math.ceil(wait), 1)
