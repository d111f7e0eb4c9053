"""Backs the likeliest solution, and measures only its row and column."""

from collections.abc import Iterator

import numpy as np

from ...matrix.problem import Cell, Verdict, cells_of
from ...samplers.base import Proposal, Request
from ..allocation import allocate
from ..base import Goal
from . import duel, game


class Winner(Goal):
    name = "winner"
    allows_batches = True

    def supports(self, verdict: Verdict) -> bool:
        if verdict.cell:
            return self.judge.passes(verdict.cell, self.problem, guarded=True)
        return self.judge.verdict() == verdict

    def provisional(self) -> Verdict | None:
        return self.judge.provisional()

    def verdict(self) -> Verdict | None:
        return self.judge.verdict()

    def plan(self, request: Request, rng: np.random.Generator) -> list[Proposal]:
        if self.problem.is_duel:
            return duel.plan(self.judge, request, rng)
        return allocate(game.targets(self.judge, rng), request, rng)

    def likeliest(self) -> Cell:
        return (duel.likeliest if self.problem.is_duel else game.likeliest)(self.judge)

    def needed(self) -> list[Cell]:
        return self._unsettled(self.likeliest())

    def useful(self) -> Iterator[Cell]:
        """Were the leader to fall, one of the other contenders would have to pass the rest."""
        if self.problem.is_duel:
            for option in duel.contenders(self.judge):
                yield from self._unsettled((option, option))

    def _unsettled(self, leader: Cell) -> list[Cell]:
        rivals = self.judge.rivals(leader)
        order = np.argsort(rivals.evidence, kind="stable")
        order = order[rivals.evidence[order] < self.judge.thresholds.passing[0]]
        return cells_of(rivals.i[order], rivals.j[order])
