"""FindPSNE: nominate a cell, which is the PSNE with chance 1 − δ if Δ ≤ Δ_g.

    X ← the rows, Y ← the columns
    while max(|X|, |Y|) > 2:
        if |X| ≥ |Y|:
            score each column of Y by CMidVal over X                      (Scoring)
            sample the column with the lowest score, keep X's better half (Halving)
        else: the same, with rows and columns exchanged
    sample X × Y and return its PSNE                                      (Final)

|X| and |Y| count the lines that pad to a power of two. Those always lose, so the first halving
drops them all, and they are never listed.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator

from ...matrix.arrays import Floats, Ints
from ...matrix.problem import Cell
from ..base import SavedInts
from .midval import MidVal
from .steps import COLUMNS, ROWS, Line, Step, Terms, best_of, padded

_ACCURACY_DIVISOR = 9
_HALVING_FACTOR = 162
_FINAL_FACTOR = 50
_FINAL_SIZE = 2


@dataclass(slots=True)
class Scoring:
    """`midval` runs on the first line that has no score yet."""

    arms_axis: int
    midval: MidVal
    scores: list[float]
    phase: Literal["scoring"] = "scoring"


@dataclass(slots=True)
class Halving:
    line: Line
    phase: Literal["halving"] = "halving"


@dataclass(slots=True)
class Final:
    phase: Literal["final"] = "final"


@dataclass(frozen=True, slots=True)
class Nomination:
    """`cell` is None if the last sub-matrix showed no saddle."""

    cell: Cell | None


Phase = Annotated[Scoring | Halving | Final, Discriminator("phase")]


@dataclass(slots=True)
class Find:
    """`kept` is [X, Y]."""

    kept: list[SavedInts]
    phase: Phase

    @classmethod
    def start(cls, terms: Terms) -> Self:
        kept = [np.arange(terms.problem.rows), np.arange(terms.problem.columns)]
        return cls(kept, _iteration(terms, kept))

    def next_step(self, terms: Terms, rng: np.random.Generator) -> Step:
        match self.phase:
            case Scoring(axis, midval) as scoring:
                arms, samples = midval.next_pulls(rng)
                return self._being_scored(scoring).step(self.kept[axis][arms], samples)
            case Halving(line):
                arms = self.kept[line.arms_axis]
                return line.step(arms, _halving_samples(terms, len(arms)))
            case Final():
                return Step(self.kept[ROWS][:, None], self.kept[COLUMNS], _final_samples(terms))

    def take(self, terms: Terms, means: Floats) -> Nomination | None:
        match self.phase:
            case Scoring() as scoring:
                self._score(terms, scoring, means)
            case Halving(line):
                arms = self.kept[line.arms_axis]
                half = padded(len(arms)) // 2
                self.kept[line.arms_axis] = best_of(arms, line.rewards(means), half)
                self.phase = _iteration(terms, self.kept)
            case Final():
                return Nomination(self._saddle(terms, means))
        return None

    def _score(self, terms: Terms, scoring: Scoring, means: Floats) -> None:
        scoring.midval.take(self._being_scored(scoring).rewards(means))
        if (score := scoring.midval.result) is None:
            return
        scoring.scores.append(score)
        lines = self.kept[1 - scoring.arms_axis]
        if len(scoring.scores) < len(lines):
            scoring.midval = _midval(terms, scoring.midval.arms)
        else:
            self.phase = Halving(Line(scoring.arms_axis, int(lines[np.argmin(scoring.scores)])))

    def _being_scored(self, scoring: Scoring) -> Line:
        return Line(scoring.arms_axis, self.kept[1 - scoring.arms_axis].item(len(scoring.scores)))

    def _saddle(self, terms: Terms, means: Floats) -> Cell | None:
        rows, columns = self.kept
        matrix = means.reshape(len(rows), len(columns))
        saddles = (matrix == matrix.max(axis=0)) & (matrix == matrix.min(axis=1, keepdims=True))
        if terms.problem.is_duel:
            saddles &= rows[:, None] == columns
        return next(((rows.item(i), columns.item(j)) for i, j in np.argwhere(saddles)), None)


def most_samples(terms: Terms) -> int:
    sizes, total = [terms.problem.rows, terms.problem.columns], 0
    while (axis := _axis_to_halve(*sizes)) is not None:
        arms, lines = sizes[axis], sizes[1 - axis]
        if lines > 1:
            total += lines * _midval(terms, arms).most_samples
        total += arms * _halving_samples(terms, arms)
        sizes[axis] = padded(arms) // 2
    return total + math.prod(sizes) * _final_samples(terms)


def _iteration(terms: Terms, kept: list[Ints]) -> Phase:
    """The first phase of a turn of the loop. A lone line needs no score to be chosen."""
    axis = _axis_to_halve(*map(len, kept))
    if axis is None:
        return Final()
    if len(kept[1 - axis]) == 1:
        return Halving(Line(axis, kept[1 - axis].item()))
    return Scoring(axis, _midval(terms, len(kept[axis])), [])


def _axis_to_halve(rows: int, columns: int) -> int | None:
    if max(rows, columns) <= _FINAL_SIZE:
        return None
    return ROWS if padded(rows) >= padded(columns) else COLUMNS


def _midval(terms: Terms, arms: int) -> MidVal:
    """ε = √(|X| / H*) / 9, at confidence δ / 2n²m²."""
    cells = terms.problem.rows * terms.problem.columns
    accuracy = math.sqrt(padded(arms) / terms.hardness) / _ACCURACY_DIVISOR
    return MidVal(arms, accuracy, terms.delta / (2 * cells**2))


def _halving_samples(terms: Terms, arms: int) -> int:
    """H* / |X| · 162 log(4n²m² / δ)"""
    cells = terms.problem.rows * terms.problem.columns
    confidence = math.log(4 * cells**2 / terms.delta)
    return math.ceil(terms.hardness / padded(arms) * _HALVING_FACTOR * confidence)


def _final_samples(terms: Terms) -> int:
    """H* / 2 · 50 log(16 / δ)"""
    return math.ceil(terms.hardness / _FINAL_SIZE * _FINAL_FACTOR * math.log(16 / terms.delta))
