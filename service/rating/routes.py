"""The page, and the calls that it makes. A link's secret is all the access that they need."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from psne.models.fields import Input, refusal_of
from psne.models.items import Content

from ..access.keys import digest_of
from ..errors import NoSuchExperimentError
from ..http.common import UseCases, base_url_of, json_reply
from ..http.downloads import media_reply
from ..http.markup import html_of
from ..http.pages import page, security_headers, templates
from ..live.experiments import Experiments
from ..store.raters import LiveLink
from ..usecases.checks import blinding_for, sample_items
from ..usecases.crowd import join
from ..usecases.media import NoSuchMediaError, find_media
from ..usecases.turns import Dealt, experiment_of, find_link, take_turn
from ..usecases.turns.messages import LONGEST_COMMENT, Arrival, DeadLinkError, Turn, TurnReply
from .aliases import Aliases
from .pairs import UPLOADS, is_check, pair_of

router = APIRouter()

_MessageT = TypeVar("_MessageT", bound=Input)
_LARGEST_BODY_BYTES = 64 * 1024
# A player sends no header of ours, and an address that worked by itself could be passed around.
_COOKIE = "psne_media"
_MOST_PASSES = 8
_DAY = 24 * 3600
_TEMPLATES = templates(Path(__file__).with_name("templates"))


@router.get("/rate")
async def rater_page() -> Response:
    """The same for everyone, since the secret stays in the browser until the script sends it."""
    html = _TEMPLATES.get_template("rate.html").render(longest_comment=LONGEST_COMMENT)
    return page(html, headers=security_headers(remote_media=True))


@router.post("/rate")
async def rate(request: Request, experiments: UseCases) -> Response:
    # Not Authorization, which a proxy in front may want for its own password.
    secret, state = request.headers.get("psne-link", ""), request.app.state
    link = await run_in_threadpool(find_link, experiments.database, digest_of(secret))
    state.link_rates.spend(link.digest)
    turn = await _read(request, Turn)
    aliases = Aliases(await run_in_threadpool(blinding_for, experiments, link))
    reply, dealt = await take_turn(experiments, link, aliases.reveal(turn))
    # Long Markdown is slow to render.
    await run_in_threadpool(_render, experiments, link, reply, dealt)
    aliases.hide(reply)
    response = json_reply(reply, headers=security_headers())
    passes = _passes(request)
    if link.digest in passes or any(UPLOADS in pair.model_dump_json() for pair in reply.pairs):
        kept = [link.digest, *(each for each in passes if each != link.digest)][:_MOST_PASSES]
        is_secure = base_url_of(request).startswith("https:")
        response.set_cookie(
            _COOKIE, "-".join(kept), _DAY, path=None, secure=is_secure, httponly=True
        )
    return response


@router.post("/rate/join")
async def join_study(request: Request, experiments: UseCases) -> Response:
    reply = await run_in_threadpool(join, experiments, await _read(request, Arrival))
    return json_reply(reply, headers=security_headers())


@router.get(f"/{UPLOADS}/{{id}}")
def rater_media(id: str, request: Request, experiments: UseCases) -> Response:
    for digest in _passes(request):
        with suppress(DeadLinkError, NoSuchExperimentError, NoSuchMediaError):
            name = experiment_of(experiments, digest)
            return media_reply(request, find_media(experiments, name, id))
    raise HTTPException(404, "there is no such file for you; open your rater link, with cookies on")


def _passes(request: Request) -> list[str]:
    """The digests of this browser's latest links. They show files, and can answer nothing."""
    return re.findall("[0-9a-f]{64}", request.cookies.get(_COOKIE, ""))[:_MOST_PASSES]


def _render(experiments: Experiments, link: LiveLink, reply: TurnReply, dealt: Dealt) -> None:
    items = sample_items(experiments, link) if any(map(is_check, dealt)) else []
    reply.pairs = [pair_of(each, items) for each in dealt]
    if reply.brief:
        reply.brief.instructions = html_of(Content(markdown=reply.brief.instructions))


async def _read(request: Request, model: type[_MessageT]) -> _MessageT:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LARGEST_BODY_BYTES:
            raise HTTPException(413, "body: it is over 64 KB; send less in one request")
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        raise refusal_of(error.errors()) from None
