"""Verify's `Alg`: Exponential-Gap Elimination (Karnin, Koren and Somekh).

    for r = 1, 2, … while more than one arm is left:
        ε_r ← 2^−r, δ_r ← δ / 40r²
        reference ← MedianElimination(the arms left, ε_r, δ_r)
        sample each arm to accuracy ε_r at confidence δ_r                 (Comparing)
        drop the arms more than 2ε_r below the reference

docs/theory/findpsne.md derives c_1 from these constants, and from those of Median Elimination.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator

from ...matrix.arrays import Floats, Ints
from ..base import SavedInts
from .median_elimination import MedianElimination
from .steps import Pulls, samples_for

_RISK_DIVISOR = 40
_SAMPLES_FACTOR = 8.6e6  # c_1


@dataclass(slots=True)
class Comparing:
    reference: int
    phase: Literal["comparing"] = "comparing"


@dataclass(slots=True)
class BestArm:
    """It has ended when one of its `arms` is left. It needs at least two to start."""

    arms: SavedInts
    delta: float
    stage: int
    phase: Annotated[MedianElimination | Comparing, Discriminator("phase")]

    @classmethod
    def start(cls, arms: int, delta: float) -> Self:
        every_arm = np.arange(arms)
        return cls(every_arm, delta, 1, _find_reference(every_arm, 1, delta))

    def next_pulls(self) -> Pulls:
        if isinstance(self.phase, MedianElimination):
            return self.phase.next_pulls()
        return Pulls(self.arms, samples_for(_accuracy(self.stage), _risk(self.stage, self.delta)))

    def take(self, rewards: Floats) -> None:
        match self.phase:
            case MedianElimination() as search:
                search.take(rewards)
                if search.result is not None:
                    self.phase = Comparing(search.result)
            case Comparing(reference):
                bar = rewards[self.arms == reference].item() - 2 * _accuracy(self.stage)
                self.arms = self.arms[rewards >= bar]
                self.stage += 1
                self.phase = _find_reference(self.arms, self.stage, self.delta)


def enough_samples(hardness: float, delta: float) -> int:
    """c_1 · H · log(log H / δ), with log H held at e or above."""
    return math.ceil(_SAMPLES_FACTOR * hardness * math.log(max(math.log(hardness), math.e) / delta))


def _find_reference(arms: Ints, stage: int, delta: float) -> MedianElimination:
    return MedianElimination.start(arms, _accuracy(stage), _risk(stage, delta))


def _accuracy(stage: int) -> float:
    return 0.5**stage


def _risk(stage: int, delta: float) -> float:
    return delta / (_RISK_DIVISOR * stage**2)
