"""Chooses the leader of a game or of arms, and weighs its rivals."""

import numpy as np

from ...judge.base import Judge
from ...judge.game import GameJudge
from ...matrix.problem import Cell
from ...matrix.tallies import Block
from ..allocation import Targets, least_doubted
from .survey import Penalties, Survey

# A comparison's first samples are discounted as if this many even ones had come before them.
_PRIOR_SAMPLES = 4
# A rival waits for this multiple of its own line's penalty, up to a limit in nats.
_DELAY_PER_PENALTY = 2.0
_LONGEST_DELAY = 10.0
# Below this penalty, the judge cannot have refuted the leader.
_POSSIBLY_REFUTED = 4.0
# A witness stands in for a rival's cell if it brings this many times the evidence, and no less
# than this many nats a sample.
_WITNESS_GAIN = 4.0
_LEAST_WITNESS_RATE = 0.08


def likeliest(judge: Judge) -> Cell:
    survey = Survey(judge.tallies)
    _, rows, columns = survey.penalties(among=survey.penalties())
    return int(rows.argmin()), int(columns.argmin())


def targets(judge: Judge, rng: np.random.Generator) -> Targets:
    """Rivals whose own lines may hold the saddle come first."""
    survey = Survey(judge.tallies)
    penalties = survey.penalties()
    i, j = _leader(judge, penalties, rng)
    rivals = judge.rivals((i, j))
    centre = judge.tallies.record(judge.tallies.slot((i, j)))._replace(i=i, j=j)

    samples = rivals.block.samples
    pooled = centre.samples * samples / np.maximum(centre.samples + samples, 1)
    gaps = (rivals.gaps + judge.problem.epsilon) * pooled / (pooled + _PRIOR_SAMPLES)
    nats = np.maximum(gaps, 0) ** 2 * pooled / (2 * survey.variance(penalties.value))
    behind = np.where(
        rivals.i == i,
        penalties.columns[rivals.j] - penalties.columns[j],
        penalties.rows[rivals.i] - penalties.rows[i],
    )
    delays = np.clip(_DELAY_PER_PENALTY * behind, 0, _LONGEST_DELAY)
    rates = nats / np.maximum(samples, 1)
    cross = Targets(rivals, rates, judge.thresholds.passing[0] - rivals.evidence, delays, centre)
    if 1 in (judge.problem.rows, judge.problem.columns) or not len(survey.slots):
        return cross
    return _with_witnesses(cross, judge, survey, penalties.value, (i, j))


def _leader(judge: Judge, penalties: Penalties, rng: np.random.Generator) -> Cell:
    i, j = least_doubted(penalties.rows, rng), least_doubted(penalties.columns, rng)
    if penalties.rows[i] + penalties.columns[j] > _POSSIBLY_REFUTED:
        assert isinstance(judge, GameJudge)
        bounds = judge.bounds()
        if bounds.row_least[i] < bounds.column_greatest[j]:
            # Turn to the row and column that stand furthest from a verdict of no solution.
            return int(bounds.row_least.argmax()), int(bounds.column_greatest.argmin())
    return i, j


def _with_witnesses(
    cross: Targets, judge: Judge, survey: Survey, value: float, leader: Cell
) -> Targets:
    """Dismiss a likely line by its worst entry, where that is much quicker than by the leader's.

    Those samples certify nothing, but they are few, and they leave the real contenders clear.
    """
    rivals = cross.rivals
    in_row = rivals.i == leader[0]
    of_rows, of_columns = survey.witnesses(value)
    found = np.where(in_row, of_columns[rivals.j], of_rows[rivals.i])
    i, j, block = survey.i[found], survey.j[found], judge.tallies.block(survey.slots[found])
    clearness = np.where(in_row, -1, 1) * survey.shortfalls(value)[found]
    nats = np.maximum(clearness, 0) ** 2 / 2
    rates = nats / block.samples
    better = (
        (cross.delays < _LONGEST_DELAY)
        & (found >= 0)
        & (i != leader[0])
        & (j != leader[1])
        & (cross.shortfalls > 0)
        & (rates > np.maximum(_WITNESS_GAIN * cross.rates, _LEAST_WITNESS_RATE))
    )
    return cross._replace(
        rivals=rivals._replace(
            i=np.where(better, i, rivals.i),
            j=np.where(better, j, rivals.j),
            block=Block(*np.where(better, block, rivals.block)),
        ),
        rates=np.where(better, rates, cross.rates),
        # The line's penalty, which sets the delay, already holds the witness's evidence.
        delays=np.where(better, cross.delays - nats, cross.delays),
    )
