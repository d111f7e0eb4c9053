"""Raters' links, and the page on which they answer."""

from fastapi import FastAPI

from ..access.keyring import Keyring
from ..access.rates import RateLimiter, configured_rate
from .address import configured_url
from .routes import router


def install(app: FastAPI) -> None:
    app.state.public_url = configured_url(Keyring(app.state.database, app.state.clock))
    app.state.link_rates = RateLimiter(configured_rate(), app.state.clock)
    app.include_router(router)
