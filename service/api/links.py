"""Routes for the links at which raters answer in a browser."""

from fastapi import APIRouter, Request, Response

from psne.links import Link, LinkHolder, LinkPage, RevokeReply

from ..rating import links
from ..rating.address import base_url_of
from .bodies import JsonRoute
from .common import ONE, PAGE, Limit, Name, Offset, UseCases, json_reply
from .openapi import errors

router = APIRouter(route_class=JsonRoute)


@router.post(
    f"{ONE}/links", status_code=201, response_model=Link, responses=errors(404, 409, 413, 422)
)
def make_link(name: Name, holder: LinkHolder, request: Request, experiments: UseCases) -> Response:
    """Make a secret link at which one rater answers this duel. It is shown only this once."""
    link = links.make_link(experiments, name, holder.rater, base_url_of(request))
    return json_reply(link, 201, {"Cache-Control": "no-store"})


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
