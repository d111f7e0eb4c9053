"""Tells another system when an experiment ends."""

from collections.abc import Callable

from fastapi import FastAPI

from ..store import Database
from .courier import delivering
from .destinations import allowed_networks
from .routes import router_for
from .subscriptions import Subscriptions

__all__ = ["delivering", "install"]


def install(app: FastAPI, database: Database, clock: Callable[[], float]) -> None:
    app.include_router(router_for(Subscriptions(database, clock), allowed_networks()))
