"""`psne reproduce`: rerun the paper's experiments, and draw their figures."""

import os
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from psne.errors import PsneError

from .terminal import progress_bar, say

if TYPE_CHECKING:
    from psne.simulation.paper.trials import Journal, Task

_EXTRAS = ("matplotlib", "numba")
_MOST_TRIALS = 10_000
_MOST_JOBS = 1024
_SECONDS_BETWEEN_LINES = 30
_INTERRUPTED = 130


def reproduce(
    quick: Annotated[
        bool, Option("--quick", help="Run a few small trials, in about a minute.")
    ] = False,
    short: Annotated[
        bool, Option("--short", help="Run the docs' trials, in about 35 minutes of one core.")
    ] = False,
    out: Annotated[
        Path, Option(file_okay=False, help="The folder for the trials, the table and the plots.")
    ] = Path("reproduction"),
    trials: Annotated[
        int | None,
        Option(min=0, max=_MOST_TRIALS, help="Trials per curve. By default 300; 0 only redraws."),
    ] = None,
    figure: Annotated[
        list[str] | None,
        Option(help="Run only this figure: size, d1024, least-gap, gap or both-gaps. Repeatable."),
    ] = None,
    algorithm: Annotated[
        list[str] | None, Option(help="Run only this algorithm. Repeatable.")
    ] = None,
    jobs: Annotated[
        int | None,
        Option(min=1, max=_MOST_JOBS, help="How many processes. By default one for each core."),
    ] = None,
) -> None:
    """Rerun the paper's experiments and plot them. Run it again to resume."""
    if quick and short:
        raise typer.BadParameter("give either --quick or --short, not both")
    # The trials already fill the cores, so NumPy's own threads would only get in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with _writing_to(out):
        _require_extras()
        from psne.simulation.paper import plans
        from psne.simulation.paper.figures import ALGORITHMS, FIGURES
        from psne.simulation.paper.trials import Journal

        plan = plans.quick if quick else plans.short if short else plans.full
        figures = [FIGURES[name] for name in _chosen("--figure", figure, FIGURES)]
        tasks = plans.tasks(plan, figures, _chosen("--algorithm", algorithm, ALGORITHMS), trials)
        if not tasks and trials != 0:
            raise typer.BadParameter(
                "that leaves no trial to run: the baselines are only in the figure size, "
                "and --quick leaves out d1024"
            )
        journal = Journal(out / "trials")
        try:
            _run(tasks, journal, jobs or _cores())
        except KeyboardInterrupt:
            say("Interrupted. The same command resumes from here.", stderr=True)
            _report(journal, out)
            raise typer.Exit(_INTERRUPTED) from None
        _report(journal, out)


def _require_extras() -> None:
    if missing := [name for name in _EXTRAS if find_spec(name) is None]:
        raise PsneError(
            f"psne reproduce needs {' and '.join(missing)}; "
            "in your clone of psne, run: pip install '.[reproduce]'"
        )


@contextmanager
def _writing_to(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PsneError(
            f"cannot use {error.filename or out}: {error.strerror or error}; "
            "put that right and run the command again, or choose another --out"
        ) from error


def _chosen(option: str, given: list[str] | None, known: Collection[str]) -> list[str]:
    for name in given or ():
        if name not in known:
            raise typer.BadParameter(f"choose from {', '.join(known)}", param_hint=option)
    return list(given or known)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _run(tasks: list["Task"], journal: "Journal", jobs: int) -> None:
    from psne.simulation.paper.trials import perform_all

    finished = journal.read()
    waiting = [task for task in tasks if task not in finished]
    done, samples, last_line = len(tasks) - len(waiting), 0, time.monotonic()
    say(f"{len(waiting):,} trials to run, {done:,} done before", stderr=True)
    with progress_bar() as bar:
        row = bar.add_task("trials", total=len(tasks), completed=done, samples=0)
        for result in perform_all(waiting, jobs):
            journal.append(result)
            done += 1
            samples += result.task.series.panel.budgets[-1]
            bar.update(row, completed=done, samples=samples)
            if bar.disable and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                say(f"{done:,} of {len(tasks):,} trials", stderr=True)
                last_line = time.monotonic()


def _report(journal: "Journal", out: Path) -> None:
    """Covers every trial in the folder, whichever command ran it."""
    from psne.simulation.paper.curves import curves_of, write_csv
    from psne.simulation.paper.figures import FIGURES
    from psne.simulation.paper.plots import draw

    curves = curves_of(journal.read().values())
    write_csv(curves, table := out / "results.csv")
    say(str(table))
    for figure in FIGURES.values():
        if any(series in curves for series in figure.series):
            draw(figure, curves, plot := out / f"{figure.name}.png")
            say(str(plot))
