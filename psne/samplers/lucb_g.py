"""LUCB-G (Zhou, Li and Zhu, 2017): each row and each column is a bandit that seeks its extreme."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..matrix.arrays import Floats
from ..matrix.problem import Cell, Verdict, cells_at
from ..matrix.tallies import Tally
from .base import Proposal, Request, Sampler, SavedFloats, SavedInts, Ticket, aggregate_size
from .empirical import empirical_saddle

DELTA = 0.01
PULLS_IN_A_LINE = 3
ACTIVE = -1
# A retired line is taken again when the active ones have been chosen this many times as often.
# The judge may need more of it, and a line whose extreme is tied stays active for ever.
RETIRED_HANDICAP = 16
# A request for more queries than so many rounds hold repeats each pull instead.
_MOST_ROUNDS_AT_ONCE = 16
# Stands in for no pulls, so that a radius is huge but finite.
_NO_PULLS = 1e-100


class Pull(NamedTuple):
    """`copies` queries for the entry at `position` in a line."""

    line: int
    position: int
    copies: int


@dataclass(slots=True)
class LucbGState:
    """Lines are numbered rows first. A duel has only rows, since its columns mirror them.

    `chosen` counts each line's rounds, starting from its length for the first pass. `extremes`
    holds the position that each retired line settled on. `plan` is the rest of the round.
    """

    visited: int
    chosen: SavedFloats
    extremes: SavedInts
    plan: list[Pull]


class _Entries(NamedTuple):
    """A line, signed so that its extreme is its least. `pulls` includes those on their way."""

    means: Floats
    answered: Floats
    pulls: Floats


class LucbG(Sampler[LucbGState]):
    """A ticket holds the line that the query was pulled for; in the first pass it is empty."""

    name = "lucb-g"
    state_type = LucbGState

    def start(self, rng: np.random.Generator) -> LucbGState:
        rows, columns = self.problem.rows, self.problem.columns
        lengths = np.repeat([columns, rows], [rows, 0 if self.problem.is_duel else columns])
        return LucbGState(0, lengths.astype(float), np.where(lengths > 1, ACTIVE, 0), [])

    def propose(self, request: Request) -> list[Proposal]:
        state, problem = self.state, self.problem
        sharing = max(problem.rows + problem.columns, request.queries)
        size = aggregate_size(self.tallies.answered // sharing, request)
        queries = min(request.queries, request.room // size)

        first_pass = np.arange(state.visited, min(state.visited + queries, problem.unknown_cells))
        state.visited += len(first_pass)
        proposals = [Proposal(cell, size) for cell in cells_at(problem, first_pass)]

        wanted = queries - len(proposals)
        self._plan(wanted, size)
        while wanted:
            line, position, planned = state.plan.pop(0)
            copies = min(planned, wanted)
            if copies < planned:
                state.plan.insert(0, Pull(line, position, planned - copies))
            proposals.append(Proposal(self._cell(line, position), size, (line,), copies))
            wanted -= copies
        return proposals

    def observe(self, cell: Cell, ticket: Ticket, tally: Tally, late: bool) -> None:
        """Retire the line if its extreme is separated from every other entry."""
        if not ticket or self.state.extremes[line := int(ticket[0])] != ACTIVE:
            return
        means, answered, _ = self._entries(line)
        radii = self._radii(self._confidence(line), answered)
        extreme = int(means.argmin())
        if means[extreme] + radii[extreme] < np.delete(means - radii, extreme).min():
            self.state.extremes[line] = extreme

    def verdict(self) -> Verdict | None:
        """A retired row and column that settled on each other, or else no line left active."""
        rows = np.arange(self.problem.rows)
        of_rows, of_columns = np.split(self.state.extremes, [self.problem.rows])
        agreed = of_rows == rows if self.problem.is_duel else of_columns[of_rows] == rows
        if len(found := np.flatnonzero(agreed & (of_rows != ACTIVE))):
            return Verdict("identified", (int(found[0]), int(of_rows[found[0]])))
        return None if ACTIVE in self.state.extremes else Verdict("no_solution")

    def guess(self) -> Cell | None:
        return empirical_saddle(self.tallies)

    def _plan(self, queries: int, size: int) -> None:
        """Add whole rounds until the plan holds so many queries."""
        state = self.state
        missing = queries - sum(pull.copies for pull in state.plan)
        if missing <= 0:
            return
        copies = max(missing // (2 * PULLS_IN_A_LINE * _MOST_ROUNDS_AT_ONCE), 1)
        saddle, stopped = empirical_saddle(self.tallies), self.verdict() is not None
        read: dict[int, _Entries] = {}
        while missing > 0:
            for line in self._choose_lines(saddle, stopped):
                if line not in read:
                    read[line] = self._entries(line)
                for position in self._choose_pulls(line, read[line]):
                    state.plan.append(Pull(line, position, copies))
                    read[line].pulls[position] += copies * size
                    missing -= copies
                state.chosen[line] += copies * size

    def _choose_lines(self, saddle: Cell | None, stopped: bool) -> list[int]:
        """The saddle's row and column while they are active, else the least chosen.

        Past its own stop it returns to the saddle's, which are what the judge needs.
        """
        rows, columns = self.problem.rows, self.problem.columns
        active = self.state.extremes == ACTIVE
        turns = self.state.chosen * np.where(active, 1, RETIRED_HANDICAP)
        lines = []
        for axis, (first, end, length) in enumerate([(0, rows, columns), (rows, len(turns), rows)]):
            if first == end or length == 1:
                continue
            if saddle and (stopped or active[first + saddle[axis]]):
                lines.append(first + saddle[axis])
            else:
                lines.append(first + int(turns[first:end].argmin()))
        return lines

    def _choose_pulls(self, line: int, entries: _Entries) -> list[int]:
        """The extreme, UCB1's choice, and the extreme's most threatening rival."""
        means, _, pulls = entries
        extreme = int(means.argmin())
        hopes = means - self._radii(4 * math.log(self.state.chosen[line]), pulls)
        threats = means - self._radii(self._confidence(line), pulls)
        threats[extreme] = np.inf
        positions = [extreme, int(hopes.argmin()), int(threats.argmin())]
        return [k for k in positions if not (self.problem.is_duel and k == line)]

    def _confidence(self, line: int) -> float:
        """ln(n·m·t⁴ / 4δ), where t is the line's own clock."""
        problem = self.problem
        spread = problem.rows * problem.columns / (4 * min(DELTA, problem.delta))
        return math.log(spread) + 4 * math.log(PULLS_IN_A_LINE * self.state.chosen[line])

    def _radii(self, confidence: float, pulls: Floats) -> Floats:
        return 2 * self.problem.scale.sigma * np.sqrt(confidence / (2 * pulls))

    def _entries(self, line: int) -> _Entries:
        tallies, rows = self.tallies, self.problem.rows
        if self.problem.is_duel:
            block = tallies.duels_of(line)
        else:
            block = tallies.block(tallies.row(line) if line < rows else tallies.column(line - rows))
        means = block.means if line < rows else -block.means
        answered = np.maximum(block.samples, _NO_PULLS)
        if self.problem.is_duel:
            means[line], answered[line] = 0.5, np.inf
        # An entry without an answer may be the extreme.
        known = answered >= 1
        means[~known] = means[known].min() if known.any() else 0.0
        return _Entries(means, answered, answered + block.outstanding)

    def _cell(self, line: int, position: int) -> Cell:
        rows = self.problem.rows
        return (line, position) if line < rows else (position, line - rows)
