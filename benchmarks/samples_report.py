"""The tables and the plot of the benchmark of samples."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .shared import print_header, print_row
from .trials import Measured

BASELINES = ("uniform", "lucb-g")
_STYLES = {
    "auto": ("auto", "#0072B2", "o"),
    "lucb-g": ("lucb-g", "#CC79A7", "v"),
    "uniform": ("even sampling", "#B88000", "X"),
}


class Row(NamedTuple):
    name: str
    kind: str
    held_out: bool
    floor: float | None
    measured: dict[str, list[Measured]]
    told: float | None

    @property
    def has_many_trials(self) -> bool:
        return len(self.measured["auto"]) >= 200

    def excess(self) -> tuple[float, float, float]:
        """`auto`'s mean, split into the stopping rule, finding the leader, and the rest."""
        assert self.floor
        assert self.told
        rule = self.told / self.floor
        finding = np.mean([trial.astray for trial in self.measured["auto"]]) / self.floor
        return rule, finding, self.ratios("auto").mean() - rule - finding

    def ratios(self, algorithm: str) -> np.ndarray:
        """Plain samples, where there is no floor."""
        return np.array([trial.samples for trial in self.measured[algorithm]]) / (self.floor or 1)

    def all_ended(self, algorithm: str) -> bool:
        return all(trial.ended for trial in self.measured[algorithm])

    def mean(self, algorithm: str) -> str:
        return ("" if self.all_ended(algorithm) else "> ") + _short(self.ratios(algorithm).mean())


def print_tables(rows: list[Row]) -> None:
    solved = [row for row in rows if row.floor]
    for title, chosen in (
        ("Used in tuning", [row for row in solved if not row.held_out]),
        ("Held out", [row for row in solved if row.held_out]),
        ("No solution, in samples", [row for row in rows if not row.floor]),
    ):
        print(f"\n{title}\n")
        print_header("instance", "floor", "auto", "99th percentile", "false", "even", "lucb-g")
        for row in chosen:
            trials = row.measured["auto"]
            print_row(
                row.name + " (held out)" * (row.held_out and not row.floor),
                f"{row.floor:,.0f}" if row.floor else "none",
                f"**{row.mean('auto')}**",
                _short(np.percentile(row.ratios("auto"), 99)),
                f"{sum(trial.is_false for trial in trials)} of {len(trials)}",
                *map(row.mean, BASELINES),
            )

    print("\nWhere the samples go, in floors, on the instances with 200 trials\n")
    print_header("instances", "stopping rule", "finding", "certifying")
    for kind in ("duel", "game"):
        parts = [row.excess() for row in solved if row.kind == kind and row.has_many_trials]
        print_row(f"{len(parts)} {kind}s", *(f"{part:.2f}" for part in np.mean(parts, axis=0)))

    coverage = list(map(_coverage, solved))
    widths = [high / low for row in solved for low, _, high in _forecasts(row)]
    print(f"\nForecast: in the range {np.mean(coverage):.0%} of the time", end=" ")
    print(f"({min(coverage):.0%} to {max(coverage):.0%} by instance),")
    print(f"and its high end is {np.median(widths):.0f} times its low end, at the median.")
    for algorithm in BASELINES:
        trials = [trial for row in rows for trial in row.measured[algorithm]]
        print(f"{algorithm}: {sum(trial.is_false for trial in trials)} false of {len(trials)}")


def draw(rows: list[Row], path: Path) -> None:
    rows = sorted((row for row in rows if row.floor), key=lambda row: -(row.floor or 0))
    figure = Figure((8, 6), dpi=110, layout="constrained")
    axes = figure.subplots()
    for algorithm, (label, colour, marker) in _STYLES.items():
        means = [row.ratios(algorithm).mean() for row in rows]
        faces = [colour if row.all_ended(algorithm) else "none" for row in rows]
        axes.scatter(
            means, range(len(rows)), 45, faces, marker=marker, edgecolors=colour, label=label
        )
    axes.set_yticks(range(len(rows)), [row.name + " *" * row.held_out for row in rows])
    axes.set_xscale("log")
    axes.set_xticks(ticks := [1, 2, 3, 5, 10, 30, 100, 300, 1000], map(str, ticks))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("mean samples over the floor (hollow: some trials cut off; *: held out)")
    axes.grid(color="#e4e4e4")
    axes.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path)


def _forecasts(row: Row) -> list[tuple[int, int, int]]:
    return [forecast for trial in row.measured["auto"] for forecast in trial.forecasts]


def _coverage(row: Row) -> float:
    return float(np.mean([low <= truth <= high for low, truth, high in _forecasts(row)]))


def _short(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:,.0f}"
