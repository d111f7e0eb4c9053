"""Turns the meta-algorithm's steps into queries, and their answers into means."""

from dataclasses import dataclass

import numpy as np

from ...errors import InvalidInputError
from ...matrix.problem import MOST_SAMPLES, MOST_SAMPLES_IN_A_QUERY, Cell, Problem, Verdict
from ...matrix.tallies import Tally
from ..base import Proposal, Request, Sampler, SavedRng, Ticket
from ..empirical import empirical_saddle
from ..measurement import Measurement
from .meta import Meta


@dataclass(slots=True)
class FindPsneState:
    """`measurement` is the step that `meta` is waiting for."""

    rng: SavedRng
    meta: Meta
    measurement: Measurement


class FindPsne(Sampler[FindPsneState]):
    name = "findpsne"
    state_type = FindPsneState
    certifies = True
    query_size = MOST_SAMPLES_IN_A_QUERY

    @classmethod
    def check(cls, problem: Problem) -> None:
        if problem.epsilon:
            raise InvalidInputError(
                "findpsne only certifies an exact solution",
                "leave {epsilon} at 0, or choose {algorithm=auto}",
                field="epsilon",
            )

    def start(self, rng: np.random.Generator) -> FindPsneState:
        meta = Meta.start(self.problem)
        return FindPsneState(rng, meta, self._measure(meta, rng, step=0))

    def propose(self, request: Request) -> list[Proposal]:
        return self.state.measurement.propose(request)

    def observe(self, cell: Cell, ticket: Ticket, tally: Tally, late: bool) -> None:
        state = self.state
        state.measurement.observe(ticket, tally, late)
        while state.measurement.done and state.meta.result is None:
            # Only differences matter to the machines, so the paper's unit needs no shift.
            state.meta.take(self.problem, state.measurement.means / self.problem.scale.sigma)
            state.measurement = self._measure(state.meta, state.rng, state.measurement.step + 1)

    def give_back(self, cell: Cell, ticket: Ticket, samples: int) -> None:
        self.state.measurement.give_back(ticket, samples)

    def guess(self) -> Cell | None:
        return self.state.meta.nominee or empirical_saddle(self.tallies)

    def verdict(self) -> Verdict | None:
        cell = self.state.meta.result
        return None if cell is None else Verdict("identified", cell)

    def round_samples(self) -> int:
        return min(self.state.meta.round_samples(self.problem), MOST_SAMPLES)

    def _measure(self, meta: Meta, rng: np.random.Generator, step: int) -> Measurement:
        return Measurement.of(self.problem, step, *meta.next_step(self.problem, rng))
