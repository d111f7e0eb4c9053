"""One experiment's statistics at work: a design, a budget and a verdict, with no ids or clock."""

from collections.abc import Iterable
from typing import Any

from ..designs import Design, Records, Turn, design_for
from ..goals import Goal
from ..judge.base import Judge
from ..matrix.lineup import Lineup, OptionsChanged
from ..matrix.problem import MOST_SAMPLES, Cell, Problem, State, Verdict
from ..matrix.tallies import CellRecord, Tally
from ..samplers import SAMPLERS
from ..samplers.base import Proposal, Request, Sampler, Ticket


class Run:
    """The service, the in-process experiment and the simulator all drive one of these.

    `origin` is a seed, or a sampler's snapshot. With `judged` off, only the budget or the
    sampler's own rule ends the run, and nothing is promised about its answer. The `design` is by
    default the one that the problem asks for, and says which indices each part uses.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: str,
        origin: int | str,
        cells: Iterable[CellRecord] = (),
        *,
        judged: bool = True,
        changes: Iterable[OptionsChanged] = (),
        records: Records | None = None,
        design: type[Design] | None = None,
    ) -> None:
        self.lineup = Lineup(problem, changes)
        self.problem, self.budget = self.lineup.problem, problem.budget
        self.design = (design or design_for(problem))(
            self.lineup, cells, SAMPLERS[algorithm], origin, records or Records()
        )
        self.all_tallies, self.tallies = self.design.all_tallies, self.design.tallies
        self.judged = judged and not self.sampler.certifies
        self.verdict: Verdict | None = None

    @property
    def judge(self) -> Judge:
        return self.design.judge

    @property
    def goal(self) -> Goal:
        return self.design.goal

    @property
    def sampler(self) -> Sampler[Any]:
        return self.design.sampler

    @property
    def state(self) -> State:
        return self.verdict.state if self.verdict else "running"

    @property
    def room(self) -> int:
        """The samples that the budget still allows."""
        budget = self.budget or MOST_SAMPLES
        return max(budget - self.all_tallies.answered - self.all_tallies.outstanding, 0)

    def guess(self) -> Cell | None:
        verdict = self.verdict or (self.goal.guess() if self.tallies.answered else None)
        return verdict.cell if verdict else self.design.guess()

    def propose(
        self, queries: int, max_samples: int = 1, turn: Turn | None = None
    ) -> list[Proposal]:
        """The next queries, whose samples are outstanding from now on. A simulation has no turn."""
        if self.verdict or not self.room or self.awaits_outstanding():
            return []
        proposals = self.design.propose(Request(queries, max_samples, self.room), turn)
        for each in proposals:
            self.all_tallies.hold(each.cell, each.samples * each.copies)
        return proposals

    def expire(self, cell: Cell, ticket: Ticket, held: int) -> None:
        """Give a query's samples back. Its answer may still come."""
        self.design.expire(ticket, held)
        self.record(cell, ticket, held, Tally())

    def record(
        self, cell: Cell, ticket: Ticket, held: int, tally: Tally, counted: bool = True
    ) -> None:
        """Close a query that held `held` samples: count `tally`, and give the rest back.

        An expired query holds none, so its answer is late.
        """
        design = self.design
        design.record(cell, ticket, held, tally, counted)
        tally = tally if counted else Tally()
        if held and tally.samples and not self.verdict:
            design.watch(cell, ticket, tally)
        self.all_tallies.close(cell, held, tally)
        if self.verdict or design.sampler.reads_only_tallies:
            return
        if tally.samples:
            design.sampler.observe(cell, ticket, tally, late=not held)
        if held > tally.samples:
            design.sampler.give_back(cell, ticket, held - tally.samples)

    def conclude(self) -> Verdict | None:
        """Look for a verdict. The first one found stands."""
        if not self.room:
            self.design.dismiss()
        is_ready = self.design.review() or not self.room
        if self.verdict is None and is_ready:
            if not self.room:
                self.goal.next_look = 0
            self.verdict = self.goal.verdict() if self.judged else self.sampler.verdict()
        if self.verdict is None and not self.all_tallies.outstanding:
            out_of_items = self.design.is_out_of_items()
            if out_of_items or not self.room:
                self.verdict = Verdict("budget_exhausted", self.guess(), out_of_items=out_of_items)
        return self.verdict

    def awaits_outstanding(self) -> bool:
        """Whether more queries would only postpone a verdict that the answers so far support."""
        return self.judged and self.tallies.outstanding > 0 and self.goal.provisional() is not None
