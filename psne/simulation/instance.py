"""A problem whose means are known, so that it can be sampled and a verdict checked."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, Unpack

import numpy as np

from ..goals.ranking.places import Certified, certified_places, holds
from ..matrix.arrays import Floats
from ..matrix.problem import Cell, KindName, Mix, Places, Verdict
from ..matrix.tallies import Tally
from ..models.ask_tell import OutcomeFields
from ..models.kinds import KINDS
from ..models.settings import Settings, Tuning

# A smaller difference is rounding in a file, and would take over 1e18 samples to find.
RESOLUTION = 1e-9


@dataclass(frozen=True, eq=False)
class Instance:
    """Samples are 0 or 1, or Gaussian if `sigma` is set. A duel's may also be ties."""

    name: str
    kind: KindName
    means: Floats
    row_labels: list[str]
    column_labels: list[str]
    tie_rates: Floats | None = None
    sigma: float | None = None

    def shuffled(self, rng: np.random.Generator) -> Self:
        """The same instance in a random order, so that no sampler gains from the file's."""
        rows = rng.permutation(len(self.row_labels))
        columns = rows if self.kind == "duel" else rng.permutation(len(self.column_labels))
        order = np.ix_(rows, columns)
        return replace(
            self,
            means=self.means[order],
            row_labels=[self.row_labels[i] for i in rows],
            column_labels=[self.column_labels[j] for j in columns],
            tie_rates=None if self.tie_rates is None else self.tie_rates[order],
        )

    def layout(self) -> dict[str, Any]:
        """The labels and the outcome's scale, as an experiment of this kind takes them."""
        outcome = {} if self.sigma is None else {"outcome": {"sigma": self.sigma}}
        labels = self.row_labels, self.column_labels
        return {**dict(zip(KINDS[self.kind].label_fields, labels, strict=False)), **outcome}

    def settings(self, **tuning: Unpack[Tuning]) -> Settings:
        return Settings.parse({"name": "simulated", "kind": self.kind, **self.layout(), **tuning})

    def draw(self, cell: Cell, samples: int, rng: np.random.Generator) -> Tally:
        """Samples of one cell in the engine's unit, at a cost that does not grow with them."""
        mean = self.means.item(cell)
        if self.sigma is not None:
            return Tally(samples, rng.normal(samples * mean / self.sigma, math.sqrt(samples)))
        tie_rate = 0.0 if self.tie_rates is None else self.tie_rates.item(cell)
        ties = int(rng.binomial(samples, tie_rate)) if tie_rate else 0
        wins = int(rng.binomial(samples - ties, decisive_share(mean, tie_rate)))
        return Tally.of_duels(wins, ties, samples - ties - wins)

    def outcome(self, cell: Cell, samples: int, rng: np.random.Generator) -> OutcomeFields:
        """A draw as a rater would report it."""
        tally = self.draw(cell, samples, rng)
        if self.kind == "duel":
            wins, ties, losses = tally.duels()
            if samples == 1:
                return {"winner": "left" if wins else "tie" if ties else "right"}
            return {"left_wins": wins, "right_wins": losses, "ties": ties}
        total = tally.total * (self.sigma or 1.0)
        return {"value": total} if samples == 1 else {"count": samples, "sum": total}

    def lead(self, cell: Cell) -> float:
        """How far a cell is ahead of its closest rival; negative if it is behind."""
        i, j = cell
        in_row = np.delete(self.means[i], j)
        if self.kind == "duel":
            return float(in_row.min() - 0.5)
        value = self.means[i, j]
        in_column = np.delete(self.means[:, j], i)
        return float(np.concatenate([in_row - value, value - in_column]).min())

    def solution(self) -> Cell | None:
        """The cell that is strictly ahead of every rival."""
        i = int(self._worst_in_rows().argmax())
        cell = (i, i if self.kind == "duel" else int(self.means[i].argmin()))
        return cell if self.lead(cell) > RESOLUTION * self._unit else None

    def contradicts(self, verdict: Verdict, epsilon: float = 0.0) -> bool:
        """Whether a verdict is false. A guess at the end of the budget claims nothing."""
        if verdict.places:
            return not self._has_places(verdict.places, epsilon)
        if verdict.mix:
            return self.exploitability(verdict.mix) > epsilon
        if verdict.state == "identified":
            assert verdict.cell is not None
            return self.lead(verdict.cell) <= -epsilon
        if verdict.state == "no_solution":
            margin = self._margin_of_no_solution()
            return margin < 0 if self.kind == "duel" else margin <= 0
        return False

    def exploitability(self, mix: Mix) -> float:
        """What the best replies gain against a mix. In a duel, that of one side."""
        low = sum(weight * self.means[i] for i, weight in mix.rows)
        high = sum(weight * self.means[:, j] for j, weight in mix.columns)
        return float((0.5 if self.kind == "duel" else np.max(high)) - np.min(low))

    def _has_places(self, places: Places, epsilon: float) -> bool:
        ahead = self.means > 0.5 - epsilon
        return holds(places, Certified(ahead, ahead, self.means > 0.5))

    def can_be_ranked(self, top: int | None, epsilon: float) -> bool:
        """False when a place hangs on an exact tie."""
        size, ahead = len(self.means), self.means > 0.5 - epsilon + RESOLUTION
        np.fill_diagonal(ahead, False)
        wanted, certified = min(top or size, size), Certified(ahead, ahead, self.means > 0.5)
        return sum(map(len, certified_places(certified, wanted, np.arange(size)))) >= wanted

    def can_be_settled(self, epsilon: float = 0.0) -> bool:
        """False when the verdict hangs on an exact tie, which no number of samples can show."""
        resolution = RESOLUTION * self._unit
        # With neither a solution nor a margin against one, some cell is level with its rivals.
        return (
            epsilon > resolution
            or self.solution() is not None
            or self._margin_of_no_solution() > resolution
        )

    @property
    def _unit(self) -> float:
        return self.sigma or 1.0

    def _worst_in_rows(self) -> Floats:
        rivals = ~np.eye(len(self.means), dtype=bool) if self.kind == "duel" else np.True_
        worst: Floats = self.means.min(axis=1, where=rivals, initial=np.inf)
        return worst

    def _margin_of_no_solution(self) -> float:
        ceiling = 0.5 if self.kind == "duel" else self.means.max(axis=0).min()
        return float(ceiling - self._worst_in_rows().max())


def decisive_share(mean: float, tie_rate: float) -> float:
    """The chance of a win, given that the sample is no tie."""
    if tie_rate >= 1:
        return 0.5
    return min(max((mean - tie_rate / 2) / (1 - tie_rate), 0.0), 1.0)


def hard_instance(
    size: int, least_gap: float = 0.05, gap: float = 0.1, kind: KindName = "game"
) -> Instance:
    """The paper's A_hard(Δmin, β), on which learners that play each other are misled.

    Its solution is (0, 0). Row 1 loses narrowly to row 0 and wins everything else outright, so it
    looks the best.
    """
    means = 0.5 * np.eye(size) + np.triu(np.ones((size, size)), 1)
    means[0, 1:], means[1:, 0] = 0.5 + gap, 0.5 - gap
    means[0, 1], means[1, 0] = 0.5 + least_gap, 0.5 - least_gap
    labels = [str(k) for k in range(size)]
    return Instance(f"A_hard({least_gap:g}, {gap:g}) d={size}", kind, means, labels, labels)


def hardness(size: int, least_gap: float = 0.05, gap: float = 0.1) -> float:
    """H1 as the paper's experiments define it, which is the unit of their budgets."""
    return (size - 2) / gap**2 + 1 / least_gap**2
