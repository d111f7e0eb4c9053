"""The votes, as the raters saw them."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from psne.models.items import Content

from ..http.common import UseCases
from ..http.downloads import media_reply
from ..http.markup import html_of
from ..http.pages import security_headers
from ..usecases.media import find_media
from ..usecases.votes import Browse, browse_votes
from .rendering import EXPERIMENT, render

router = APIRouter(prefix=EXPERIMENT)


@router.get("/votes")
def votes(
    request: Request, name: str, wanted: Annotated[Browse, Query()], experiments: UseCases
) -> Response:
    page, here = browse_votes(experiments, name, wanted), EXPERIMENT.format(name=name)

    def address(**changes: object) -> str:
        query = wanted.model_dump(exclude_defaults=True, exclude={"before"}) | changes
        return f"{here}/votes?{urlencode({key: value for key, value in query.items() if value})}"

    def html(content: Content) -> str:
        return html_of(content, f"{here}/media", preload="metadata")

    context = {"name": name, "page": page, "wanted": wanted, "address": address, "html": html}
    headers = security_headers(remote_media=True)
    return render(request, "votes.html", 200, headers, now=experiments.clock(), **context)


@router.get("/media/{id}")
def media(name: str, id: str, request: Request, experiments: UseCases) -> Response:
    """The same as the API's, but here a session stands in for a key."""
    return media_reply(request, find_media(experiments, name, id))
