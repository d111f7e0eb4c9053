"""Who may call what."""

from collections.abc import Callable

from fastapi import FastAPI

from ..api.problems import Presenter
from ..errors import StartupError
from ..store import Database
from .gate import Gate
from .keyring import Keyring
from .rates import RateLimiter, configured_rate
from .sessions import Sessions


def install(
    app: FastAPI,
    database: Database,
    clock: Callable[[], float],
    present: Presenter,
    *,
    exposed: bool,
) -> None:
    """`exposed` means that the server listens beyond loopback."""
    rates = RateLimiter(configured_rate(), clock)
    keyring = Keyring(database, clock)
    if exposed and keyring.is_empty:
        raise StartupError(
            "a server beyond loopback needs an API key, and its database has no live one; "
            "run `psne keys create --role admin` on the same database, or listen on 127.0.0.1"
        )
    sessions = app.state.sessions = Sessions(database, keyring, clock)
    app.add_middleware(Gate, keyring=keyring, sessions=sessions, rates=rates, present=present)
