"""The one way to change an experiment: steps on its locked ledger, which share a transaction."""

from collections.abc import Sequence
from dataclasses import replace

from psne.ledger.entries import (
    Answered,
    BudgetRaised,
    Concluded,
    Entry,
    Expired,
    Halted,
    ImportEnded,
    Issued,
    ItemsAdded,
    OptionsChanged,
    PeriodReported,
    PeriodsRestated,
    QuestionChanged,
    Step,
)
from psne.ledger.imported import ImportedVotes
from psne.models.ask_tell import CERTIFIED, Ask, Outcome, Plain, Query, ResultStatus, TellReply
from psne.status.report import split_page

from ..monitoring.events import record_step
from ..store import KeyedAsk, Logged, Transaction, splits
from ..webhooks.messages import MessageType, announce
from .loaded import LoadedExperiment
from .people import is_anyone, people_awaited
from .showing import fitting_a_reply, show_items

_ANSWERS = {Answered, PeriodReported, PeriodsRestated, ImportEnded}
# Asks and expiries go on while nobody answers, so they do not count as activity.
_ACTIVITY = {*_ANSWERS, Halted, BudgetRaised, OptionsChanged, ItemsAdded, QuestionChanged}


class UnitOfWork:
    """`keyed_steps` holds the earlier asks whose Idempotency-Keys are among `keys`."""

    def __init__(
        self, loaded: LoadedExperiment, transaction: Transaction, now: float, keys: Sequence[str]
    ) -> None:
        self.loaded = loaded
        self.ledger = loaded.ledger
        self.transaction = transaction
        self.now = now
        self.keyed_steps = transaction.keyed_steps(loaded.head, keys)
        self._unwritten: list[Logged] = []
        self._shown: list[tuple[Query | Plain, Issued]] = []
        # What is worth a metric or a log line.
        self._events: list[Entry] = []
        self._statuses: list[ResultStatus] = []
        self._amendments_before = loaded.ledger.amendments.count
        self._ending_before = self._ending()
        self._was_certified = loaded.ledger.state in CERTIFIED
        self._awaited_before = loaded.ledger.awaited

    def step(self, outcomes: Sequence[Outcome] = (), ask: Ask | None = None) -> TellReply:
        """Let leases run out, count the outcomes, and serve the ask."""
        earlier = len(self._shown)
        reply = TellReply.model_validate(self.plain_step(outcomes, ask))
        shown = zip(reply.queries, self._shown[earlier:], strict=False)
        self._shown[earlier:] = [(query, issued) for query, (_, issued) in shown]
        return reply

    def plain_step(
        self, outcomes: Sequence[Outcome], ask: Ask | None = None, key: KeyedAsk | None = None
    ) -> Plain:
        closed = self.loaded.closed_leases(self.transaction, [each.query_id for each in outcomes])
        wanted = ask and fitting_a_reply(self.transaction, self.loaded, ask)
        reply, changes = self.ledger.plain_step(self.now, outcomes, wanted, closed)
        self._statuses += [result["status"] for result in reply["results"]]
        if step := changes.entries:
            # An ask that got nothing has nothing to repeat, so its key stays free.
            logged = Logged(step, key if reply["queries"] else None)
            if logged.ask:
                self.keyed_steps[logged.ask.key] = logged
            self._take(logged)
            self._events += step
            if self.ledger.amendments.items:
                issued = (entry for entry in step if isinstance(entry, Issued))
                self._shown += zip(reply["queries"], issued, strict=True)
        return reply

    def describe(self, issued: Sequence[Issued]) -> list[Query]:
        """Earlier queries, to hand out again. Like new ones, they get their items in `finish`."""
        queries = self.ledger.describe(issued)
        self._shown += zip(queries, issued, strict=True)
        return queries

    def record(self, step: Step | ImportedVotes) -> None:
        """Write any other step that the ledger has just made."""
        if isinstance(step, ImportedVotes):
            self._write()
            self.loaded.backlog.take_import(step)
            self.loaded.head = self.transaction.append(self.loaded.head, [(step, None)], self.now)
        elif step:
            self._take(Logged(step))
            self._write()
            self._events += [entry for entry in step if not isinstance(entry, Expired)]

    def finish(self) -> None:
        """Write the rest. The commit must follow, and then `report`."""
        show_items(self.transaction, self.loaded, self._shown)
        people = people_awaited(self.loaded, self.transaction, self.now)
        if self._awaited_before and self._was_certified and self._ending() == self._ending_before:
            # Somebody who is invited after the verdict was never going to have a say in it.
            earlier = self._awaited_before.invited
            people = replace(people, invited=tuple(r for r in people.invited if r in earlier))
        self.record(self.ledger.await_people(people))
        if self.loaded.is_stored:
            return
        self._write()
        amended = self.ledger.amendments.count != self._amendments_before
        kinds = set(map(type, self._events))
        if kinds & _ANSWERS:
            self.loaded.answered_at = self.now
        active = bool(kinds & _ACTIVITY)
        self.loaded.save(self.transaction, self.now, amended=amended, active=active)
        # A status costs too much to make for every answer to a running experiment.
        if self.ledger.has_ended or amended or kinds & (_ACTIVITY - {Answered}):
            self.transaction.save_assurance(self.loaded.head, self.loaded.status())
        if self.ledger.settings.periods:
            split = split_page(self.ledger, self.loaded.status)
            splits.save(self.transaction, self.loaded.head, split)
        if self.ledger.has_ended and self._ending() == self._ending_before:
            # The same verdict was reached again, and has been announced.
            self._events = [
                each for each in self._events if not isinstance(each, Concluded | Halted)
            ]
        if news := self._news():
            announce(self.transaction, self.loaded.head, news, self.loaded.status, self.now)

    def report(self) -> None:
        self.loaded.mark_stored()
        record_step(self.ledger.settings.name, self._events, self._statuses)

    def _take(self, logged: Logged) -> None:
        self.loaded.backlog.take(logged.step)
        self._unwritten.append(logged)

    def _write(self) -> None:
        self.loaded.head = self.transaction.append(self.loaded.head, self._unwritten, self.now)
        self._unwritten = []

    def _news(self) -> MessageType | None:
        """What a webhook should be told of this work."""
        if not self.ledger.has_ended:
            return "experiment.withdrawn" if self._was_certified else None
        if self._ending() != self._ending_before:
            return "experiment.ended"
        if is_anyone(self._awaited_before) and not is_anyone(self.ledger.awaited):
            return "experiment.confirmed"
        return None

    def _ending(self) -> tuple[object, ...]:
        verdict = self.ledger.verdict
        if not (verdict and verdict.state == "identified"):
            return (self.ledger.state,)
        return self.ledger.state, verdict.cell, verdict.places, verdict.mix
