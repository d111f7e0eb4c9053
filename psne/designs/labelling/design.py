"""The design of a duel under a claim about items, or with a panel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, islice
from typing import Any

import numpy as np

from ...errors import InvalidInputError, OutcomeRefusedError, WrongStateError
from ...goals import GOALS
from ...matrix.problem import Cell, Problem, Verdict
from ...remedies import literal
from ...samplers.base import Proposal, Request, Sampler
from ..base import FileFacts, Finding, Records, Subject, Turn
from ..independent.design import Independent
from ..leads import Leads
from ..sources import NO_GROUP, UNNAMED, Fate, GroupSums, PairIndex, Rows, item_keys, pair_of
from . import claims
from .judge import LabellingJudge
from .scores import PairScores, VoteRules, lot_of
from .supply import Supply

_MOST_PAIRS_READ = 20


class Labelling(Independent):
    open_index: PairIndex
    checks_votes = True
    _without_items = 0.0

    @classmethod
    def is_asked_for(cls, problem: Problem) -> bool:
        return problem.claim != "long-run" or problem.has_panel

    @classmethod
    def check(cls, problem: Problem, sampler: type[Sampler[Any]]) -> None:
        field = "panel" if problem.claim == "long-run" else "claim"
        claims.check_pairs_stand_alone(problem, sampler, field)

    @classmethod
    def check_records(cls, problem: Problem, old: Problem, records: Records, answered: int) -> None:
        claims.check_items_are_named(problem, records, answered)

    @cached_property
    def rules(self) -> VoteRules:
        records, number = self.records, self.records.sources.raters.number
        numbers = {rater: number(rater) for rater in records.panel}
        panel = tuple(k if records.panel[rater] else UNNAMED for rater, k in numbers.items())
        were_dealt = not records.is_only_a_file
        return VoteRules(
            self.problem.claim, records.items, panel, records.redrawn_after, were_dealt
        )

    def new_judge(self) -> LabellingJudge:
        self.counts_items, self.is_census = self.rules.is_by_item, self.rules.is_census
        self.counts_as_dealt = self.is_census and bool(self.rules.panel) and self.rules.were_dealt
        self.open_index = PairIndex(self.records.sources)
        return LabellingJudge(self.problem, self.open_index, self.rules, self.lineup.in_play[0])

    def check_ask(self, rater: str | None) -> None:
        panel = self.records.panel
        claims.check_has_items(self.problem, self.records)
        if panel and rater not in panel:
            who = f"{rater!r} is not on it" if rater else "the ask names no rater"
            raise WrongStateError(
                f"this experiment has a panel, and {who}",
                literal(f"ask as one of its raters, such as {next(iter(panel))!r}"),
                field="rater",
            )

    def check_answer(self, rater: str | None, asker: str | None) -> None:
        if self.records.panel and rater != asker:
            raise OutcomeRefusedError(f"on a panel, only {asker!r} may answer it; ask for your own")

    def check_void(self, rater: str | None) -> None:
        if self.records.raters == [rater]:
            raise WrongStateError(
                "that would leave nobody on the panel", "create another experiment", field="rater"
            )

    def check_vote(self, rater: str | None, item: str | None, is_own: bool) -> None:
        claims.check_item(self.problem, item, is_own)
        panel = self.records.panel
        if panel and rater not in panel:
            who = f"{rater!r} is not on it" if rater else "this vote names no rater"
            remedy = "leave those rows out" if rater else "give {rater} the file's column of raters"
            raise InvalidInputError(f"the experiment has a panel, and {who}", remedy)

    def admit(self, facts: FileFacts) -> None:
        knows_the_dealing = self.rules.were_dealt or self.keeps_draws(facts)
        if self.is_census and self.records.panel and not knows_the_dealing:
            raise InvalidInputError(
                "under these-items a panel's votes count only on the items that each rater was "
                "dealt, which this file does not show",
                "use {claim=new-items}, or import it into an experiment with the items{@import}",
            )

    def keeps_draws(self, facts: FileFacts) -> bool:
        ours = {"claim": self.problem.claim, "panel": str(len(self.records.raters) or "")}
        ours |= {"items": str(self.records.items[-1])} if self.is_census else {}
        return facts.has_draws and all(facts.stated.get(key, "") == ours[key] for key in ours)

    def lots_of(self, raters: Sequence[str | None], items: Sequence[str | None]) -> Sequence[int]:
        return [*map(lot_of, raters, items)] if self.counts_items and self.records.panel else ()

    def is_revised_from(self, row: int) -> bool:
        earlier, new = np.split(self.records.sources.rows, [row])
        earlier = earlier.compress(earlier["fate"] == Fate.ANSWERED)
        if self.is_census or self.records.panel:
            return bool(len(earlier) and len(new))
        return bool(np.isin(item_keys(new, True), item_keys(earlier, True)).any())

    def unused(self) -> Rows:
        rows = self.records.sources.rows
        return rows.compress(
            (rows["fate"] == Fate.ANSWERED) & ~self.rules.usable(rows) & self.is_census
        )

    def take_item_sums(self, cells: Sequence[Cell], sums: GroupSums) -> None:
        """A pair's votes that name no item count as one item."""
        self._without_items = sums.samples.sum(where=sums.groups == NO_GROUP)
        if self.is_census:
            self.records.sources.extend(sums.rows(cells, "item"))
            return
        # New items need only each pair's sums, which must take the place of any other count.
        assert isinstance(self.judge, LabellingJudge)
        self.open_index.changed()
        self.judge.take(np.array([*map(pair_of, cells)]), PairScores.of_new_items(sums, len(cells)))

    def findings(self, subject: Subject) -> Iterator[Finding | None]:
        if self.is_census:
            yield Leads(self, subject).count_is_within_chance()
        yield from super().findings(subject)
        if self.counts_as_dealt and (unused := self.unused()["samples"].sum()):
            yield Finding(
                f"{unused:,.0f} votes do not count, as their items were dealt to other raters.",
                "To count one vote on each item, whoever gave it, use {claim=new-items}.",
            )
        if self._without_items:
            yield Finding(
                f"{self._without_items:,.0f} votes name no item, so they count as one on a pair.",
                "Fill their items in, or if no item was judged twice, give {claim=long-run}.",
            )

    def propose(self, request: Request, turn: Turn | None) -> list[Proposal]:
        """Each vote needs its own item, or its own place in a panel's round."""
        request = request._replace(max_samples=1)
        if not turn:
            return super().propose(request, turn)
        rater = self.records.sources.raters.numbers.get(turn.rater or "", UNNAMED)
        line = self.rules.line_of_rater(np.array([rater])).item() if self.rules.panel else 0
        rng = turn.rng(2)
        return self._dealt(
            request, turn, lambda cell, most: self._supply(cell).take(line, rater, most, rng)
        )

    def is_out_of_items(self) -> bool:
        could_be = self.counts_items and 0 < self.records.items[-1] <= self.open_index.longest
        could_be &= not self.records.is_only_a_file
        return could_be and all(supply.is_empty for supply in self._needed_supplies())

    def items_needed(self) -> int | None:
        return None if self.is_census else claims.samples_to_settle(self)

    def carries_over(self, verdict: Verdict) -> bool | None:
        if not self.is_census:
            return None
        problem = replace(self.problem, claim="new-items")
        rules = replace(self.rules, claim="new-items")
        judge = LabellingJudge(problem, self.open_index.afresh(), rules, self.lineup.in_play[0])
        return GOALS[problem.goal](judge).supports(verdict)

    def awaited_raters(self) -> list[str]:
        """The panel's raters who are furthest behind on a pair that a verdict needs."""
        panel = self.records.raters
        supplies = islice(self._needed_supplies(), _MOST_PAIRS_READ if panel else 0)
        return [panel[line] for line in sorted({k for each in supplies for k in each.awaited()})]

    def is_done_with(self, rater: str | None) -> bool:
        """A panel's rater is done once they have met their items on every pair that is in play."""
        if not (self.counts_items and rater in self.records.raters):
            return False
        line = self.records.raters.index(rater)
        pairs = combinations(self.lineup.in_play[0], 2)
        return not any(self._supply(pair).has_more(line) for pair in pairs)

    def _supply(self, cell: Cell) -> Supply:
        return Supply(self.open_index, self.rules, cell)

    def _needed_supplies(self) -> Iterator[Supply]:
        for cell in self.goal.needed():
            yield self._supply(self.lineup.permanent(cell))
