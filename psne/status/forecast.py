"""Forecasts how many more samples `auto` needs. The model is rough, and promises nothing.

The model supposes that the leader wins. Each simulated future draws every rival's true gap, and
asks when a random walk with that drift would reach the judge's threshold.
"""

from math import log

import numpy as np

from ..goals.base import MIXTURE_COST
from ..goals.winner.survey import Survey
from ..judge.base import Judge, Rivals
from ..judge.duel import DuelJudge
from ..matrix.arrays import Floats
from ..matrix.problem import MOST_SAMPLES
from ..models.status import SampleRange

# A loss is taken to be at least this many standard errors, since a gap of 0 never ends.
_FAINTEST_LOSS = 0.5
_PERCENTILES = (6, 91)
# What the model leaves out, such as changes of leader, as a log-normal factor.
_MODEL_ERROR = 0.4
# Futures times rivals is held near this, so that a large experiment's status stays quick.
_DRAWS = 8192
_FUTURES = (24, 256)
# The gaps considered, in standard deviations, and their prior, which counts as a few rivals.
_RUNG = 1.5
_GAPS = 2 / _RUNG ** np.arange(48)
_PRIOR = (1 + np.log(_GAPS / 0.3) ** 2 / 6) ** -4.0
_PRIOR_RIVALS = 3
_REFITS = 4
# A leader this many standard errors behind a rival says nothing about where the run is going.
_BEATEN = -2.5
_NARROWEST = 10


def forecast(judge: Judge, rivals: Rivals, answers_each: float = 1.0) -> SampleRange:
    """Estimates the answers to certify the leader or, if it is clearly beaten, no solution."""
    samples = _samples_needed(judge, rivals)
    low, high = (two_digits(answers_each * end) for end in (samples.low, samples.high))
    return SampleRange(low=low, high=high)


def _samples_needed(judge: Judge, rivals: Rivals) -> SampleRange:
    centre, theirs = rivals.centre, rivals.block.samples
    own = centre.samples if centre else 0
    # Two cells measure their difference as well as one cell with this many samples would.
    samples = own * theirs / np.maximum(own + theirs, 1) if centre else theirs
    gaps = (rivals.gaps + judge.problem.epsilon) / _deviation(judge, rivals)
    if (gaps * np.sqrt(samples)).min() < _BEATEN:
        return _to_refute_all(judge)

    cost = MIXTURE_COST * (2 if centre else 1)
    evidence = np.maximum(rivals.evidence, 0)
    position = np.where(evidence > 0, np.sqrt(2 * samples * (evidence + cost)), gaps * samples)
    barrier = 2 * (judge.thresholds.passing[0] + cost)

    # A fixed seed, so that the same tallies always give the same status.
    rng = np.random.default_rng(0)
    futures = int(np.clip(_DRAWS // len(gaps), *_FUTURES))
    drift = _draw_gaps(gaps, samples, futures, rng)
    typical = _passage(position, samples, drift, barrier) + 1
    # The time at which a walk with drift first reaches a barrier is inverse Gaussian.
    more = rng.wald(typical, typical * np.maximum(drift**2 * typical / 3, 0.5))
    more *= evidence < judge.thresholds.passing[0]

    totals = _with_centre(samples + more, own, theirs) if centre else more.sum(axis=1)
    totals *= rng.lognormal(0, _MODEL_ERROR, futures)
    low, high = np.clip(np.percentile(totals, _PERCENTILES), 1, MOST_SAMPLES)
    return SampleRange(low=two_digits(low), high=two_digits(max(high, low + _NARROWEST)))


def _deviation(judge: Judge, rivals: Rivals) -> float:
    """Pools one sample's deviation over the rivals. One imagined coin toss keeps it above 0."""
    if not judge.problem.scale.bounded:
        return 1.0
    block = rivals.block
    about = block.means if rivals.centre else 0.5
    scatter = block.squares - 2 * about * block.total + about**2 * block.samples
    return float(np.sqrt((max(scatter.sum(), 0) + 0.25) / (block.samples.sum() + 1)))


def _draw_gaps(gaps: Floats, samples: Floats, futures: int, rng: np.random.Generator) -> Floats:
    """Draws gaps from each rival's posterior, under a prior that is fitted to all the rivals."""
    misfit = samples[:, None] * (gaps[:, None] - _GAPS) ** 2 / 2
    # Each rung stands for the gaps around it, which matters once a gap is measured finely.
    misfit /= 1 + samples[:, None] * (_GAPS * np.log(_RUNG)) ** 2 / 12
    likelihood = np.exp(misfit.min(axis=1, keepdims=True) - misfit)
    prior = first = _PRIOR_RIVALS * _PRIOR / _PRIOR.sum()
    for _ in range(_REFITS):
        posterior = likelihood * prior
        posterior /= posterior.sum(axis=1, keepdims=True)
        prior = first + posterior.sum(axis=0)
    # One search serves every rival, since each one's distribution function adds 1.
    rivals = np.arange(len(gaps))
    found = np.searchsorted(posterior.cumsum(), rivals + rng.random((futures, len(gaps))))
    drawn: Floats = _GAPS[found % len(_GAPS)] * _RUNG ** rng.uniform(-0.5, 0.5, found.shape)
    return drawn


def _passage(position: Floats, samples: Floats, drift: Floats, barrier: float) -> Floats:
    """Solves for the t at which (position + drift·t)² = barrier·(samples + t)."""
    rate = drift**2
    half = barrier / 2 - position * drift
    room = np.maximum(barrier * samples - position**2, 0)
    time: Floats = np.maximum((half + np.sqrt(half**2 + rate * room)) / rate, 0)
    return time


def _with_centre(needed: Floats, own: float, theirs: Floats) -> Floats:
    """Counts the further samples for each comparison's `needed` precision, given a shared cell."""
    needed = np.maximum(needed, 1)
    centre = np.maximum(needed.max(axis=1) + np.sqrt((needed**2).sum(axis=1)), own)
    rivals = needed / (1 - needed / centre[:, None])
    more: Floats = centre - own + np.maximum(rivals - theirs, 0).sum(axis=1)
    return more


def two_digits(value: float) -> int:
    return int(float(f"{value:.2g}"))


def _to_refute_all(judge: Judge) -> SampleRange:
    """Ranges over each line's clearest loss being a standard error larger or smaller."""
    nats = judge.thresholds.refuting + MIXTURE_COST
    if isinstance(judge, DuelJudge):
        samples, clearness = _duel_losses(judge)
        nats += log(judge.problem.rows - 1)
    else:
        samples, clearness = _game_losses(judge)

    def more(luck: int) -> int:
        growth = 2 * nats / np.maximum(clearness + luck, _FAINTEST_LOSS) ** 2 - 1
        total = (np.maximum(samples, 1) * np.maximum(growth, 0)).sum()
        return two_digits(np.clip(total, 1, MOST_SAMPLES))

    return SampleRange(low=more(+1), high=max(more(-1), more(+1) + _NARROWEST))


def _duel_losses(judge: Judge) -> tuple[Floats, Floats]:
    """Gives the samples and standard errors of each remaining option's clearest loss."""
    standing = np.flatnonzero(~judge.ruled_out()[0]).tolist()
    duels = [judge.tallies[judge.witness(0, option)].duels() for option in standing]
    wins, ties, losses = np.array(duels, float).T
    return wins + ties + losses, (wins - losses) / np.sqrt(np.maximum(wins + losses, 1))


def _game_losses(judge: Judge) -> tuple[Floats, Floats]:
    """Gives the samples and standard errors of the cell that best refutes each row and column."""
    survey = Survey(judge.tallies)
    value = survey.penalties().value
    in_rows, in_columns = survey.witnesses(value)
    shortfalls = survey.shortfalls(value)
    samples = judge.tallies.block(survey.slots[np.concatenate([in_rows, in_columns])]).samples
    return samples, np.concatenate([shortfalls[in_rows], -shortfalls[in_columns]])
