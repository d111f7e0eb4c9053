"""Shares a batch of queries between the leader's comparisons."""

import heapq
from collections import Counter
from math import log1p
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...judge.base import Rivals
from ...problem import Cell
from ...tallies import CellRecord
from ..base import Proposal, Request
from ..sizing import aggregate_size

# One turn adds at most this share to a cell's samples, so that a large batch spreads.
_TURN = 1 / 16
# In nats, for each e-fold of a cell's samples. It moves us on from a pair that will not separate.
_FATIGUE = 0.5
# When a batch is larger than the unsettled cells need, the rest goes to those with the thinnest
# margin. A settled cell waits this many nats behind an unsettled one.
_SETTLED = 4.0
_SATED = 1e6
# Some rivals have more samples than they need, so the centre stays a little under its proportion.
_CENTRE = 0.9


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
    targets: Targets, request: Request, rng: np.random.Generator, *, evenly: bool
) -> list[Proposal]:
    """Each turn goes to the unsettled cell with the least evidence, or the fewest samples.

    Samples on their way count as if they had brought what is expected of them. The centre is
    kept near the root of the sum of its rivals' squared samples: the floor's own proportion, when
    variances are equal.
    """
    rivals, rates, shortfalls, delays, centre = targets
    answered = rivals.block.samples
    planned = answered + rivals.block.outstanding
    enough = answered + np.maximum(shortfalls, 0) / np.maximum(rates, 1e-30)
    # A priority is `base + slope · samples + fatigue`, with one line for a cell that still
    # wants samples, and another for one that has enough on their way.
    wanting = (0 * delays, 0 * rates) if evenly else (delays, rates)
    sated = _SATED + _SETTLED * (shortfalls <= 0) - shortfalls - rates * answered, rates
    base, slope = np.where(planned < enough, wanting, sated)
    priority = base + slope * planned + _FATIGUE * np.log1p(planned)

    # No batch reaches more cells than it has queries. Shuffling breaks ties fairly.
    order = rng.permutation(len(planned))
    order = order[np.argsort(priority[order], kind="stable")[: request.queries]]
    turns = list(zip(priority[order].tolist(), range(len(order)), order.tolist(), strict=True))

    batch = _Batch(request)
    at_centre = float(centre.samples + centre.outstanding) if centre else 0.0
    squares = float((planned**2).sum())
    while batch.has_room:
        if centre and not evenly and (lag := _CENTRE * squares**0.5 - at_centre) > 0:
            wanted = min(lag, at_centre * _TURN)
            at_centre += batch.add((centre.i, centre.j), centre.samples, wanted)
            continue
        _, tie_break, k = turns[0]
        before, target = planned.item(k), enough.item(k)
        wanted = min(before * _TURN, target - before) if before < target else before * _TURN
        cell = rivals.i.item(k), rivals.j.item(k)
        planned[k] = after = before + batch.add(cell, answered.item(k), wanted)
        squares += after**2 - before**2
        base, slope = wanting if after < target else sated
        later = base.item(k) + slope.item(k) * after + _FATIGUE * log1p(after)
        heapq.heapreplace(turns, (later, tie_break, k))
    return batch.proposals()


class _Batch:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._queries, self._room = request.queries, request.room
        self._copies: Counter[tuple[Cell, int]] = Counter()

    @property
    def has_room(self) -> bool:
        return self._queries > 0 and self._room > 0

    def add(self, cell: Cell, answered: float, wanted: float) -> int:
        """Add queries for about `wanted` samples, and at least one. Returns their samples."""
        size = min(aggregate_size(int(answered), self._request), self._room)
        copies = max(min(int(wanted / size), self._queries, self._room // size), 1)
        self._copies[cell, size] += copies
        self._queries -= copies
        self._room -= copies * size
        return copies * size

    def proposals(self) -> list[Proposal]:
        return [Proposal(cell, size, copies=n) for (cell, size), n in self._copies.items()]
