"""Metrics and logs."""

import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import disable_created_metrics

from ..api.openapi import errors
from ..store import Database
from .logs import configure_logs, log_event
from .metrics import Scrape, share_with_workers
from .requests import RequestRecorder

__all__ = ["install", "prepare"]

logger = logging.getLogger(__name__)

# How a worker knows that the process is ours, and not that of a program that embeds the app.
_SERVING = "_PSNE_SERVING"
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def prepare(workers: int) -> None:
    """Called once by `psne serve`, before it starts its workers."""
    configure_logs()
    os.environ[_SERVING] = "1"
    if workers > 1:
        share_with_workers()


def install(app: FastAPI, database: Database) -> None:
    """Installed last, so that its middleware is the outermost."""
    router = APIRouter(lifespan=_logging_start_and_stop)
    # Several workers cannot give the `_created` series, so one does not either.
    disable_created_metrics()  # type: ignore[no-untyped-call]

    @router.get("/metrics", response_class=PlainTextResponse, responses=errors())
    def metrics() -> Response:
        """Metrics for Prometheus, summed over this server's workers."""
        return Response(Scrape(database).text(), media_type=_PROMETHEUS_TEXT)

    app.include_router(router)
    app.add_middleware(RequestRecorder)


@asynccontextmanager
async def _logging_start_and_stop(app: FastAPI) -> AsyncIterator[None]:
    if _SERVING in os.environ:
        configure_logs()
    log_event(logger, logging.INFO, "start", version=app.version)
    yield
    log_event(logger, logging.INFO, "stop")
