"""Even sampling: every cell once, then cells at random."""

import math
from dataclasses import dataclass

import numpy as np

from ..matrix.arrays import Ints
from ..matrix.problem import Cell, cells_at
from .base import Proposal, Request, Sampler, SavedRng, aggregate_size
from .empirical import empirical_saddle


@dataclass(slots=True)
class UniformState:
    """The first pass visits cell `offset + k·stride` for k = 0, 1, …, so it needs no list."""

    rng: SavedRng
    offset: int
    stride: int
    visited: int
    fallback: Cell


class Uniform(Sampler[UniformState]):
    name = "uniform"
    state_type = UniformState
    reads_only_tallies = True

    def start(self, rng: np.random.Generator) -> UniformState:
        cells = self.problem.unknown_cells
        stride = int(rng.integers(1, cells + 1))
        while math.gcd(stride, cells) != 1:
            stride += 1
        i, j = rng.integers([self.problem.rows, self.problem.columns]).tolist()
        fallback = (i, i) if self.problem.is_duel else (i, j)
        return UniformState(rng, int(rng.integers(cells)), stride, 0, fallback)

    def propose(self, request: Request) -> list[Proposal]:
        state, cells = self.state, self.problem.unknown_cells
        size = aggregate_size(self.tallies.answered // max(cells, request.queries), request)
        queries = min(request.queries, request.room // size)

        steps = np.arange(state.visited, min(state.visited + queries, cells))
        state.visited += len(steps)
        first = cells_at(self.problem, (state.offset + steps * state.stride) % cells)

        numbers, copies = self._draw(queries - len(first))
        drawn = zip(cells_at(self.problem, numbers), copies.tolist(), strict=True)
        return [Proposal(cell, size) for cell in first] + [
            Proposal(cell, size, copies=copies) for cell, copies in drawn
        ]

    def _draw(self, queries: int) -> tuple[Ints, Ints]:
        """Which cells come up in so many draws, and how often."""
        cells = self.problem.unknown_cells
        if queries <= cells:
            return np.unique(self.state.rng.integers(cells, size=queries), return_counts=True)
        copies = self.state.rng.multinomial(queries, np.full(cells, 1 / cells))
        return np.flatnonzero(copies), copies[copies > 0]

    def guess(self) -> Cell | None:
        """As in the paper: the empirical saddle, or else a random cell."""
        if not self.tallies.answered:
            return None
        return empirical_saddle(self.tallies) or self.state.fallback
