"""The machine behind `midsearch`.

A step halves the rows if there are at least as many as columns, and else the columns. It scores
each crossing line by a value between its top quarter and its median, and takes the lowest as the
pivot. The solution's row is in the pivot's better half, so the other half is dropped.
"""

import numpy as np

from ...errors import InvalidInputError
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell, Problem
from ...matrix.tallies import Tally
from ..base import Proposal, Request, Sampler, Ticket
from ..measurement import Measurement
from . import schedule
from .reading import maximin_cell, pooled_means
from .state import Final, Halving, MidsearchState, Scoring

# A wave holds up to n + m cells, which bounds the snapshot. Small matrices get this many, so that
# raters seldom wait for each other.
_SMALLEST_WAVE = 128


class Midsearch(Sampler[MidsearchState]):
    name = "midsearch"
    plans_its_budget = True
    state_type = MidsearchState

    @classmethod
    def check(cls, problem: Problem) -> None:
        least = schedule.least_budget(problem)
        if problem.budget is None:
            raise InvalidInputError(
                "midsearch divides a budget between its steps",
                f"set one of at least {least}, or choose {{algorithm=auto}}",
                field="budget",
            )
        if problem.budget < least:
            raise InvalidInputError(
                f"with {problem.budget}, midsearch would drop choices that it has never sampled",
                f"set at least {least}, or choose {{algorithm=auto}}",
                field="budget",
            )

    def start(self, rng: np.random.Generator) -> MidsearchState:
        # Every ranking is stable, so this order breaks ties at random.
        rows = rng.permutation(self.problem.rows)
        columns = rows if self.problem.is_duel else rng.permutation(self.problem.columns)
        nothing = Measurement.of(self.problem, 0, [], [], 0)
        self.state = MidsearchState(rng, rows, columns, Final(), nothing)
        self._begin_step()
        self._advance()
        return self.state

    def propose(self, request: Request) -> list[Proposal]:
        if self.state.measurement.done:
            # The final 2×2 is over, and yet there is room: the budget was raised.
            self._begin_final()
        return self.state.measurement.propose(request)

    def observe(self, cell: Cell, ticket: Ticket, tally: Tally, late: bool) -> None:
        self.state.measurement.observe(ticket, tally, late)
        self._advance()

    def give_back(self, cell: Cell, ticket: Ticket, samples: int) -> None:
        self.state.measurement.give_back(ticket, samples)

    def guess(self) -> Cell | None:
        if not self.tallies.answered:
            return None
        return maximin_cell(self.tallies, self.state.rows, self.state.columns)

    def _advance(self) -> None:
        while self.state.measurement.done:
            match self.state.phase:
                case Scoring() as scoring:
                    self._end_round(scoring)
                case Halving():
                    self._halve()
                case Final():
                    return

    def _begin_step(self) -> None:
        lines, crossing = self._sides()
        if len(lines) <= 2:
            self._begin_final()
            return
        state = self.state
        share = self._unspent() // schedule.shares(
            self.problem, len(state.rows), len(state.columns)
        )
        if len(crossing) == 1:
            self._begin_halving(crossing.item(), share)
        else:
            self._begin_wave(Scoring(self.tallies.answered + share, share // 2 // len(crossing)))

    def _begin_wave(self, scoring: Scoring) -> None:
        lines, crossing = self._sides()
        visited = schedule.affordable_entries(len(lines), scoring.samples_a_line)
        cells = max(self.problem.rows + self.problem.columns, _SMALLEST_WAVE)
        scoring.wave = min(cells // visited, len(crossing) - len(scoring.scores))
        scoring.entries = np.concatenate(
            [self.state.rng.choice(lines, visited, replace=False) for _ in range(scoring.wave)]
        )
        scoring.samples_left = scoring.samples_a_line
        self._begin_round(scoring)

    def _begin_round(self, scoring: Scoring) -> None:
        _, crossing = self._sides()
        entries = len(scoring.entries) // scoring.wave
        samples = max(scoring.samples_left // schedule.rounds(entries) // entries, 1)
        scoring.samples_left -= samples * entries
        wave = crossing[len(scoring.scores) :][: scoring.wave]
        self.state.phase = scoring
        self._measure(scoring.entries, wave.repeat(entries), samples)

    def _end_round(self, scoring: Scoring) -> None:
        payoffs = self._payoffs().reshape(scoring.wave, -1)
        if len(scoring.averages) == len(scoring.scores):
            scoring.averages = np.append(scoring.averages, payoffs.mean(axis=1))
        if payoffs.shape[1] > 1:
            kept = np.argsort(-payoffs, kind="stable")[:, schedule.middle_band(payoffs.shape[1])]
            entries = scoring.entries.reshape(payoffs.shape)
            scoring.entries = np.take_along_axis(entries, kept, axis=1).ravel()
            self._begin_round(scoring)
            return
        _, crossing = self._sides()
        scoring.scores = np.append(scoring.scores, payoffs)
        if len(scoring.scores) < len(crossing):
            self._begin_wave(scoring)
        else:
            pivot = crossing.item(np.lexsort((scoring.averages, scoring.scores))[0])
            self._begin_halving(pivot, scoring.step_ends_at - self.tallies.answered)

    def _begin_halving(self, pivot: int, samples: int) -> None:
        lines, _ = self._sides()
        self.state.phase = Halving(pivot)
        self._measure(lines, np.full_like(lines, pivot), schedule.spread(samples, len(lines)))

    def _halve(self) -> None:
        lines, _ = self._sides()
        kept = lines[np.argsort(-self._payoffs(), kind="stable")[: (len(lines) + 1) // 2]]
        if self.problem.is_duel:
            self.state.rows = self.state.columns = kept
        elif self._halves_rows():
            self.state.rows = kept
        else:
            self.state.columns = kept
        self._begin_step()

    def _begin_final(self) -> None:
        lines, crossing = self._sides()
        if self.problem.is_duel:
            lines, crossing = lines[:1], lines[1:]
        samples = schedule.spread(self._unspent(), len(lines) * len(crossing))
        self.state.phase = Final()
        self._measure(lines.repeat(len(crossing)), np.tile(crossing, len(lines)), samples)

    def _halves_rows(self) -> bool:
        return len(self.state.rows) >= len(self.state.columns)

    def _sides(self) -> tuple[Ints, Ints]:
        """The lines that this step halves, and those that cross them."""
        rows, columns = self.state.rows, self.state.columns
        return (rows, columns) if self._halves_rows() else (columns, rows)

    def _measure(self, lines: Ints, crossing: Ints, samples: Ints | int) -> None:
        i, j = (lines, crossing) if self._halves_rows() else (crossing, lines)
        number = self.state.measurement.step + 1
        self.state.measurement = Measurement.of(self.problem, number, i, j, samples)

    def _payoffs(self) -> Floats:
        """Of the cells just measured, to the side that is being halved: higher is better."""
        measurement = self.state.measurement
        means = pooled_means(self.tallies, measurement.rows, measurement.columns)
        return means if self._halves_rows() else -means

    def _unspent(self) -> int:
        """Late answers use up the budget too, so each step takes stock afresh."""
        assert self.problem.budget is not None
        return max(self.problem.budget - self.tallies.answered, 0)
