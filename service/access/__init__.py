"""Who may call what."""

from collections.abc import Callable

from fastapi import FastAPI

from ..api.guard import BrowserGuard
from ..store import Database, keys  # noqa: F401


def install(app: FastAPI, database: Database, clock: Callable[[], float], *, exposed: bool) -> None:
    """`exposed` means that the server listens beyond loopback."""
    app.add_middleware(BrowserGuard)
