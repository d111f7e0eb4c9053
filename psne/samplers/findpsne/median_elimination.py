"""Median Elimination (Even-Dar, Mannor and Mansour): an arm within ε of the best.

ε_1 ← ε / 4, δ_1 ← δ / 2
while more than one arm is left:
    sample each arm to accuracy ε_l / 2 at confidence δ_l / 3, and keep the better half
    ε_(l+1) ← ¾ ε_l, δ_(l+1) ← δ_l / 2
"""

from dataclasses import dataclass
from typing import Literal, Self

from ...matrix.arrays import Floats, Ints
from ..base import SavedInts
from .steps import Pulls, best_of, samples_for

_SHRINK = 3 / 4


@dataclass(slots=True)
class MedianElimination:
    """`accuracy` and `delta` are ε_l and δ_l, which sum to less than ε and δ."""

    arms: SavedInts
    accuracy: float
    delta: float
    phase: Literal["median_elimination"] = "median_elimination"

    @classmethod
    def start(cls, arms: Ints, accuracy: float, delta: float) -> Self:
        return cls(arms, accuracy * (1 - _SHRINK), delta / 2)

    @property
    def result(self) -> int | None:
        return self.arms.item() if len(self.arms) == 1 else None

    def next_pulls(self) -> Pulls:
        return Pulls(self.arms, samples_for(self.accuracy / 2, self.delta / 3))

    def take(self, rewards: Floats) -> None:
        self.arms = best_of(self.arms, rewards, len(self.arms) // 2)
        self.accuracy *= _SHRINK
        self.delta /= 2
