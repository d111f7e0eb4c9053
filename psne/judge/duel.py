"""Certifies a Condorcet winner, or that every option loses to another."""

from math import log
from typing import Protocol

import numpy as np

from ..matrix.arrays import Flags, Floats, Ints, grown
from ..matrix.problem import Cell, Problem
from ..matrix.tallies import Tallies
from .base import Judge, Rivals, ThresholdsFor
from .estimates import Estimates
from .evidence import Evidence, in_parts

# The mean score of two options that are equal.
EVEN = 0.5


class Scores(Protocol):
    """The evidence that some options' mean scores exceed a given one."""

    def log(self, null: float) -> Floats: ...

    def bound(self, threshold: float) -> Floats: ...


class DuelJudge(Judge):
    """An option wins when it passes every rival, each on the evidence of that pair alone.

    It is refuted when the mean of the e-values for "this rival beats it" is high enough.
    """

    def __init__(self, tallies: Tallies, thresholds_for: ThresholdsFor) -> None:
        super().__init__(tallies, thresholds_for)
        self.refuting_score = EVEN
        # Whether several rivals together can refute an option, or one pair must do so by itself.
        self.pools_rivals = True
        # By slot, for the pair's row and then its column: the log e-value that this side
        # beats the other, and that it does so within ε.
        self._beats = np.zeros((1, 2))
        self._holds = np.zeros((1, 2))
        self._rivals_passed = np.zeros(self.problem.rows, np.int64)
        self._clear_losses = np.zeros(self.problem.rows, np.int64)

    def scores(self, slots: Ints, mirrored: Flags, *, guarded: bool = False) -> Scores:
        """The evidence for each pair's row, or where `mirrored`, for its column."""
        block = self.tallies.block(slots).mirrored(mirrored)
        return Evidence.above(self.problem, block, guarded=guarded)

    def both_sides(self, slots: Ints, *, guarded: bool = False) -> Scores:
        """The evidence for each pair's row, and then for its column."""
        is_column = np.arange(2 * len(slots)) % 2 == 1
        return self.scores(np.repeat(slots, 2), is_column, guarded=guarded)

    def are_exact(self, slots: Ints) -> Flags:
        """Whether each pair's mean is known, as once it has met all of these items."""
        return np.zeros(len(slots), bool)

    def passes(self, cell: Cell, problem: Problem, *, guarded: bool = False) -> bool:
        slots, is_column = self.tallies.row(cell[0]), np.arange(problem.rows) < cell[0]
        scores = self.scores(slots, is_column, guarded=guarded)
        evidence = np.delete(scores.log(EVEN - problem.epsilon), cell[0])
        return bool(evidence.min() >= self._thresholds_for(problem).passing[0])

    def rivals(self, cell: Cell) -> Rivals:
        self._refresh()
        option = cell[0]
        others = np.flatnonzero(np.arange(self.problem.rows) != option)
        block = self.tallies.duels_of(option).pick(others)
        self._holds = grown(self._holds, self.tallies.size)
        evidence = self._holds[self.tallies.row(option)[others], (others < option).astype(int)]
        gaps = np.where(block.samples > 0, block.means - EVEN, 0.0)
        return Rivals(np.full_like(others, option), others, block, gaps, evidence)

    def advantages(self, cell: Cell, rivals: Rivals, which: Ints) -> Estimates:
        return self.estimate(rivals.block.pick(which), guarded=False)

    def ruled_out(self, *, guarded: bool = False) -> tuple[Flags, Flags]:
        self._refresh()
        refuted = self._refuted(guarded=guarded)
        return refuted, refuted

    def witness(self, axis: int, index: int) -> Cell:
        slots, is_column = self.tallies.row(index), np.arange(self.problem.rows) > index
        losses = self.scores(slots, is_column).log(self.refuting_score)
        losses[index] = -np.inf
        return int(losses.argmax()), index

    def cause(self, axis: int, index: int, solution: Cell | None) -> Cell:
        return (solution[0], index) if solution else self.witness(axis, index)

    def _absorb(self, slots: Ints) -> None:
        self._beats = grown(self._beats, self.tallies.size)
        self._holds = grown(self._holds, self.tallies.size)
        for part in in_parts(slots):
            self._weigh(part)

    def _weigh(self, slots: Ints) -> None:
        beats, holds = self._evidence(slots, guarded=False)
        sides = np.stack(self.tallies.cells(slots), axis=1)
        passing, refuting = self.thresholds.passing[0], self.thresholds.refuting
        newly_passed = (holds >= passing).astype(int) - (self._holds[slots] >= passing)
        newly_beaten = (beats >= refuting).astype(int) - (self._beats[slots] >= refuting)
        np.add.at(self._rivals_passed, sides, newly_passed)
        np.add.at(self._clear_losses, sides[:, ::-1], newly_beaten)
        self._beats[slots], self._holds[slots] = beats, holds

    def _evidence(self, slots: Ints, *, guarded: bool) -> tuple[Floats, Floats]:
        scores, null = self.both_sides(slots, guarded=guarded), EVEN - self.problem.epsilon
        beats = scores.log(self.refuting_score)
        holds = beats if null == self.refuting_score else scores.log(null)
        return beats.reshape(-1, 2), holds.reshape(-1, 2)

    def _candidates(self) -> list[Cell]:
        unbeaten = np.flatnonzero(self._rivals_passed == self.problem.rows - 1)
        return [(option, option) for option in unbeaten.tolist()]

    def has_no_solution(self, *, guarded: bool) -> bool:
        # A mean of e-values is high only if one of them is, which is far cheaper to rule out.
        return bool(self._clear_losses.all() and self._refuted(guarded=guarded).all())

    def _refuted(self, *, guarded: bool) -> Flags:
        slots = self.tallies.answered_since()
        beats = self._beats[slots]
        if guarded:
            awaited = self.tallies.awaited()
            beats[np.searchsorted(slots, awaited)] = self._evidence(awaited, guarded=True)[0]
        losers = np.stack(self.tallies.cells(slots)[::-1], axis=1)
        needed = self.thresholds.refuting + log(self.problem.rows - 1)
        # Pairs without an answer are left out, which can only lower the mean.
        shares = np.exp(np.minimum(beats - needed, 1.0))
        shares = shares if self.pools_rivals else np.floor(shares)
        return np.bincount(losers.ravel(), shares.ravel(), self.problem.rows) >= 1
