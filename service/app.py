"""Puts the service together."""

import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from urllib.parse import urlsplit

from fastapi import FastAPI
from prometheus_client import disable_created_metrics

from .access.keyring import Keyring
from .access.rates import RateLimiter
from .access.sessions import Sessions
from .api import (
    control,
    docs_page,
    experiments,
    files,
    items,
    links,
    operations,
    periods,
    raters,
    webhooks,
)
from .api.openapi import DESCRIPTION, DocumentedApp
from .config import AppConfig, is_loopback
from .dashboard import (
    actions,
    analyze,
    compare,
    counting,
    experiment,
    home,
    leaderboard,
    sign_in,
    upload,
    votes,
)
from .dashboard import crowd as study_link
from .dashboard import periods as totals
from .dashboard.home import Listing
from .dashboard.rendering import present
from .errors import StartupError
from .http.gate import Gate
from .http.methods import HeadAsGet
from .http.pages import serve_static_files
from .http.problems import answer_errors_with_problems
from .http.requests import RequestRecorder
from .live.experiments import Clock, Experiments
from .monitoring.logs import log_event
from .rating import routes as rating
from .store import Database
from .usecases.agreement import Agreements
from .usecases.turns.watcher import watching_raters
from .webhooks.courier import delivering

logger = logging.getLogger(f"{__package__}.monitoring")

_API = experiments, periods, control, items, raters, links, files, webhooks, operations
_EXPERIMENT_PAGES = experiment, actions, study_link, votes, totals, upload, counting, leaderboard
_OTHER_PAGES = home, analyze, compare, sign_in, rating, docs_page


def create_app(database: str, *, clock: Clock = time.time, exposed: bool = False) -> FastAPI:
    """The service on a database, given as a path or a URL, which it creates or migrates.

    `exposed` means that it will listen beyond loopback, and so must never be open.
    """
    config, opened = AppConfig.read(), Database(database)
    held, keyring = Experiments(opened, clock), Keyring(opened, clock)
    _check_keys(keyring, config, exposed=exposed)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with (
            delivering(opened, clock, config.webhook_allowed_networks, held.status),
            watching_raters(held),
        ):
            log_event(logger, logging.INFO, "start", version=app.version)
            yield
            log_event(logger, logging.INFO, "stop")
        opened.close()

    app = DocumentedApp(
        title="psne",
        version=version("psne"),
        description=DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.config, app.state.experiments, app.state.listing = config, held, Listing(held)
    app.state.agreements = Agreements(held)
    app.state.sessions = sessions = Sessions(opened, keyring, clock)
    app.state.link_rates = RateLimiter(config.rate_limit, clock)
    for module in _API:
        app.include_router(module.router)
    for module in (*_EXPERIMENT_PAGES, *_OTHER_PAGES):
        app.include_router(module.router, include_in_schema=False)
    serve_static_files(app)
    app.add_middleware(HeadAsGet)
    rates = RateLimiter(config.rate_limit, clock)
    app.add_middleware(Gate, keyring=keyring, sessions=sessions, rates=rates, present=present)
    # Added last, so that it is the outermost.
    app.add_middleware(RequestRecorder)
    answer_errors_with_problems(app, present)
    # Several workers cannot give the `_created` series, so one does not either.
    disable_created_metrics()  # type: ignore[no-untyped-call]
    return app


def _check_keys(keyring: Keyring, config: AppConfig, *, exposed: bool) -> None:
    remedy = "run `psne keys create --role admin` on the same database"
    if keyring.is_open and not is_loopback(urlsplit(config.public_url or "").hostname or "::1"):
        # An open server refuses pages of any other address, so no link would work.
        raise StartupError(
            f"PSNE_PUBLIC_URL: a server that other machines reach needs an API key; {remedy}"
        )
    if exposed and keyring.is_empty:
        raise StartupError(
            "a server beyond loopback needs an API key, and its database has no live one; "
            f"{remedy}, or listen on 127.0.0.1"
        )
