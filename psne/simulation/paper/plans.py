"""How many trials each curve gets, and in which order they run."""

from collections.abc import Callable, Collection, Iterable

from .figures import REPORTED, Figure, Series
from .trials import Task

Plan = Callable[[Figure, Series], int]

PAPERS_TRIALS = 300

# By the size d, as the cost of a trial grows with it.
_SHORT = {
    ("size", "auto"): {16: 25, 64: 25},
    ("size", "midsearch"): {16: 100, 64: 50},
    ("size", "tsallis-inf"): {16: 300, 32: 300, 64: 100, 128: 100},
    ("size", "exp3-ix"): {16: 300, 64: 100},
    ("size", "lucb-g"): {16: 100, 64: 30, 128: 10},
    ("size", "uniform"): {16: 100, 64: 30, 128: 10},
    ("d1024", "auto"): {1024: 5},
    ("d1024", "midsearch"): {1024: 5},
    ("d1024", "tsallis-inf"): {1024: 12},
}
_AUTO_BESIDE_A_REPORT = {32: 150, 128: 60, 1024: 15}
_SHORT_SWEEP = {128: 10, 256: 5, 512: 4}
_SHORT_SWEEP_OF_AUTO = {128: 5, 256: 4, 512: 3}


def full(figure: Figure, series: Series) -> int:
    return PAPERS_TRIALS


def short(figure: Figure, series: Series) -> int:
    """The plan behind the docs. A curve with a reported result gets as many trials as that had."""
    if series in REPORTED:
        return REPORTED[series].trials
    if series.algorithm == "auto" and series._replace(algorithm="midsearch") in REPORTED:
        return _AUTO_BESIDE_A_REPORT[series.panel.size]
    sweep = _SHORT_SWEEP_OF_AUTO if series.algorithm == "auto" else _SHORT_SWEEP
    return _SHORT.get((figure.name, series.algorithm), sweep)[series.panel.size]


def quick(figure: Figure, series: Series) -> int:
    if series.panel.size > 128:
        return 0
    return 5 if figure.name == "size" else 2


def tasks(
    plan: Plan, figures: Iterable[Figure], algorithms: Collection[str], trials: int | None = None
) -> list[Task]:
    """`trials` replaces the plan's count for each curve that the plan includes.

    Every curve's first trial comes first, and then the curves that have a reported result. The
    rest advance together, so an interruption leaves every figure with some trials.
    """
    counts: dict[Series, int] = {}
    for figure in figures:
        for series in figure.series:
            if series.algorithm in algorithms and (count := plan(figure, series)):
                counts[series] = max(counts.get(series, 0), count if trials is None else trials)

    def turn(task: Task) -> tuple[bool, bool, float]:
        return task.number > 0, task.series not in REPORTED, task.number / counts[task.series]

    return sorted((Task(s, k) for s, count in counts.items() for k in range(count)), key=turn)
