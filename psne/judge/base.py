"""The contract of a judge, which weighs the evidence for and against each candidate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from math import log
from typing import NamedTuple

from ..matrix.arrays import Flags, Floats, Ints
from ..matrix.problem import Cell, Problem, Verdict
from ..matrix.tallies import Block, Tallies, Tally
from .estimates import Estimates, estimate


class Thresholds(NamedTuple):
    """Log e-values. `passing[r - 1]` is what a candidate needs against any r rivals, pooled.

    `refuting` rules a duel's option out, or bounds one cell of a game on one side.
    """

    passing: tuple[float, ...]
    refuting: float


# A design's way of spending δ.
ThresholdsFor = Callable[[Problem], Thresholds]


class Rivals(NamedTuple):
    """A candidate's comparisons, one for each rival: a column's first, then a row's.

    `block` holds the cells (`i`, `j`) that measure them. `gaps` is the candidate's observed
    advantage without ε, and `evidence` the log e-value that its advantage exceeds −ε.
    `centre` is the candidate's own cell, which a duel does not have.
    """

    i: Ints
    j: Ints
    block: Block
    gaps: Floats
    evidence: Floats
    centre: Tally | None = None


class Judge(ABC):
    """A judge keeps its results, so a call weighs only what has changed since the last one.

    Evidence is *guarded* when every outstanding sample is counted at its worst.
    """

    # If set, a mean can become known exactly, as once a pair has met every one of a set of items.
    can_be_exact = False

    def __init__(self, tallies: Tallies, thresholds_for: ThresholdsFor) -> None:
        self._tallies = tallies
        self.problem = tallies.problem
        self._thresholds_for = thresholds_for
        self.thresholds = thresholds_for(self.problem)
        self._revision = 0
        self._provisional: list[Verdict] = []

    @property
    def tallies(self) -> Tallies:
        return self._tallies

    def provisional(self) -> Verdict | None:
        """What the answered samples say, ignoring those outstanding. It is not certified."""
        self._refresh()
        return self._provisional[0] if self._provisional else None

    def verdict(self) -> Verdict | None:
        """The verdict that holds even if every outstanding sample comes back at its worst."""
        self._refresh()
        for verdict in self._provisional:
            if not self.tallies.outstanding or self._holds_guarded(verdict):
                return verdict
        return None

    @property
    def interval_threshold(self) -> float:
        """An interval ever misses with a chance of at most δ, and clears 0 as its pair settles."""
        return max(self.thresholds.passing[0], log(2 / self.problem.delta))

    def estimate(self, block: Block, *, guarded: bool = True) -> Estimates:
        return estimate(self.problem, block, self.interval_threshold, guarded=guarded)

    def estimate_at(
        self, cells: Sequence[Cell], block: Block, *, guarded: bool = True
    ) -> Estimates:
        """`block` holds every sample of these cells, of which a judge may count only some."""
        return self.estimate(block, guarded=guarded)

    def _refresh(self) -> None:
        if self._revision != self.tallies.revision:
            self._absorb(self.tallies.answered_since(self._revision))
            self._revision = self.tallies.revision
            winners = (cell for cell in self._candidates() if self.passes(cell, self.problem))
            self._provisional = [Verdict("identified", cell) for cell in winners]
            if self.has_no_solution(guarded=False):
                self._provisional.append(Verdict("no_solution"))

    def _holds_guarded(self, verdict: Verdict) -> bool:
        if verdict.cell is None:
            return self.has_no_solution(guarded=True)
        return self.passes(verdict.cell, self.problem, guarded=True)

    @abstractmethod
    def passes(self, cell: Cell, problem: Problem, *, guarded: bool = False) -> bool:
        """Whether the tallies certify `cell` for `problem`, which may differ from ours in ε."""

    @abstractmethod
    def rivals(self, cell: Cell) -> Rivals:
        """How `cell` stands against each of its rivals."""

    @abstractmethod
    def advantages(self, cell: Cell, rivals: Rivals, which: Ints) -> Estimates:
        """A cell's advantage over some rivals: a duel's mean score, or else a difference of means.

        Outstanding samples are left out.
        """

    @abstractmethod
    def ruled_out(self, *, guarded: bool = False) -> tuple[Flags, Flags]:
        """The rows and the columns that hold no solution. In a duel both are its options."""

    @abstractmethod
    def witness(self, axis: int, index: int) -> Cell:
        """The cell that speaks most strongly against a row (axis 0) or a column (axis 1)."""

    @abstractmethod
    def cause(self, axis: int, index: int, solution: Cell | None) -> Cell:
        """The cell to name for a line that is ruled out, perhaps by the only `solution`."""

    @abstractmethod
    def _absorb(self, slots: Ints) -> None:
        """Take in the cells whose answers changed."""

    @abstractmethod
    def _candidates(self) -> Iterable[Cell]:
        """Every cell that may pass, in order."""

    @abstractmethod
    def has_no_solution(self, *, guarded: bool) -> bool: ...
