"""Success rates with their 95% Wilson intervals, and the table of them."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from scipy.stats import binomtest

from .figures import FIGURES, MULTIPLES, REPORTED, Series
from .trials import Result

_COLUMNS = (
    *("figure", "d", "delta_min", "beta", "algorithm", "multiple_of_h1", "budget"),
    *("trials", "correct", "rate", "wilson_low", "wilson_high", "reported_rate"),
)


@dataclass(frozen=True, slots=True)
class Point:
    trials: int
    correct: int

    @property
    def rate(self) -> float:
        return self.correct / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        low, high = binomtest(self.correct, self.trials).proportion_ci(0.95, method="wilson")
        return float(low), float(high)


# A point for each of the multiples of H1.
Curves = Mapping[Series, list[Point]]


def curves_of(results: Iterable[Result]) -> Curves:
    rows = defaultdict(list)
    for result in results:
        rows[result.task.series].append(result.correct)
    return {
        series: [Point(len(column), sum(column)) for column in zip(*trials, strict=True)]
        for series, trials in rows.items()
    }


def write_csv(curves: Curves, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for figure in FIGURES.values():
            for series in filter(curves.__contains__, figure.series):
                writer.writerows([figure.name, *row] for row in _rows(series, curves[series]))


def _rows(series: Series, points: list[Point]) -> Iterable[tuple[object, ...]]:
    algorithm, panel = series
    reported = REPORTED[series].rates if series in REPORTED else {}
    for multiple, budget, point in zip(MULTIPLES, panel.budgets, points, strict=True):
        rates = (point.rate, *point.interval, reported.get(multiple))
        shown = ("" if rate is None else f"{rate:.4f}" for rate in rates)
        yield (*panel, algorithm, multiple, budget, point.trials, point.correct, *shown)
