"""How to share traffic that must be committed all at once: a period's, or a batch's.

Each of many imagined truths names what would settle it: a leader and the rivals that it has
still to pass, or a cell that is not yet ruled out and the rival that beats it.
"""

import numpy as np

from ...matrix.arrays import Flags, Floats
from ...matrix.problem import Cell
from ...samplers.auto import AutoState
from ...samplers.base import Proposal, Request, aggregate_size
from .batches import Form
from .judge import BatchJudge

_TRUTHS = 64
# The part that is shared evenly. It keeps every cell measured, so an unlucky one can come back.
_EVEN_SHARE = 0.06
# A rival's need goes by the square of its gap, which counts as at least this many standard errors.
_LEAST_GAP = 1.0
# In nats. If every pair is settled and yet no verdict comes, all aim this far past the weakest.
_MARGIN = 6.0
# No period moves a share by more than this, or takes more than half of one.
_LARGEST_MOVE = 0.1
# A batch adds at most this many times the samples so far.
_MOST_GROWTH = 1.25
# A shorter block pays more for not knowing its level, and a longer one is slower to adapt.
_BLOCK_QUERIES_FOR_A_CELL = 50
_LONGEST_BLOCK = 1000


def wanted_shares(judge: BatchJudge, rng: np.random.Generator) -> Floats:
    """The share of the traffic that each cell should get, in row order."""
    problem, effects = judge.problem, judge.effects
    means, covariance = effects.means(), effects.covariance()
    cells = len(means)
    if not judge.tallies.answered:
        return np.full(cells, 1 / cells)
    truths = means + rng.standard_normal((_TRUTHS, cells)) @ np.linalg.cholesky(covariance).T
    grids = truths.reshape(_TRUTHS, problem.rows, problem.columns)
    in_column = grids.max(axis=1, keepdims=True) - grids
    in_row = grids - grids.min(axis=2, keepdims=True)
    regrets = np.maximum(in_column, in_row).reshape(_TRUTHS, cells)
    has_solution = regrets.min(axis=1) <= problem.epsilon

    variances = np.diag(covariance)
    errors = np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, 1e-300))
    wanted = np.zeros(cells)
    leaders, counts = np.unique(regrets[has_solution].argmin(axis=1), return_counts=True)
    for leader, count in zip(leaders.tolist(), counts.tolist(), strict=True):
        own = truths[has_solution & (regrets.argmin(axis=1) == leader)]
        gaps = np.abs(own - own[:, [leader]]).mean(axis=0) + problem.epsilon
        wanted += count * _to_pass(
            leader, judge.thresholds.passing[0] - judge.evidence_of(leader), gaps, errors[leader]
        )
    if not has_solution.all():
        wanted += (~has_solution).sum() * _to_refute(judge, grids[~has_solution].mean(axis=0))
    shares: Floats = (1 - _EVEN_SHARE) * wanted / wanted.sum() + _EVEN_SHARE / cells
    return shares


def _to_pass(leader: int, shortfalls: Floats, gaps: Floats, errors: Floats) -> Floats:
    """Shares that settle all of the leader's rivals at about the same time."""
    missing = np.maximum(shortfalls, 0)
    if not missing.any():
        missing = np.maximum(shortfalls - shortfalls.max() + _MARGIN, 0)
    needs = missing / np.maximum(gaps, _LEAST_GAP * errors) ** 2
    needs /= needs.max()
    # With equal variances, the floor gives it the root of its rivals' squared samples.
    needs[leader] = np.linalg.norm(needs)
    shares: Floats = needs / needs.sum()
    return shares


def _to_refute(judge: BatchJudge, means: Floats) -> Floats:
    """Shares for each cell that still stands, and for the rival that beats it by most."""
    rows, columns = means.shape
    i, j = np.divmod(np.arange(rows * columns), columns)
    in_column, in_row = means.max(axis=0)[j] - means[i, j], means[i, j] - means.min(axis=1)[i]
    victors = np.where(
        in_column > in_row,
        means.argmax(axis=0)[j] * columns + j,
        i * columns + means.argmin(axis=1)[i],
    )
    regrets = np.maximum(in_column, in_row)
    needs = 1 / np.maximum(regrets, regrets.mean() / 10 + 1e-12) ** 2
    needs *= ~judge.refuted | judge.refuted.all()
    needs = np.hypot(needs, np.sqrt(np.bincount(victors, needs**2, len(needs))))
    shares: Floats = needs / needs.sum()
    return shares


def next_split(earlier: Floats, wanted: Floats) -> Floats:
    """Part of the way from one period's shares to those now wanted."""
    moves = wanted - earlier
    allowed = np.where(moves < 0, np.minimum(earlier / 2, _LARGEST_MOVE), _LARGEST_MOVE)
    shares: Floats = earlier + moves / max((np.abs(moves) / allowed).max(), 1)
    return shares


def starved(shares: Floats, harmful: Flags) -> Floats:
    """Harmful cells keep only their part of the even share, so that they are still measured."""
    if not harmful.any():
        return shares
    left = np.minimum(shares, _EVEN_SHARE / len(shares)) * harmful
    return np.where(harmful, left, shares * (1 - left.sum()) / shares[~harmful].sum())


def fill_batch(judge: BatchJudge, form: Form, request: Request, state: AutoState) -> list[Proposal]:
    """A whole batch's queries, or the next ones of a switchback or a block."""
    cells = judge.problem.unknown_cells
    if form == "whole":
        state.block = []
        return _spread(judge, request, state.rng)
    if form == "switchback":
        if len(state.block) != 1:
            state.block = _switchback(judge, state.rng)
            # The size is fixed now, since the second query's must not depend on the first's answer.
            state.size = aggregate_size(judge.tallies.answered // (2 * cells), request)
        return [Proposal(state.block.pop(), min(state.size, request.max_samples, request.room))]
    if not state.block:
        length = min(_BLOCK_QUERIES_FOR_A_CELL * cells, _LONGEST_BLOCK)
        planned = _spread(judge, Request(length, 1, length), state.rng)
        each = [one.cell for one in planned for _ in range(one.copies)]
        state.block = [each[k] for k in state.rng.permutation(len(each))]
    count = min(request.queries, request.room, len(state.block))
    return [Proposal(state.block.pop()) for _ in range(count)]


def _spread(judge: BatchJudge, request: Request, rng: np.random.Generator) -> list[Proposal]:
    """Queries of one size, as near to the wanted shares as whole queries can come."""
    shares, answered = wanted_shares(judge, rng), judge.tallies.answered
    queries = min(request.queries, request.room)
    typical = min(answered * shares.max(), 4 * _MOST_GROWTH * answered / queries)
    size = min(aggregate_size(int(typical), request), request.room // queries)
    order = rng.permutation(len(shares))
    marks = np.floor(np.append(0, shares[order].cumsum() * queries).round(9) + rng.random())
    return [
        Proposal(divmod(number, judge.problem.columns), size, copies=int(copies))
        for number, copies in zip(order.tolist(), np.diff(marks), strict=True)
        if copies
    ]


def _switchback(judge: BatchJudge, rng: np.random.Generator) -> list[Cell]:
    """Two cells that share a line. The judge relies on their order being drawn by a fair coin."""
    shares, columns = wanted_shares(judge, rng), judge.problem.columns
    i, j = np.divmod(np.arange(len(shares)), columns)
    one = rng.choice(len(shares), p=shares)
    # Squares favour the leader, which is the cell that most others need to meet.
    weights = shares**2 * ((i == i[one]) ^ (j == j[one]))
    other = rng.choice(len(shares), p=weights / weights.sum())
    return [divmod(number, columns) for number in rng.permutation([one, other]).tolist()]
