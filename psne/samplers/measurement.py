"""One step of a sampler that works in steps: so many fresh samples of each of some cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..matrix.arrays import Floats
from ..matrix.problem import MOST_SAMPLES, Problem
from ..matrix.tallies import Tally
from .base import Proposal, Request, SavedFloats, SavedInts, Ticket

# No experiment can count so many, so a step that wants more never ends, and 64 bits suffice.
_OUT_OF_REACH = 4 * MOST_SAMPLES


@dataclass(slots=True)
class Measurement:
    """Hands out the samples, takes back what is returned, and is `done` when all are in.

    Keep it in a sampler's state, and pass on `propose`, `observe` and `give_back`. A cell may be
    listed twice, and then gets two independent means. A duel's diagonal is ½ and takes no
    samples, so a measurement can be `done` from the start.
    """

    step: int
    rows: SavedInts
    columns: SavedInts
    unissued: SavedInts
    answered: SavedInts
    totals: SavedFloats
    missing: int

    @classmethod
    def of(
        cls, problem: Problem, step: int, rows: ArrayLike, columns: ArrayLike, samples: ArrayLike
    ) -> Self:
        """`samples` samples of each cell `(rows[k], columns[k])`. Any of the three may be a number.

        `step` goes into the tickets, and must differ from that of every earlier measurement.
        """
        counts = np.minimum(np.asarray(samples, dtype=object), _OUT_OF_REACH)
        i, j, wanted = (
            np.array(values, np.int64).ravel()
            for values in np.broadcast_arrays(rows, columns, counts)
        )
        known = (i == j) & problem.is_duel
        wanted[known] = 0
        return cls(step, i, j, wanted, known.astype(np.int64), known / 2, sum(wanted.tolist()))

    @property
    def done(self) -> bool:
        return not self.missing

    @property
    def means(self) -> Floats:
        """In the order of the cells. 0 where `answered` is 0."""
        return self.totals / np.maximum(self.answered, 1)

    def propose(self, request: Request) -> list[Proposal]:
        """Cell after cell, in queries as large as the request allows."""
        queries, max_samples, room = request
        proposals = []
        for k in np.flatnonzero(self.unissued)[:queries].tolist():
            cell = (self.rows.item(k), self.columns.item(k))
            while queries and (available := min(self.unissued.item(k), room)):
                size = min(available, max_samples)
                copies = min(available // size, queries)
                proposals.append(Proposal(cell, size, (self.step, k), copies))
                self.unissued[k] -= size * copies
                room -= size * copies
                queries -= copies
        return proposals

    def observe(self, ticket: Ticket, tally: Tally, late: bool) -> None:
        """A late answer stands in for samples of its own step that are not out again yet.

        If it holds more than those, its mean counts with their weight, which only lessens noise.
        """
        if ticket[0] != self.step:
            return
        k = int(ticket[1])
        samples = min(tally.samples, self.unissued.item(k)) if late else tally.samples
        if late:
            self.unissued[k] -= samples
        self.answered[k] += samples
        self.totals[k] += tally.total * (samples / tally.samples)
        self.missing -= samples

    def give_back(self, ticket: Ticket, samples: int) -> None:
        if ticket[0] == self.step:
            self.unissued[int(ticket[1])] += samples
