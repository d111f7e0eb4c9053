"""Shares a batch of queries between the leader's comparisons."""

import heapq
from collections import Counter
from math import log1p
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...judge import Judge
from ...judge.base import Rivals
from ...problem import Cell
from ..base import Proposal, Request
from ..sizing import aggregate_size

# One turn adds at most this share to a cell's samples, so that a large batch spreads.
_TURN = 1 / 16
_PASSED = 1e6
KAPPA = 1.0


class Contest(NamedTuple):
    """For each rival: the evidence that one more sample brings, and a delay to its turn in nats."""

    leader: Cell
    rivals: Rivals
    rates: Floats
    delays: Floats


def allocate(
    contest: Contest, judge: Judge, request: Request, rng: np.random.Generator
) -> list[Proposal]:
    """Each turn goes to the rival with the least evidence, counting samples on their way.

    A term in the logarithm of its samples keeps any unsettled rival from starving. In a game,
    the leader's own cell is kept at the root of the sum of its rivals' squared samples, which
    is the floor's own proportion when variances are equal.
    """
    leader, rivals, rates, delays = contest
    answered = rivals.block.samples
    planned = answered + rivals.block.outstanding
    shortfall = judge.levels.passing[0] - rivals.evidence
    enough = answered + np.where(shortfall > 0, shortfall / np.maximum(rates, 1e-30), 0)
    priority = rates * planned + KAPPA * np.log1p(planned) + delays + _PASSED * (planned >= enough)

    # No batch reaches more rivals than it has queries. Shuffling breaks ties fairly.
    order = rng.permutation(len(planned))
    order = order[np.argsort(priority[order], kind="stable")[: request.queries]]
    turns = list(zip(priority[order].tolist(), range(len(order)), order.tolist(), strict=True))

    own = judge.tallies.record(judge.tallies.slot(leader))
    centre = np.inf if judge.problem.is_duel else float(own.samples + own.outstanding)
    rival_squares = float((planned**2).sum())
    chosen: Counter[tuple[Cell, int]] = Counter()
    queries, room = request.queries, request.room
    while queries and room:
        _, tie_break, k = turns[0]
        to_centre = centre**2 < rival_squares
        if to_centre:
            cell, done, have, cap = leader, float(own.samples), centre, rival_squares**0.5 - centre
        else:
            cell, done, have = (
                (rivals.i.item(k), rivals.j.item(k)),
                answered.item(k),
                planned.item(k),
            )
            cap = enough.item(k) - have if have < enough.item(k) else have
        size = min(aggregate_size(int(done), request), room)
        copies = max(min(int(min(have * _TURN, cap) / size), queries, room // size), 1)
        chosen[cell, size] += copies
        queries, room = queries - copies, room - copies * size
        now = have + copies * size
        if to_centre:
            centre = now
            continue
        planned[k] = now
        rival_squares += now**2 - have**2
        later = rates.item(k) * now + KAPPA * log1p(now) + delays.item(k)
        heapq.heapreplace(turns, (later + _PASSED * (now >= enough.item(k)), tie_break, k))
    return [Proposal(cell, size, copies=copies) for (cell, size), copies in chosen.items()]
