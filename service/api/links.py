"""Routes for secret links: a rater's own, and a crowd's study link with its workers."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from psne.errors import WrongStateError
from psne.models.crowd import Crowd, CrowdSettings, WorkerPage
from psne.models.raters import Link, LinkHolder, LinkPage, RevokeReply

from ..http.bodies import JsonRoute
from ..http.common import ONE, PAGE, Limit, Name, Offset, UseCases, base_url_of, json_reply
from ..usecases import crowd as usecases
from ..usecases import links
from .openapi import errors

router = APIRouter(route_class=JsonRoute)

_NOT_STORED = {"Cache-Control": "no-store"}
_EXAMPLE = {
    "question": "Which reply is more helpful?",
    "checks": [{"prompt": "What is 2 + 2?", "better": "4", "worse": "A banana."}],
    "quota": 20,
    "max_workers": 30,
}


@router.post(
    f"{ONE}/links", status_code=201, response_model=Link, responses=errors(404, 409, 413, 422)
)
def make_link(name: Name, holder: LinkHolder, request: Request, experiments: UseCases) -> Response:
    """Make a secret link at which one rater answers this duel. It is shown only this once."""
    link = links.make_link(experiments, name, holder.rater, base_url_of(request))
    return json_reply(link, 201, _NOT_STORED)


@router.get(f"{ONE}/links", response_model=LinkPage, responses=errors(404, 422))
def list_links(
    name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE
) -> Response:
    """The links that were made, without their secrets."""
    return json_reply(links.list_links(experiments, name, offset, limit))


@router.post(f"{ONE}/links/revoke", response_model=RevokeReply, responses=errors(404, 413, 422))
def revoke_links(name: Name, holder: LinkHolder, experiments: UseCases) -> Response:
    """Revoke all of a rater's links. Their answers still count, unless you void them."""
    return json_reply(RevokeReply(revoked=links.revoke_links(experiments, name, holder.rater)))


@router.post(f"{ONE}/crowd", response_model=Crowd, responses=errors(404, 409, 413, 422))
def open_crowd(
    name: Name,
    wanted: Annotated[CrowdSettings, Body(examples=[_EXAMPLE])],
    request: Request,
    experiments: UseCases,
) -> Response:
    """Make one link for a whole crowd. Sent again, it keeps the link and the fields left out."""
    crowd = usecases.open_crowd(experiments, name, wanted, base_url_of(request))
    return json_reply(crowd, headers=_NOT_STORED)


@router.get(f"{ONE}/crowd", response_model=Crowd, responses=errors(404, 409, 422))
def crowd(name: Name, request: Request, experiments: UseCases) -> Response:
    """The study link, and its settings."""
    if not (found := usecases.find_crowd(experiments, name, base_url_of(request))):
        raise WrongStateError("crowd: this experiment has no study link; open one first")
    return json_reply(found, headers=_NOT_STORED)


@router.get(f"{ONE}/crowd/workers", response_model=WorkerPage, responses=errors(404, 422))
def workers(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """Each worker's progress, checks and code."""
    return json_reply(usecases.list_workers(experiments, name, offset, limit))
