"""Routes for finding careless raters and setting their answers aside."""

from fastapi import APIRouter, Response

from psne.amendments import Void
from psne.raters import RaterPage
from psne.status.models import VoidReply

from ..voiding import void_outcomes
from .bodies import JsonRoute
from .common import ONE, PAGE, Limit, Name, Offset, UseCases, json_reply
from .openapi import errors

router = APIRouter(route_class=JsonRoute)


@router.get(f"{ONE}/raters", response_model=RaterPage, responses=errors(404, 422))
def raters(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """Each rater's count, speed and share of left answers, with flags for the careless."""
    return json_reply(experiments.raters(name, offset, limit))


@router.post(f"{ONE}/voids", response_model=VoidReply, responses=errors(404, 409, 413, 422))
def void(name: Name, wanted: Void, experiments: UseCases) -> Response:
    """Stop counting some outcomes, or all of a rater's. A verdict that no longer holds reopens.

    Voiding votes because of whom they favour breaks the guarantee.
    """
    return json_reply(void_outcomes(experiments, name, wanted))
