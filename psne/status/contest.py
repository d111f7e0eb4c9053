"""The leader against its rivals: what is settled, what blocks a verdict, and near-ties."""

from dataclasses import replace
from math import floor, log10, sqrt

import numpy as np

from ..ledger import Ledger
from ..problem import Cell
from .estimates import estimate
from .models import MOST_LISTED, CellName, NearTie, Rival
from .standings import name_cell, name_seat

# A difference counts as a near-tie below this many standard deviations of one sample.
_NEAR = 0.2
_HALVINGS = 9


class Contest:
    def __init__(self, ledger: Ledger, leader: Cell) -> None:
        self._ledger = ledger
        self._judge = judge = ledger.run.judge
        self._leader = leader
        self._rivals = judge.rivals(leader)
        self._by_threat = np.argsort(self._rivals.evidence, kind="stable")
        self._settled = (self._rivals.evidence >= judge.levels.passing[0]) & ledger.run.judged
        if ledger.run.state == "identified":
            self._settled[:] = True
        elif self._settled.all():
            # Outstanding samples or the pooled test hold it up, and the weakest pair is the key.
            self._settled[self._by_threat[0]] = False
        self._unsettled = self._by_threat[~self._settled[self._by_threat]]

    def __len__(self) -> int:
        return len(self._settled)

    @property
    def blocking_count(self) -> int:
        return len(self._unsettled)

    def blocking(self) -> list[CellName]:
        return [self._cell(k) for k in self._unsettled[:MOST_LISTED].tolist()]

    def rivals(self) -> list[Rival]:
        judge, listed = self._judge, self._by_threat[:MOST_LISTED]
        theirs = estimate(judge, self._rivals.block.pick(listed))
        by_axis = [theirs, theirs]
        if not judge.problem.is_duel:
            own = estimate(judge, judge.tallies.block(np.array([judge.tallies.slot(self._leader)])))
            by_axis = [own.minus(theirs), theirs.minus(own)]
        rivals = []
        for position, k in enumerate(listed.tolist()):
            axis, index = self._line(k)
            fields = name_seat(self._ledger, axis, index).model_dump()
            fields |= by_axis[axis].fields(position, 0.0, judge.problem.scale.unit)
            rivals.append(
                Rival(
                    **fields,
                    cell=self._cell(k),
                    samples=int(self._rivals.block.samples[k]),
                    settled=bool(self._settled[k]),
                )
            )
        return rivals

    def near_tie(self) -> NearTie | None:
        """Within a few percent, the least ε that would settle it, if that is small."""
        problem = self._judge.problem
        if not len(self._unsettled) or self._judge.provisional():
            return None
        mean = 0.5 if problem.is_duel else self._leader_mean()
        enough = _NEAR * (sqrt(mean * (1 - mean)) if problem.scale.bounded else 1.0)
        if enough <= problem.epsilon or not self._would_settle(enough):
            return None
        too_little = max(problem.epsilon, enough * 1e-6)
        for _ in range(_HALVINGS):
            middle = sqrt(too_little * enough)
            too_little, enough = (
                (too_little, middle) if self._would_settle(middle) else (middle, enough)
            )
        gaps = self._rivals.gaps[self._unsettled]
        close = self._unsettled[gaps <= max(enough, gaps.min())]
        lines = (self._line(k) for k in close[:MOST_LISTED].tolist())
        return NearTie(
            epsilon=_rounded_up(enough * problem.scale.unit),
            rivals=[name_seat(self._ledger, *line).label for line in lines],
        )

    def _would_settle(self, epsilon: float) -> bool:
        return self._judge.passes(self._leader, replace(self._judge.problem, epsilon=epsilon))

    def _leader_mean(self) -> float:
        tally = self._judge.tallies[self._leader]
        return min(max(tally.total / max(tally.samples, 1), 0.0), 1.0)

    def _cell(self, k: int) -> CellName:
        return name_cell(self._ledger, (self._rivals.i.item(k), self._rivals.j.item(k)))

    def _line(self, k: int) -> tuple[int, int]:
        i, j = self._rivals.i.item(k), self._rivals.j.item(k)
        return (1, j) if i == self._leader[0] else (0, i)


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    decimals = 1 - floor(log10(value))
    return round(floor(value * 10.0**decimals + 1) / 10.0**decimals, decimals)
