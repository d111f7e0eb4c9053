"""What to do about votes that leave it undecided. All of it is guidance, and promises nothing."""

from collections import Counter
from dataclasses import replace
from math import floor, log, log10, sqrt

import numpy as np

from ..arrays import Floats
from ..judge import Judge
from ..problem import MOST_SAMPLES, Cell
from ..run import Run
from ..samplers.auto.survey import Survey
from ..samplers.base import Request
from ..status.forecast import forecast
from ..status.models import SampleRange

_SMALLEST_BATCH = 10
# A batch holds this many samples for each unsettled rival, however few the votes so far.
_FIRST_SAMPLES = 8
# In standard deviations of one sample: the widest lead that is a near-tie, and the widest ε.
_NEAR, _WIDEST_EPSILON = 0.1, 0.2
_DECADES_TRIED = 6
# Nats that a mixture of bets typically loses to the best of them.
_MIXTURE_COST = 1.2
# A loss is taken to be at least this many standard errors, since a gap of 0 never ends.
_FAINTEST_LOSS = 0.5


def samples_needed(judge: Judge, leader: Cell) -> SampleRange:
    """To certify the leader, or if it is clearly beaten, to show that there is no solution."""
    return forecast(judge, leader) or _to_refute_all(judge)


def next_batch(run: Run, leader: Cell, needed: SampleRange) -> list[tuple[Cell, int]]:
    """What `auto` would ask, less the share that it spends on settled rivals."""
    rivals = run.judge.rivals(leader)
    is_settled = rivals.evidence >= run.judge.levels.passing[0]
    # The lead may change, so a batch at most doubles the open comparisons before the next look.
    size = min(needed.low, int(rivals.block.samples[~is_settled].sum()))
    size = max(size, _FIRST_SAMPLES * int((~is_settled).sum()), _SMALLEST_BATCH)
    batch: Counter[Cell] = Counter()
    for proposal in run.sampler.propose(Request(size, 1, size)):
        batch[proposal.cell] += proposal.copies
    settled = set(zip(rivals.i[is_settled].tolist(), rivals.j[is_settled].tolist(), strict=True))
    shares = batch.most_common()
    return [share for share in shares if share[0] not in settled] or shares


def near_tie_epsilon(judge: Judge, leader: Cell) -> float | None:
    """The least round ε, in the outcome's units, that would certify the leader, if it is small."""
    problem, own = judge.problem, judge.tallies[leader]
    mean = 0.5 if problem.is_duel else own.total / max(own.samples, 1)
    variance = mean * (1 - mean) if problem.scale.bounded else 1.0
    if variance <= 0 or judge.rivals(leader).gaps.min() > _NEAR * sqrt(variance):
        return None
    unit = problem.scale.unit
    widest = _WIDEST_EPSILON * sqrt(variance) * unit
    decade = floor(log10(widest))
    ladder = (float(f"{m}e{decade - k}") for k in range(_DECADES_TRIED) for m in (7, 5, 3, 2, 1))
    enough = None
    for epsilon in (rung for rung in ladder if problem.epsilon * unit < rung <= widest):
        if not judge.passes(leader, replace(problem, epsilon=epsilon / unit)):
            break
        enough = epsilon
    return enough


def _to_refute_all(judge: Judge) -> SampleRange:
    """If each line's clearest loss is a standard error greater, or smaller, than it looks."""
    problem = judge.problem
    samples, clearness = _duel_losses(judge) if problem.is_duel else _game_losses(judge)
    nats = judge.levels.refuting + _MIXTURE_COST + (log(problem.rows - 1) if problem.is_duel else 0)

    def more(luck: int) -> int:
        growth = 2 * nats / np.maximum(clearness + luck, _FAINTEST_LOSS) ** 2 - 1
        total = (np.maximum(samples, 1) * np.maximum(growth, 0)).sum()
        return int(float(f"{np.clip(total, 1, MOST_SAMPLES):.2g}"))

    return SampleRange(low=more(+1), high=max(more(-1), more(+1) + _SMALLEST_BATCH))


def _duel_losses(judge: Judge) -> tuple[Floats, Floats]:
    """The samples and the standard errors of the clearest loss of each option still standing."""
    standing = np.flatnonzero(~judge.ruled_out()[0]).tolist()
    duels = [judge.tallies[judge.witness(0, option)].duels() for option in standing]
    wins, ties, losses = np.array(duels, float).T
    return wins + ties + losses, (wins - losses) / np.sqrt(np.maximum(wins + losses, 1))


def _game_losses(judge: Judge) -> tuple[Floats, Floats]:
    """The same for each row's cell below the likeliest value, and each column's above it."""
    survey = Survey(judge.tallies)
    value = survey.doubts().value
    in_rows, in_columns = survey.witnesses(value)
    shortfalls = survey.shortfalls(value)
    samples = judge.tallies.block(survey.slots[np.concatenate([in_rows, in_columns])]).samples
    return samples, np.concatenate([shortfalls[in_rows], -shortfalls[in_columns]])
