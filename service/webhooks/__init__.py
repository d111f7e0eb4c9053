"""Tells another system when an experiment ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fastapi import FastAPI

from psne.ledger import Ledger

from ..store import Database, Head, Transaction


def install(app: FastAPI, database: Database, clock: Callable[[], float]) -> None:
    """Add the routes."""


def announce_end(transaction: Transaction, head: Head, ledger: Ledger, now: float) -> None:
    """Called inside the transaction that ends an experiment."""


@contextmanager
def delivering(database: Database, clock: Callable[[], float]) -> Iterator[None]:
    """Deliver in the background while the block runs."""
    yield
