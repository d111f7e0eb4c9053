"""Metrics and logs."""

from collections.abc import Sequence

from fastapi import FastAPI

from psne.log import Entry
from psne.messages import Result

from ..store import Database


def install(app: FastAPI, database: Database) -> None:
    """Installed last, so that its middleware is the outermost."""


def prepare(workers: int) -> None:
    """Called once by `psne serve`, before it starts its workers."""


def record_step(name: str, entries: Sequence[Entry], results: Sequence[Result]) -> None:
    """Called after each commit."""
