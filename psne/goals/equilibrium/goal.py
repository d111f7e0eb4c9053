"""Tries the likely mixes against their bounds, and samples for the cheapest of them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...judge.base import Judge
from ...matrix.arrays import Floats
from ...matrix.problem import Cell, Mix, Problem, Verdict, Weights, cells_of
from ...samplers.base import Proposal, Request, aggregate_size
from ..base import Goal
from .bounds import Side
from .search import MixSearch

MOST_LINES = 100
# The tilts that the bets favour, in multiples of ε.
_LEAST_TILT, _MOST_TILT = 2.0, 8.0
# Checking for a verdict takes linear programs, so the next check waits until the samples have
# grown by this share, and by at least this many.
_GROWTH_BETWEEN_CHECKS = 0.01
_SAMPLES_BETWEEN_CHECKS = 32
_CELLS_FOR_A_SAMPLE_BETWEEN_CHECKS = 3


class Equilibrium(Goal):
    name = "equilibrium"
    multiplies_pairs = True
    rules_out = False

    def __init__(self, judge: Judge) -> None:
        super().__init__(judge)
        self._latest: MixSearch | None = None

    @classmethod
    def posed(cls, problem: Problem) -> Problem:
        # A duel spends all of ε on one side. Unit Gaussian noise is twice a coin's deviation.
        epsilon = problem.epsilon * (2 if problem.is_duel else 1) / (2 * problem.scale.sigma)
        least = min(max(_LEAST_TILT * epsilon, 1e-6), 1.0)
        return replace(problem, tilts=(least, least * _MOST_TILT / _LEAST_TILT))

    @classmethod
    def check(cls, problem: Problem) -> None:
        if problem.kind == "arms":
            raise ValueError("goal: the best mix of arms is the best arm; keep the goal winner")
        if not problem.epsilon:
            raise ValueError(
                "epsilon: no number of samples makes a mix exact; set it above 0, to the most "
                "that anyone may gain against the mix"
            )
        if max(problem.rows, problem.columns) > MOST_LINES:
            raise ValueError(
                f"goal: an equilibrium takes at most {MOST_LINES} options, rows or columns, "
                "counting retired ones; use fewer"
            )

    def supports(self, verdict: Verdict) -> bool:
        return self.verdict() == verdict

    def provisional(self) -> Verdict | None:
        answered = self.judge.tallies.answered
        if not answered or answered < self.next_look:
            return None
        if mixes := self._search().certified:
            return self._described(self._search().sides, mixes, guarded=False)
        return None

    def verdict(self) -> Verdict | None:
        tallies = self.judge.tallies
        verdict = self.provisional()
        if not verdict and tallies.answered >= self.next_look:
            grown = int(_GROWTH_BETWEEN_CHECKS * tallies.answered)
            self.next_look = tallies.answered + max(grown, self.queries_ahead())
        if not (verdict and tallies.outstanding):
            return verdict
        verdict = self._described(Side.both(tallies), self._search().certified or [], guarded=True)
        assert verdict.mix
        is_duel = self.problem.is_duel
        gap = (0.5 if is_duel else verdict.mix.high) - verdict.mix.low
        return verdict if gap <= self.problem.epsilon else None

    def guess(self) -> Verdict:
        search = self._search()
        return self._described(search.sides, search.choice.mixes, guarded=False)

    def likeliest(self) -> Cell:
        mixes = self._search().choice.mixes
        return int(mixes[0].argmax()), int(mixes[-1].argmax())

    def needed(self) -> list[Cell]:
        has, wanted = self._search().sides[0].cells.samples, self._wanted()
        i, j = np.nonzero(has < wanted)
        order = np.argsort(has[i, j] / wanted[i, j], kind="stable")
        return cells_of(i[order], j[order])

    def queries_ahead(self) -> int:
        return max(
            _SAMPLES_BETWEEN_CHECKS,
            self.problem.unknown_cells // _CELLS_FOR_A_SAMPLE_BETWEEN_CHECKS,
        )

    def plan(self, request: Request, rng: np.random.Generator) -> list[Proposal]:
        """Fills the cells towards what they need, the emptiest first."""
        tallies, wanted = self.judge.tallies, self._wanted()
        i, j = np.nonzero(wanted)
        cells = cells_of(i, j)
        block = tallies.block_at(cells)
        has, wanted = block.samples + block.outstanding, wanted[i, j]
        if request.max_samples > 1:
            return [Proposal(cells[k], size) for k, size in _aggregates(has, wanted, request)]
        queries = min(request.queries, request.room)
        marks = (rng.random() + np.arange(queries)) / queries
        drawn = np.searchsorted(np.cumsum(_filling(has, wanted, queries)), marks)
        copies = Counter(rng.permutation(np.minimum(drawn, len(cells) - 1)).tolist())
        return [Proposal(cells[k], copies=count) for k, count in copies.items()]

    def _wanted(self) -> Floats:
        wanted = self._search().choice.samples
        return np.triu(wanted, 1) if self.problem.is_duel else wanted

    def _search(self) -> MixSearch:
        if not self._latest or self._latest.revision != self.judge.tallies.revision:
            self._latest = MixSearch(self.judge.tallies)
        return self._latest

    def _described(self, sides: list[Side], mixes: list[Floats], *, guarded: bool) -> Verdict:
        lows = [side.least(mix, guarded=guarded) for side, mix in zip(sides, mixes, strict=True)]
        rows, columns = weights_of(mixes[0]), weights_of(mixes[-1])
        cell = (rows[0][0], columns[0][0]) if len(rows) == len(columns) == 1 else None
        return Verdict("identified", cell, mix=Mix(rows, columns, lows[0], 1 - lows[-1]))


def weights_of(mix: Floats) -> Weights:
    """Lists the choices that a mix uses, the heaviest first."""
    order = np.argsort(-mix, kind="stable")[: np.count_nonzero(mix)]
    return tuple(zip(order.tolist(), mix[order].tolist(), strict=True))


def _aggregates(has: Floats, wanted: Floats, request: Request) -> Iterator[tuple[int, int]]:
    """Yields each query's cell and size. Sizes follow a cell's own samples, so none starves."""
    planned, room = has.copy(), request.room
    for _ in range(request.queries):
        k = int((planned / wanted).argmin())
        if not (size := min(aggregate_size(int(has[k]), request), room)):
            return
        planned[k] += size
        room -= size
        yield k, size


def _filling(has: Floats, wanted: Floats, more: int) -> Floats:
    """Shares out `more` samples so as to raise the lowest of `has` / `wanted` the most."""
    order = np.argsort(has / wanted, kind="stable")
    fill = ((np.cumsum(has[order]) + more) / np.cumsum(wanted[order])).min()
    added = np.maximum(fill * wanted - has, 0)
    shares: Floats = added / added.sum()
    return shares
