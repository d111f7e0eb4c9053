"""The design of arms or a game that takes answers to queries.

Samples are *loose* until the first batch, which begins with a large ask, a file with dates, or a
sign that the level is drifting. From then on, cells are compared only within a batch.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...errors import InvalidInputError, WrongStateError
from ...goals import GOALS
from ...judge.base import Judge
from ...matrix.arrays import Floats
from ...matrix.problem import Cell, Problem
from ...matrix.tallies import Tally
from ...samplers.auto import Auto
from ...samplers.base import Proposal, Request, Ticket
from ..base import FileFacts, Finding, Records, Subject, Turn
from ..independent.design import Independent
from .batches import LOOSE, BatchStarted, Form
from .checks import batch_findings
from .drift import DriftSeen, is_steady
from .judge import BatchJudge
from .limits import LARGEST, fits_batches
from .shares import fill_batch, next_split, wanted_shares

# An ask that leaves more cells than this for each query would compare too few to be a batch.
_CELLS_FOR_A_QUERY = 4
# Once the level drifts, an ask for this many single samples for each cell is a batch by itself.
_SINGLES_FOR_A_CELL = 10
# While loose samples are this part of all, the watch for drift reads the batches too.
_LARGELY_LOOSE = 0.1
_LEVEL_MOVED = "The level of the values has changed over time, as traffic does."


class Traffic(Independent):
    @classmethod
    def is_asked_for(cls, problem: Problem) -> bool:
        return not problem.is_duel

    @classmethod
    def check_records(cls, problem: Problem, old: Problem, records: Records, answered: int) -> None:
        if GOALS[problem.goal].allows_batches:
            return
        if (
            records.batches.periods
            or records.drift.has_drifted
            or not is_steady(problem, records.batches)
        ):
            sign = "came by period" if records.batches.periods else "have drifted in their level"
            raise WrongStateError(
                f"the outcomes {sign}, and {problem.goal} is proved only for a level that holds "
                "still",
                "keep the goal winner, or create another experiment on steadier traffic",
                field="goal",
            )

    def admit(self, facts: FileFacts) -> None:
        has_periods = any(batch.form == "period" for batch in facts.batches.values())
        if has_periods and not self.goal.allows_batches:
            raise InvalidInputError(
                f"the goal {self.problem.goal} is not proved for a level that drifts between "
                "periods",
                "use the goal winner, or if the level is known to hold still, give {ignore} the "
                "column of periods",
            )

    @property
    def sets_loose_aside(self) -> bool:
        return self.records.drift.has_drifted and self.can_spread

    @cached_property
    def can_compare(self) -> bool:
        """Whether the judge can compare cells within batches."""
        return fits_batches(self.problem) and GOALS[self.problem.goal].allows_batches

    @cached_property
    def can_spread(self) -> bool:
        """Whether queries can be issued as batches too."""
        return self.can_compare and self._sampler_class is Auto

    def new_judge(self) -> Judge:
        batches, self._judged_as = self.records.batches, self._wanted_judge()
        is_by_batch, has_drifted = self._judged_as
        if not is_by_batch:
            return super().new_judge()
        batches.begin(self.all_tallies)
        return BatchJudge(self.tallies, batches, self.lineup.active, has_drifted=has_drifted)

    def findings(self, subject: Subject) -> Iterator[Finding | None]:
        yield from super().findings(subject)
        yield self._drift_finding()
        yield from batch_findings(self.records.batches, self.problem.scale, subject, self.periods)

    def propose(self, request: Request, turn: Turn | None) -> list[Proposal]:
        """Queries are shuffled, so that working down the list gives no cell only the morning."""
        batches, form = self.records.batches, self._form_for(request)
        proposals = self._in_batch(request, form) if form else super().propose(request, turn)
        if turn and len(proposals) > 1 and self._sampler_class is Auto:
            each = [one for p in proposals for one in [p._replace(copies=1)] * p.copies]
            proposals = [each[k] for k in turn.rng(1).permutation(len(each)).tolist()]
        for one in proposals if batches else ():
            batches.hold(batches.number_on(one.ticket), one.cell, one.samples * one.copies)
        return proposals

    def record(self, cell: Cell, ticket: Ticket, held: int, tally: Tally, counted: bool) -> None:
        batch = self.records.batches.number_on(ticket)
        self.records.batches.close(batch, cell, held, tally, counted)

    def watch(self, cell: Cell, ticket: Ticket, tally: Tally) -> None:
        drift, batch = self.records.drift, self.records.batches.number_on(ticket)
        if not drift.has_drifted and (batch == LOOSE or self._leans_on_loose):
            drift.see(self.all_tallies[cell], tally, bounded=self.problem.scale.bounded)

    def expire(self, ticket: Ticket, held: int) -> None:
        self.records.batches.expect_late(self.records.batches.number_on(ticket), held)

    def review(self) -> bool:
        """A verdict is not taken at a moment when the level seems to be moving."""
        drift, problem = self.records.drift, self.problem
        has_alarmed = drift.look(bounded=problem.scale.bounded, cells=problem.unknown_cells)
        if has_alarmed and self.can_spread:
            self.news.append(DriftSeen())
            self._follow_records()
        return not (drift.is_suspicious and self.can_spread and self._leans_on_loose)

    def resume(self, snapshot: str) -> None:
        self._follow_records()
        super().resume(snapshot)

    def guess(self) -> Cell | None:
        if isinstance(self.judge, BatchJudge) and self.tallies.answered:
            return self.judge.leader()
        return super().guess()

    def add_period(self, tallies: dict[Cell, Tally], name: str | None = None) -> None:
        self.records.batches.add_period(tallies, self.all_tallies, name)
        self._follow_records()

    def next_split(self, earlier: Floats, rng: np.random.Generator) -> Floats:
        """Each cell's share of the next period's traffic, by active index in row order."""
        assert isinstance(self.judge, BatchJudge)
        return next_split(earlier, wanted_shares(self.judge, rng))

    def _wanted_judge(self) -> tuple[bool, bool]:
        """Whether it compares within batches, and whether it sets the loose samples aside."""
        sets_aside = self.sets_loose_aside
        return sets_aside or (self.can_compare and bool(self.records.batches)), sets_aside

    def _follow_records(self) -> None:
        if self._judged_as != self._wanted_judge():
            self._appoint(self.sampler.snapshot())

    @property
    def _leans_on_loose(self) -> bool:
        batches = self.records.batches
        return not batches or (
            not self.records.drift.has_drifted
            and batches.loose_samples > _LARGELY_LOOSE * self.all_tallies.answered
        )

    def _form_for(self, request: Request) -> Form | None:
        """Small asks stay loose, which takes fewer samples, until a batch or a drift is seen."""
        if not self.can_spread:
            return None
        queries, cells = request.queries, self.problem.unknown_cells
        is_large = request.max_samples > 1
        if is_large and queries >= max(2, cells / _CELLS_FOR_A_QUERY):
            return "whole"
        if not self.records.batches:
            return None
        if is_large:
            return "whole" if queries > 1 else "switchback"
        return "whole" if queries >= _SINGLES_FOR_A_CELL * cells else "block"

    def _in_batch(self, request: Request, form: Form) -> list[Proposal]:
        batches = self.records.batches
        batches.begin(self.all_tallies)
        self._follow_records()
        assert isinstance(self.judge, BatchJudge)
        newest, state = batches.all[batches.newest], self.sampler.state
        goes_on = form != "whole" and not newest.sealed and bool(batches.newest and state.block)
        proposals = fill_batch(self.judge, newest.form if goes_on else form, request, state)
        # Not before now: the judge would take a batch that holds nothing for a closed one.
        if not goes_on:
            batches.start(form, self.all_tallies)
            self.news.append(BatchStarted(form))
        return [each._replace(ticket=(batches.newest,)) for each in self._permanent(proposals)]

    def _drift_finding(self) -> Finding | None:
        has_drifted, batches = self.records.drift.has_drifted, self.records.batches
        pooled = "samples from different times are pooled, so a verdict can be false."
        if not GOALS[self.problem.goal].allows_batches:
            if not has_drifted and is_steady(self.problem, batches):
                return None
            return Finding(
                f"{_LEVEL_MOVED} For the goal {self.problem.goal}, {pooled}",
                "Use {goal=winner}{@set_goal}, which compares only samples that were taken "
                "side by side, or start again on steadier traffic.",
                "drift",
            )
        if not self.can_compare and (has_drifted or batches.latest > LOOSE):
            return Finding(
                f"{_LEVEL_MOVED} " * has_drifted
                + f"There are too many options to compare within periods or batches, so {pooled}",
                f"Retire or leave out options until there are at most {LARGEST}.",
                "drift" if has_drifted else "pooled_periods",
            )
        if not has_drifted:
            return None
        if not self.can_spread:
            remedy = "Start again with the algorithm auto, which compares samples side by side."
            return Finding(f"{_LEVEL_MOVED} With this algorithm, {pooled}", remedy, "drift")
        if any(batch.form == "switchback" for batch in batches.all[-2:]):
            return Finding(
                f"{_LEVEL_MOVED} Queries that are asked alone are now compared two at a time, so "
                "the verdict holds, but takes more samples.",
                "Ask for several at once, and run them side by side.",
            )
        return Finding(
            f"{_LEVEL_MOVED} Since that showed, only samples that were asked for together are "
            "compared, so the verdict holds.",
            "To lose none, ask for many samples at once, or use periods.",
        )
