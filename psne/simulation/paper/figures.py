"""The paper's figures: which algorithms meet which instances, and the results reported."""

from dataclasses import dataclass
from typing import NamedTuple

from ..instance import hardness

# The budgets, in units of H1.
MULTIPLES = (1, 2, 3, 5, 10, 20, 50)

ALGORITHMS = ("auto", "midsearch", "tsallis-inf", "exp3-ix", "lucb-g", "uniform")
_STRONGEST = ALGORITHMS[:3]


class Panel(NamedTuple):
    """The instance A_hard(`least_gap`, `gap`) with `size` rows and columns."""

    size: int
    least_gap: float = 0.05
    gap: float = 0.1

    @property
    def budgets(self) -> list[int]:
        return [round(multiple * hardness(*self)) for multiple in MULTIPLES]


class Series(NamedTuple):
    """One curve. Figures that show the same curve share its trials."""

    algorithm: str
    panel: Panel


@dataclass(frozen=True, slots=True)
class Figure:
    """`grid` holds the panels, row by row."""

    name: str
    title: str
    algorithms: tuple[str, ...]
    grid: list[list[Panel]]

    @property
    def series(self) -> list[Series]:
        panels = [panel for row in self.grid for panel in row]
        return [Series(algorithm, panel) for panel in panels for algorithm in self.algorithms]


def _sweep(name: str, title: str, gaps: list[tuple[float, float]]) -> Figure:
    grid = [[Panel(size, *pair) for pair in gaps] for size in (128, 256, 512)]
    return Figure(name, title, _STRONGEST, grid)


# The paper's text gives the sizes 32, 128 and 1024, the sweeps' sizes, the gaps that stay fixed,
# and both ends of Δmin at d = 1024. The other values are our choice.
FIGURES = {
    figure.name: figure
    for figure in (
        Figure(
            "size",
            "Growing d",
            ALGORITHMS,
            [[Panel(16), Panel(32)], [Panel(64), Panel(128)]],
        ),
        Figure(
            "d1024",
            "Shrinking Δmin at d = 1024",
            _STRONGEST,
            [[Panel(1024, 0.1), Panel(1024, 0.05)], [Panel(1024, 0.025), Panel(1024, 0.0125)]],
        ),
        _sweep("least-gap", "Shrinking Δmin", [(0.05, 0.1), (0.025, 0.1), (0.0125, 0.1)]),
        _sweep("gap", "Shrinking β", [(0.01, 0.15), (0.01, 0.1), (0.01, 0.05)]),
        _sweep("both-gaps", "Shrinking Δmin and β", [(0.0375, 0.15), (0.025, 0.1), (0.0125, 0.05)]),
    )
}


class Reported(NamedTuple):
    """`rates` is the share of trials correct, by multiple of H1."""

    trials: int
    rates: dict[int, float]


def _curve(trials: int, *rates: float) -> Reported:
    return Reported(trials, dict(zip(MULTIPLES, rates, strict=True)))


# The results that ours are compared with.
REPORTED = {
    # From the paper's text.
    Series("exp3-ix", Panel(32)): Reported(300, {50: 282 / 300}),
    Series("lucb-g", Panel(32)): Reported(300, {50: 121 / 300}),
    Series("uniform", Panel(32)): Reported(300, {50: 99 / 300}),
    Series("exp3-ix", Panel(128)): Reported(300, {50: 150 / 300}),
    # From our runs of the authors' public code.
    Series("midsearch", Panel(32)): _curve(300, 0.30, 0.60, 0.69, 0.81, 0.99, 1, 1),
    Series("midsearch", Panel(128)): _curve(300, 0.50, 0.92, 0.98, 0.98, 1, 1, 1),
    Series("midsearch", Panel(1024, 0.0125)): _curve(40, 0.57, 0.72, 0.93, 0.95, 1, 1, 1),
}
