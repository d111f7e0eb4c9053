"""Runs trials on several cores."""

import multiprocessing
import signal
from collections.abc import Iterator, Sequence

from .trials import Result, Task, perform


def perform_all(tasks: Sequence[Task], jobs: int) -> Iterator[Result]:
    """Starts the tasks in order, and yields each result as soon as it is there."""
    jobs = min(jobs, len(tasks))
    if jobs <= 1:
        yield from map(perform, tasks)
        return
    # Ctrl-C is the parent's to handle. A fork would be unsafe beside the progress bar's thread.
    context = multiprocessing.get_context("spawn")
    with context.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(perform, tasks)
