"""Watches for tabs and workers that have gone. A verdict may be waiting for nothing else."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...errors import UnavailableError
from ...live.experiments import Experiments
from ...store.holds import experiments_with_due_holds
from .dismissals import dismiss_overdue
from .tabs import SILENT_SECONDS, take_back_abandoned

logger = logging.getLogger(__name__)

POLL_SECONDS = 1.0


@contextmanager
def watching_raters(experiments: Experiments) -> Iterator[None]:
    """Watches on a thread of its own, while the block runs."""
    stopped = threading.Event()

    def watch() -> None:
        # No tab could be heard while the server or its database was away.
        pause: float = SILENT_SECONDS if _any_held(experiments) else POLL_SECONDS
        while not stopped.wait(pause):
            pause = SILENT_SECONDS
            try:
                take_back_abandoned(experiments)
                dismiss_overdue(experiments)
                pause = POLL_SECONDS
            except UnavailableError:
                pass  # The store has logged why.
            except Exception:
                logger.exception("Looking for raters who have gone failed, and will be tried again")

    watcher = threading.Thread(target=watch, name="raters", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopped.set()
        watcher.join()


def _any_held(experiments: Experiments) -> bool:
    with suppress(UnavailableError), experiments.database.reading() as transaction:
        return bool(experiments_with_due_holds(transaction, float("inf")))
    return True
