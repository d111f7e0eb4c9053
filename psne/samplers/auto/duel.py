"""Chooses the leader of a duel."""

import numpy as np

from ...arrays import Floats
from ...judge import Judge
from ...problem import Cell
from .allocation import Contest


def likeliest(judge: Judge, leader: Cell | None) -> Cell:
    option = int(_doubts(judge).argmin())
    return option, option


def contest(judge: Judge, leader: Cell | None, rng: np.random.Generator) -> Contest:
    doubts = _doubts(judge)
    option = int((doubts + 1e-9 * rng.random(len(doubts))).argmin())
    rivals = judge.rivals((option, option))
    gaps = np.maximum(rivals.gaps + judge.problem.epsilon, 0)
    delays = np.minimum(doubts[rivals.j] - doubts[option], 3)
    return Contest((option, option), rivals, 2 * gaps**2, delays)


def _doubts(judge: Judge) -> Floats:
    tallies, options = judge.tallies, judge.problem.rows
    slots = tallies.answered_since()
    i, j = tallies.cells(slots)
    block = tallies.block(slots)
    lead = (2 * block.total - block.samples) / np.sqrt(block.samples + 2)
    doubts = np.bincount(np.where(lead > 0, j, i), lead**2 / 2, options)
    return doubts + 1e6 * judge.ruled_out()[0]
