"""The route that adds and retires options."""

from fastapi import APIRouter, Response

from psne.amending import change_options
from psne.amendments import OptionChange
from psne.status.models import Status

from .bodies import JsonRoute
from .common import ONE, Name, UseCases, json_reply
from .openapi import errors

router = APIRouter(route_class=JsonRoute)


@router.post(f"{ONE}/options", response_model=Status, responses=errors(404, 409, 413, 422))
def options(name: Name, change: OptionChange, experiments: UseCases) -> Response:
    """Add or retire options, keeping every answer. Sending the same change again is safe."""
    with experiments.changing(name) as work:
        work.record(change_options(work.ledger, change))
    return json_reply(experiments.status(name))
