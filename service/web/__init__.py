"""The dashboard."""

from fastapi import FastAPI

from . import actions, experiment, home, sign_in
from .errors import present
from .listing import Listing

__all__ = ["install", "present"]


def install(app: FastAPI) -> None:
    app.state.listing = Listing(app.state.experiments, app.state.database)
    for module in (home, experiment, actions, sign_in):
        app.include_router(module.router, include_in_schema=False)
