"""Metrics and logs."""

import logging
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

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def prepare(workers: int) -> None:
    """Called once by `psne serve`, before it starts its workers."""
    configure_logs()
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
    log_event(logger, logging.INFO, "start", version=app.version)
    yield
    log_event(logger, logging.INFO, "stop")
