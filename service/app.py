"""Puts the service together."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI

from . import access, monitoring, rating, web, webhooks
from .api import control, imports, items, links, options, raters, routes
from .api.openapi import DESCRIPTION, DocumentedApp
from .api.problems import answer_errors_with_problems
from .experiments import Clock, Experiments
from .group_commit import GroupCommit
from .pages import serve_static_files
from .store import Database


def create_app(database: str, *, clock: Clock = time.time, exposed: bool = False) -> FastAPI:
    """The service on a database, given as a path or a URL, which it creates or migrates.

    `exposed` means that it will listen beyond loopback, and so must never be open.
    """
    opened = Database(database)
    experiments = Experiments(opened, clock)

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        with webhooks.delivering(opened, clock, experiments.status):
            yield
        opened.close()

    app = DocumentedApp(
        title="psne",
        version=version("psne"),
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.experiments = experiments
    app.state.exchanges = GroupCommit(experiments.exchange)
    app.state.database, app.state.clock = opened, clock
    for module in (routes, control, options, items, links, raters, imports):
        app.include_router(module.router)
    serve_static_files(app)
    rating.install(app)
    web.install(app)
    webhooks.install(app, opened, clock)
    access.install(app, opened, clock, web.present, exposed=exposed)
    monitoring.install(app, opened)
    answer_errors_with_problems(app, web.present)
    return app
