"""Routes for whoever runs the server. Their docstrings appear on the OpenAPI page."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from ..http.common import UseCases, json_reply
from ..monitoring.metrics import Scrape
from .openapi import errors

router = APIRouter()

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/healthz", response_model=Health, responses=errors())
def health(experiments: UseCases) -> Response:
    """200 when the database answers, and takes writes."""
    experiments.database.check_health()
    return json_reply(Health(status="ok"))


@router.get("/metrics", response_class=PlainTextResponse, responses=errors())
def metrics(experiments: UseCases) -> Response:
    """Metrics for Prometheus, summed over this server's workers."""
    return Response(Scrape(experiments.database).text(), media_type=_PROMETHEUS_TEXT)
