"""Who may call what."""

from collections.abc import Callable

from fastapi import FastAPI

from ..errors import StartupError
from ..store import Database
from .gate import Gate
from .keyring import Keyring
from .rates import RateLimiter, configured_rate


def install(app: FastAPI, database: Database, clock: Callable[[], float], *, exposed: bool) -> None:
    """`exposed` means that the server listens beyond loopback."""
    rates = RateLimiter(configured_rate(), clock)
    keyring = Keyring(database, clock)
    if exposed and keyring.is_empty:
        raise StartupError(
            "a server beyond loopback needs an API key, and its database has no live one; "
            "run `psne keys create --role admin` on the same database, or listen on 127.0.0.1"
        )
    app.add_middleware(Gate, keyring=keyring, rates=rates)
