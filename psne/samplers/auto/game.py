"""Chooses the leader of a game, or of arms."""

import numpy as np

from ...arrays import Floats
from ...judge import Judge
from ...problem import Cell
from .allocation import Contest


def likeliest(judge: Judge, leader: Cell | None) -> Cell:
    rows, columns = _doubts(judge)
    return int(rows.argmin()), int(columns.argmin())


def contest(judge: Judge, leader: Cell | None, rng: np.random.Generator) -> Contest:
    rows, columns = _doubts(judge)
    i, j = (int((d + 1e-9 * rng.random(len(d))).argmin()) for d in (rows, columns))
    rivals = judge.rivals((i, j))
    gaps = np.maximum(rivals.gaps + judge.problem.epsilon, 0)
    return Contest((i, j), rivals, gaps**2 / (4 * judge.problem.scale.sigma**2), 0 * gaps)


def _doubts(judge: Judge) -> tuple[Floats, Floats]:
    tallies, problem = judge.tallies, judge.problem
    slots = tallies.answered_since()
    i, j = tallies.cells(slots)
    block = tallies.block(slots)
    width = problem.scale.sigma * np.sqrt(np.log(2 + np.log1p(tallies.answered)) / block.samples)
    rows, columns = np.full(problem.rows, -1e12), np.full(problem.columns, -1e12)
    np.maximum.at(rows, i, -block.means - width)
    np.maximum.at(columns, j, block.means - width)
    return rows, columns
