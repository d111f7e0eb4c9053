"""Finds, from the tallies of one moment, the mixes to sample for and any that are certified."""

from functools import cached_property
from itertools import product

import numpy as np

from ...matrix.arrays import Floats
from ...matrix.tallies import Tallies
from .bounds import Side
from .mixes import Choice, candidates, cheapest, means_of

_MOST_TRIED = 3
# Exact bounds are slow, so they are tried only if normal curves with this share of the threshold
# would be enough.
_HOPE = 0.7


class MixSearch:
    def __init__(self, tallies: Tallies) -> None:
        self.revision, self._epsilon = tallies.revision, tallies.problem.epsilon
        self.sides = Side.both(tallies)

    @cached_property
    def _found(self) -> list[list[Floats]]:
        return [candidates(side) for side in self.sides]

    @cached_property
    def choice(self) -> Choice:
        return cheapest(self.sides, self._found)

    @cached_property
    def certified(self) -> list[Floats] | None:
        """The certified mixes that use the fewest rows and columns, if any are certified."""
        if sum(map(_narrowest, self.sides)) > self._epsilon:
            return None
        hopes = [_hopes(side, mixes) for side, mixes in zip(self.sides, self._found, strict=True)]
        spare = self._spare([max(each) for each in hopes])
        tried = []
        for side, mixes, hope in zip(self.sides, self._found, map(np.array, hopes), strict=True):
            # The first is the safest single row.
            likely = sorted({0, *np.argsort(-hope, kind="stable")[:_MOST_TRIED].tolist()})
            hopeful = (mixes[k] for k in likely if hope[k] >= hope.max() - spare)
            tried.append([(mix, side.least(mix)) for mix in hopeful])
        passing = [
            [mix for mix, _ in each]
            for each in product(*tried)
            if self._spare([low for _, low in each]) >= 0
        ]
        return min(passing, key=lambda mixes: sum(map(np.count_nonzero, mixes)), default=None)

    def _spare(self, lows: list[float]) -> float:
        """Gives the unused part of ε. For exact mixes, the lower bounds would average ½."""
        return self._epsilon + sum(lows) - len(lows) / 2


def _narrowest(side: Side) -> float:
    """Estimates the least margin of error that any mix needs, without a linear program."""
    if side.is_known.any():
        return 0.0
    precision = (side.cells.samples / side.variances()).sum(axis=0).max()
    return float(np.sqrt(2 * _HOPE * side.threshold(1) / max(precision, 1e-9)))


def _hopes(side: Side, mixes: list[Floats]) -> list[float]:
    """Estimates each mix's lower bound quickly, erring on the high side."""
    means, spread = means_of(side), side.variances() / np.maximum(side.cells.samples, 1)
    nats = (_HOPE * side.threshold(int(np.count_nonzero(mix))) for mix in mixes)
    return [
        float((mix @ means - np.sqrt(2 * each * mix**2 @ spread)).min())
        for mix, each in zip(mixes, nats, strict=True)
    ]
