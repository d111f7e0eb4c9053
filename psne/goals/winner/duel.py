"""Chooses the leader of a duel, and weighs its rivals."""

from collections import Counter

import numpy as np

from ...judge.base import Judge
from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell, cells_of
from ...samplers.base import Proposal, Request
from ..allocation import Targets, allocate, least_doubted

# A pair's first votes are discounted as if this many even ones had come before them.
_PRIOR_VOTES = 16
# Margins against different options add up only roughly: how far a pair strays from its options'
# standings, and how far standings spread, both as mean scores.
_MISFIT = 0.03
_SPREAD = 0.13
# Nats of penalty for each unit of standing behind the first, and the most that this can add. The
# cap lets a winner with narrow margins overtake an option that crushes the weak.
_PENALTY_PER_STANDING = 15.0
_MOST_INDIRECT_PENALTY = 3.0
# A rival is delayed by its penalty, up to a limit, and less if it seems to beat the leader.
_LONGEST_DELAY = 8.0
_URGENCY = 2.0
_RULED_OUT = 1e6
# In nats behind the leader: a large batch is shared among the options that are this close.
_CONTENDING = 2.0


def likeliest(judge: Judge) -> Cell:
    option = int(_penalties(judge).argmin())
    return option, option


def contenders(judge: Judge) -> list[int]:
    """Lists the options that are not ruled out, the likeliest first."""
    order = np.argsort(_penalties(judge), kind="stable")
    standing: list[int] = order[~judge.ruled_out()[0][order]].tolist()
    return standing


def plan(judge: Judge, request: Request, rng: np.random.Generator) -> list[Proposal]:
    """A leader is trusted with no more queries than there are answers behind it."""
    penalties, answered = _penalties(judge), judge.tallies.answered
    queries = min(request.queries, request.room)
    close = np.flatnonzero(penalties <= penalties.min() + _CONTENDING)
    if queries <= max(answered, 1) or request.max_samples > 1 or len(close) < 3:
        return allocate(_targets(judge, penalties, rng), request, rng)
    backed = request._replace(queries=answered)
    proposals = allocate(_targets(judge, penalties, rng), backed, rng) if answered else []
    return proposals + _round_robin(rng.permutation(close), queries - answered)


def _round_robin(options: Ints, queries: int) -> list[Proposal]:
    """Puts the options in a circle: each meets its neighbour, then the next but one, and so on."""
    size = len(options)
    distance, step = np.divmod(np.arange(queries) % (size * (size - 1) // 2), size)
    if size % 2:
        # Going by twos brings in every option before any comes again.
        step = 2 * step % size
    else:
        step = np.where(2 * (distance + 1) < size, 2 * step % size + 2 * step // size, step)
    pairs = cells_of(options[step], options[(step + distance + 1) % size])
    return [Proposal(pair, copies=copies) for pair, copies in Counter(pairs).items()]


def _targets(judge: Judge, penalties: Floats, rng: np.random.Generator) -> Targets:
    """The leader meets likely winners first: such a duel is useful whichever of the two wins."""
    leader = least_doubted(penalties, rng)
    rivals = judge.rivals((leader, leader))
    votes = rivals.block.samples
    gaps = (rivals.gaps + judge.problem.epsilon) * votes / (votes + _PRIOR_VOTES)
    rates = 2 * np.maximum(gaps, 0) ** 2
    threats = 2 * np.minimum(gaps, 0) ** 2 * votes
    delays = (
        np.minimum(penalties[rivals.j] - penalties[leader], _LONGEST_DELAY) - _URGENCY * threats
    )
    return Targets(rivals, rates, judge.thresholds.passing[0] - rivals.evidence, delays)


def _penalties(judge: Judge) -> Floats:
    """Penalises each option, in nats, for its losses and a little for a poor overall standing."""
    options = judge.problem.rows
    i, j, block = judge.tallies.answered_cells()
    margins = block.means - 0.5
    losses = 2 * (margins * block.samples) ** 2 / (block.samples + _PRIOR_VOTES)
    direct = np.bincount(np.where(margins > 0, j, i), losses, options)

    weights = 1 / (0.25 / block.samples + _MISFIT**2)
    net = np.bincount(i, weights * margins, options) - np.bincount(j, weights * margins, options)
    weight = np.bincount(i, weights, options) + np.bincount(j, weights, options)
    standings = net / (weight + _SPREAD**-2)
    indirect = _PENALTY_PER_STANDING * (standings.max() - standings)

    penalties: Floats = direct + np.minimum(indirect, _MOST_INDIRECT_PENALTY)
    if penalties.min() > judge.thresholds.refuting / 2 or judge.can_be_exact:
        # There may be no winner, and then only the options not yet refuted need samples. Once a
        # pair has met every item, the narrowest loss refutes.
        penalties += _RULED_OUT * judge.ruled_out()[0]
    return penalties
