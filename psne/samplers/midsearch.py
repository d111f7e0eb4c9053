"""The paper's fixed-budget algorithm, which halves the rows and the columns in turn.

A step halves the rows if there are at least as many as columns, and else the columns. It scores
each crossing line by a value between its top quarter and its median, and takes the lowest as the
pivot. The solution's row is in the pivot's better half, so the other half is dropped.

The comments speak of halving rows; halving columns mirrors it.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..errors import InvalidInputError
from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Cell, Problem, cells_of
from ..matrix.tallies import Tally
from .base import Proposal, Request, Sampler, SavedFloats, SavedInts, SavedRng, Ticket
from .empirical import maximin_cell
from .measurement import Measurement

# A wave holds up to n + m cells, which bounds the snapshot. Small matrices get this many, so that
# raters seldom wait for each other.
_SMALLEST_WAVE = 128


@dataclass(slots=True)
class Scoring:
    """Looks for the column with the lowest middle value, one wave of columns at a time.

    `scores` covers the columns of earlier waves. `entries` holds the rows still in the running,
    equally many for each of the `wave` columns that come next. `averages` are of each column's
    first round, and break ties: a score from a few 0s and 1s takes only a few values.
    """

    step_ends_at: int
    samples_a_line: int
    scores: SavedFloats = field(default_factory=lambda: np.empty(0))
    averages: SavedFloats = field(default_factory=lambda: np.empty(0))
    wave: int = 0
    entries: SavedInts = field(default_factory=lambda: np.empty(0, np.int64))
    samples_left: int = 0
    phase: Literal["scoring"] = "scoring"


@dataclass(slots=True)
class Halving:
    """Samples every row in the column `pivot`, to keep the better half."""

    pivot: int
    phase: Literal["halving"] = "halving"


@dataclass(slots=True)
class Final:
    """Spends what is left on the last 2×2."""

    phase: Literal["final"] = "final"


Phase = Annotated[Scoring | Halving | Final, Field(discriminator="phase")]


@dataclass(slots=True)
class MidsearchState:
    """`rows` and `columns` are those not yet dropped; `measurement` is what `phase` waits for."""

    rng: SavedRng
    rows: SavedInts
    columns: SavedInts
    phase: Phase
    measurement: Measurement


class Midsearch(Sampler[MidsearchState]):
    name = "midsearch"
    plans_its_budget = True
    state_type = MidsearchState

    @classmethod
    def check(cls, problem: Problem) -> None:
        least = least_budget(problem)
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
        share = self._unspent() // shares(self.problem, len(state.rows), len(state.columns))
        if len(crossing) == 1:
            self._begin_halving(crossing.item(), share)
        else:
            self._begin_wave(Scoring(self.tallies.answered + share, share // 2 // len(crossing)))

    def _begin_wave(self, scoring: Scoring) -> None:
        lines, crossing = self._sides()
        visited = affordable_entries(len(lines), scoring.samples_a_line)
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
        samples = max(scoring.samples_left // rounds(entries) // entries, 1)
        scoring.samples_left -= samples * entries
        wave = crossing[len(scoring.scores) :][: scoring.wave]
        self.state.phase = scoring
        self._measure(scoring.entries, wave.repeat(entries), samples)

    def _end_round(self, scoring: Scoring) -> None:
        payoffs = self._payoffs().reshape(scoring.wave, -1)
        if len(scoring.averages) == len(scoring.scores):
            scoring.averages = np.append(scoring.averages, payoffs.mean(axis=1))
        if payoffs.shape[1] > 1:
            kept = np.argsort(-payoffs, kind="stable")[:, middle_band(payoffs.shape[1])]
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
        self._measure(lines, np.full_like(lines, pivot), spread(samples, len(lines)))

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
        samples = spread(self._unspent(), len(lines) * len(crossing))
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
        i, j = self.state.measurement.rows, self.state.measurement.columns
        # The tallies also hold the samples of earlier steps.
        means = self.tallies.block(self.tallies.slots(cells_of(i, j))).means
        if self.problem.is_duel:
            means = np.select([i < j, i > j], [means, 1 - means], 0.5)
        return means if self._halves_rows() else -means

    def _unspent(self) -> int:
        """Late answers use up the budget too, so each step takes stock afresh."""
        assert self.problem.budget is not None
        return max(self.problem.budget - self.tallies.answered, 0)


def shares(problem: Problem, rows: int, columns: int) -> int:
    """The halvings that would leave one cell. The final 2×2 gets the shares of the last two.

    A duel's rows and columns are the same options, so one halving serves both.
    """
    return _halvings(rows) + (0 if problem.is_duel else _halvings(columns))


def _halvings(lines: int) -> int:
    return (lines - 1).bit_length()


def least_budget(problem: Problem) -> int:
    """With less, the first step would drop lines that it has never sampled."""
    fewer, more = sorted((problem.rows, problem.columns))
    if more <= 2:
        return problem.unknown_cells
    step = more if fewer == 1 else 2 * more
    return step * shares(problem, problem.rows, problem.columns)


def middle_band(entries: int) -> range:
    """The ranks, from 0, between the top quarter and the half. Of two entries, the first."""
    half = (entries + 1) // 2
    return range(min((entries + 3) // 4, half - 1), half)


def rounds(entries: int) -> int:
    """The rounds that narrow so many entries to one, and then measure that one."""
    return 1 if entries == 1 else 1 + rounds(len(middle_band(entries)))


def affordable_entries(entries: int, samples: int) -> int:
    """How many of a line's entries its score can visit, if its rounds share `samples` evenly."""
    return max(bisect_right(range(1, entries + 1), samples, key=lambda k: k * rounds(k)), 1)


def spread(samples: int, cells: int) -> Ints:
    """As evenly as whole numbers allow, and at least one each."""
    each, extra = divmod(max(samples, cells), cells)
    return each + (np.arange(cells) < extra).astype(np.int64)
