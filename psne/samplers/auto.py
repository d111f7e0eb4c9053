"""The default sampler. It has the goal plan a few queries ahead, and hands them out."""

from dataclasses import dataclass, field
from math import ceil

import numpy as np

from ..matrix.problem import Cell
from .base import Proposal, Request, Sampler, SavedRng

# A plan reads every touched cell, so it covers one query for each so many of them. That keeps
# the cost of a query flat as the experiment grows. Late in a run, one answer changes so little
# that a plan can safely cover more.
_CELLS_FOR_A_PLANNED_QUERY = 32
_ANSWERS_FOR_A_PLANNED_QUERY = 200
_LONGEST_PLAN = 256


@dataclass(slots=True)
class AutoState:
    """`plan` holds (i, j, copies): single-sample queries that are chosen but not yet issued.

    `block` and `size` are kept for `psne.designs.traffic`: the cells of the queries that an open
    batch has still to issue, and the size of a switchback's two queries.
    """

    rng: SavedRng
    plan: list[tuple[int, int, int]]
    block: list[Cell] = field(default_factory=list)
    size: int = 1


class Auto(Sampler[AutoState]):
    name = "auto"
    state_type = AutoState
    reads_only_tallies = True

    def start(self, rng: np.random.Generator) -> AutoState:
        return AutoState(rng, [])

    def propose(self, request: Request) -> list[Proposal]:
        state = self.state
        if request.max_samples > 1:
            state.plan = []
            return self.guide.plan(request, state.rng)
        wanted = min(request.queries, request.room)
        if sum(copies for _, _, copies in state.plan) < wanted:
            cells = self.tallies.size + self.problem.rows + self.problem.columns
            ahead = max(
                cells // _CELLS_FOR_A_PLANNED_QUERY,
                self.tallies.answered // _ANSWERS_FOR_A_PLANNED_QUERY,
            )
            # What is left of a plan is dropped once it cannot fill an ask.
            asks = ceil(self.guide.queries_ahead() / wanted)
            queries = max(asks * wanted, min(ahead, _LONGEST_PLAN))
            planned = self.guide.plan(request._replace(queries=queries), state.rng)
            state.plan = [(*proposal.cell, proposal.copies) for proposal in reversed(planned)]
        proposals = []
        while wanted:
            i, j, copies = state.plan.pop()
            if copies > wanted:
                state.plan.append((i, j, copies - wanted))
            proposals.append(Proposal((i, j), copies=min(copies, wanted)))
            wanted -= proposals[-1].copies
        return proposals

    def guess(self) -> Cell | None:
        return self.guide.likeliest() if self.tallies.answered else None
