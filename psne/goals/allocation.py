"""Shares a batch of queries between the leader's comparisons."""

import heapq
from collections import Counter
from math import log1p
from typing import NamedTuple

import numpy as np

from ..judge.base import Rivals
from ..matrix.arrays import Floats
from ..matrix.problem import Cell
from ..matrix.tallies import CellRecord
from ..samplers.base import Proposal, Request, aggregate_size

# Without these, two close losers could take every sample while an unlucky winner starves.
_EVEN_SHARE = 0.2
# One turn adds at most this share to a cell's samples, so that a large batch spreads.
_TURN = 1 / 16
# In nats, for each e-fold of a cell's samples. It moves us on from a pair that will not separate.
_FATIGUE = 0.5
# When a batch is larger than the unsettled cells need, the rest goes to those with the thinnest
# margin. A settled cell waits this many nats behind an unsettled one.
_SETTLED = 4.0
# A cell with enough samples on their way waits behind every cell that still wants some.
_SATED = 1e6
# In standard deviations.
_LUCK = 1.5
# Some rivals have more samples than they need, so the centre stays a little under its proportion.
_CENTRE = 0.9
# Nor does it get more than this many times its proportion to the rivals that are unsettled. An
# import can leave the settled ones with far more samples than they need.
_MOST_FOR_THE_UNSETTLED = 3.0


class Targets(NamedTuple):
    """Cells to share samples between. A cell with a delay, in nats, waits for its turn.

    `rates` is the evidence that one more sample is expected to bring, and `shortfalls` what is
    still missing. In a game, the leader's own cell is the `centre`.
    """

    rivals: Rivals
    rates: Floats
    shortfalls: Floats
    delays: Floats
    centre: CellRecord | None = None


def allocate(
    targets: Targets, request: Request, rng: np.random.Generator, even_share: float = _EVEN_SHARE
) -> list[Proposal]:
    """Most queries go to the cells with the least evidence, and the rest to the least sampled."""
    allocation = _Allocation(targets, request, rng)
    allocation.fill(request.queries - int(rng.binomial(request.queries, even_share)), evenly=False)
    allocation.fill(request.queries, evenly=True)
    return allocation.proposals()


class _Allocation:
    """Samples on their way count as if they had brought the evidence expected of them."""

    def __init__(self, targets: Targets, request: Request, rng: np.random.Generator) -> None:
        self._targets, self._request = targets, request
        self._copies: Counter[tuple[Cell, int]] = Counter()
        self._queries, self._room = 0, request.room
        block, centre = targets.rivals.block, targets.centre
        self._planned = block.samples + block.outstanding
        self._enough = block.samples + _with_luck(targets.shortfalls) / (targets.rates + 1e-30)
        self._squares = float((self._planned**2).sum())
        unsettled = self._planned[targets.shortfalls > 0]
        self._most_at_centre = np.inf
        if centre and len(unsettled):
            reach = float(np.linalg.norm(unsettled)) + request.queries
            self._most_at_centre = _MOST_FOR_THE_UNSETTLED * reach
        self._at_centre = float(centre.samples + centre.outstanding) if centre else 0.0
        self._lots = rng.permutation(len(self._planned))

    def proposals(self) -> list[Proposal]:
        return [Proposal(cell, size, copies=n) for (cell, size), n in self._copies.items()]

    def fill(self, queries: int, *, evenly: bool) -> None:
        """Take turns until the batch holds so many queries."""
        if self._queries >= queries:
            return
        rivals, rates, shortfalls, delays, _ = self._targets
        planned, enough, answered = self._planned, self._enough, rivals.block.samples
        # A priority is `base + slope · samples + fatigue`, with one line for a cell that still
        # wants samples, and another for one that has enough on their way.
        wanting = (0 * delays, 0 * rates) if evenly else (delays, rates)
        sated = _SATED + _SETTLED * (shortfalls <= 0) - shortfalls - rates * answered, rates
        base, slope = np.where(planned < enough, wanting, sated)
        priority = base + slope * planned + _FATIGUE * np.log1p(planned)
        # No batch reaches more cells than it has queries.
        order = self._lots[np.argsort(priority[self._lots], kind="stable")[:queries]]
        turns = list(zip(priority[order].tolist(), range(len(order)), order.tolist(), strict=True))

        while self._queries < queries and self._room:
            # Two tied cells that keep swapping the lead would leave the centre always behind.
            if not evenly and self._serve_centre(queries):
                continue
            _, lot, k = turns[0]
            before, target = planned.item(k), enough.item(k)
            wanted = min(before * _TURN, target - before) if before < target else before * _TURN
            cell = rivals.i.item(k), rivals.j.item(k)
            planned[k] = after = before + self._add(cell, answered.item(k), wanted, queries)
            self._squares += after**2 - before**2
            base, slope = wanting if after < target else sated
            later = base.item(k) + slope.item(k) * after + _FATIGUE * log1p(after)
            heapq.heapreplace(turns, (later, lot, k))

    def _serve_centre(self, queries: int) -> bool:
        """With equal variances, the floor gives it the root of its rivals' squared samples."""
        centre = self._targets.centre
        lag = min(_CENTRE * self._squares**0.5, self._most_at_centre) - self._at_centre
        if centre is None or lag <= 0:
            return False
        wanted = min(lag, self._at_centre * _TURN)
        self._at_centre += self._add((centre.i, centre.j), centre.samples, wanted, queries)
        return True

    def _add(self, cell: Cell, answered: float, wanted: float, queries: int) -> int:
        """Add queries for about `wanted` samples, and at least one. Returns their samples."""
        size = min(aggregate_size(int(answered), self._request), self._room)
        copies = max(min(int(wanted / size), queries - self._queries, self._room // size), 1)
        self._copies[cell, size] += copies
        self._queries += copies
        self._room -= copies * size
        return copies * size


def _with_luck(shortfalls: Floats) -> Floats:
    """The expected evidence x that makes up a shortfall in a lucky run: x + luck·√(2x).

    Samples past a cell's threshold are wasted, so it gets no more until those are in.
    """
    expected: Floats = (np.sqrt(2 * np.maximum(shortfalls, 0) + _LUCK**2) - _LUCK) ** 2 / 2
    return expected


def least_doubted(doubts: Floats, rng: np.random.Generator) -> int:
    """Ties are drawn by lot, so that the order of the labels favours none."""
    tied = np.flatnonzero(doubts == doubts.min())
    return int(tied[0] if len(tied) == 1 else rng.choice(tied))
