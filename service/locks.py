"""Waiting for a lock, but not for ever."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import UnavailableError

PATIENCE_SECONDS = 10.0


@contextmanager
def holding(lock: threading.Lock) -> Iterator[None]:
    """Behind a stuck database, requests give up rather than pile up."""
    if not lock.acquire(timeout=PATIENCE_SECONDS):
        raise UnavailableError
    try:
        yield
    finally:
        lock.release()
