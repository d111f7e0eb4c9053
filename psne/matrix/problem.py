"""The mathematics of an experiment, without its labels."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .arrays import Ints

KindName = Literal["duel", "game", "arms"]
Claim = Literal["long-run", "these-items", "new-items"]
Unit = Literal["vote", "rater"]
GoalName = Literal["winner", "ranking", "equilibrium"]
Cell = tuple[int, int]

# Acts as the budget where none is set, and keeps every count inside 64 bits.
MOST_SAMPLES = 10**18
MOST_SAMPLES_IN_A_QUERY = 10**15


@dataclass(frozen=True, slots=True)
class Scale:
    """Maps outcomes to the engine's unit: values in [0, 1], or noise that is 1-sub-Gaussian.

    The engine always seeks high values, so `unit` is negative where lower is better.
    """

    bounded: bool = True
    origin: float = 0.0
    unit: float = 1.0

    def to_unit(self, value: float) -> float:
        return (value - self.origin) / self.unit

    def from_unit(self, value: float) -> float:
        return self.origin + value * self.unit

    @property
    def size(self) -> float:
        """What a difference of 1 in the engine's unit comes to."""
        return abs(self.unit)

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest value of a range."""
        first, last = self.origin, self.from_unit(1)
        return min(first, last), max(first, last)

    @property
    def sigma(self) -> float:
        """The sub-Gaussian scale of the noise in the engine's unit (Hoeffding's lemma)."""
        return 0.5 if self.bounded else 1.0


@dataclass(frozen=True, slots=True)
class History:
    """How the options have changed: the size at first, and the size with all that there were."""

    first_rows: int
    first_columns: int
    rows: int
    columns: int
    has_retired: bool


@dataclass(frozen=True, slots=True)
class Problem:
    """A matrix of unknown means, where rows maximise and columns minimise.

    A duel is the square matrix of mean scores, whose winner w is the cell (w, w). Arms are
    one column. `epsilon` is in the engine's unit. A goal may name the `tilts` that its bets favour.
    """

    kind: KindName
    rows: int
    columns: int
    scale: Scale = Scale()
    delta: float = 0.05
    epsilon: float = 0.0
    budget: int | None = None
    history: History | None = None
    by_period: bool = False
    min_periods: int = 1
    claim: Claim = "long-run"
    has_panel: bool = False
    goal: GoalName = "winner"
    top: int | None = None
    tilts: tuple[float, float] | None = None
    unit: Unit = "vote"
    is_cumulative: bool = False
    matures_after: int = 0
    has_own_split: bool = False
    # The permanent index of the arm that the others are measured against.
    control: int | None = None

    @property
    def is_duel(self) -> bool:
        return self.kind == "duel"

    @property
    def unknown_cells(self) -> int:
        """A duel knows its diagonal, and pools (i, j) with (j, i)."""
        return self.rows * (self.rows - 1) // 2 if self.is_duel else self.rows * self.columns


State = Literal["running", "identified", "no_solution", "budget_exhausted"]
Places = tuple[tuple[int, ...], ...]
Weights = tuple[tuple[int, float], ...]


@dataclass(frozen=True, slots=True)
class Mix:
    """Against any column the `rows` get at least `low`, and no row gets over `high`.

    A duel's `columns` are its `rows`.
    """

    rows: Weights
    columns: Weights
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class Verdict:
    """How an experiment ended. For `budget_exhausted`, `cell` is only a guess.

    A ranking has `places` and an equilibrium a `mix`. Their `cell` is the one option or cell that
    stands first or alone, if there is one.
    """

    state: Literal["identified", "no_solution", "budget_exhausted"]
    cell: Cell | None = None
    places: Places | None = None
    mix: Mix | None = None
    out_of_items: bool = False


def cells_at(problem: Problem, numbers: Ints) -> list[Cell]:
    """The unknown cells are numbered in row order. A duel has only those with i < j."""
    if problem.is_duel:
        rows = np.arange(problem.rows)
        row_starts = rows * (2 * problem.rows - rows - 1) // 2
        i = np.searchsorted(row_starts, numbers, side="right") - 1
        j = numbers - row_starts[i] + i + 1
    else:
        i, j = np.divmod(numbers, problem.columns)
    return cells_of(i, j)


def cells_of(rows: Ints, columns: Ints) -> list[Cell]:
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
