"""The routes. Their docstrings appear on the OpenAPI page."""

from importlib.metadata import version
from typing import Annotated

from fastapi import APIRouter, Body, Header, Query, Request, Response

from psne.models.ask_tell import Ask, AskReply, Tell, TellReply
from psne.models.fields import IDEMPOTENCY_KEY_PATTERN, NAME_PATTERN
from psne.models.settings import Settings
from psne.models.status import CellPage, ExperimentPage, LeaderboardPage, StandingPage, Status
from psne.status import cell_page, leaderboard_page, standing_page

from ..http.bodies import JsonRoute
from ..http.common import ALL, ONE, PAGE, Limit, Name, Offset, UseCases, json_reply
from ..usecases import experiments as usecases
from ..usecases.ask_tell import Exchange
from .openapi import ASK_EXAMPLES, CREATE_EXAMPLES, TELL_EXAMPLES, errors

router = APIRouter(route_class=JsonRoute)

_RELEASE = version("psne")


IdempotencyKey = Annotated[
    str | None,
    Header(
        pattern=IDEMPOTENCY_KEY_PATTERN,
        description="Any text that is new for this ask. Sent again, it gets the same queries.",
    ),
]
After = Annotated[
    str | None, Query(pattern=NAME_PATTERN, description="The `next` of the page before.")
]


@router.post(
    ALL,
    status_code=201,
    response_model=Status,
    response_description="Created.",
    responses={200: {"model": Status, "description": "It exists."}, **errors(409, 413, 422)},
)
def create(
    settings: Annotated[Settings, Body(openapi_examples=CREATE_EXAMPLES)], experiments: UseCases
) -> Response:
    """Create an experiment. Sending the same settings again is safe."""
    status, is_new = usecases.create(experiments, settings)
    if is_new:
        return json_reply(status, 201, {"Location": f"{ALL}/{status.name}"})
    return json_reply(status)


@router.get(ALL, response_model=ExperimentPage, responses=errors(422))
def list_experiments(
    request: Request, experiments: UseCases, limit: Limit = PAGE, after: After = None
) -> Response:
    """List the experiments in order of name."""
    only = request.scope.get("psne.experiment")
    page, more = usecases.summaries(experiments, after or "", limit, only)
    return json_reply(ExperimentPage(experiments=page, next=page[-1].name if more else None))


@router.get(
    ONE, response_model=Status, responses={304: {"description": "Unchanged."}, **errors(404, 422)}
)
def status(
    name: Name,
    experiments: UseCases,
    if_none_match: Annotated[str, Header(description="The ETag of the status you hold.")] = "",
) -> Response:
    """Where the experiment stands. Polling does not weaken the guarantee."""
    held = {tag.strip().removeprefix("W/") for tag in if_none_match.split(",")}
    with experiments.current(name) as loaded:
        # Every change of the status is a step in the log, or a new release.
        tag = f'"{loaded.head.version}-{loaded.head.stamp:x}-{_RELEASE}"'
        headers = {"ETag": tag, "Cache-Control": "no-cache"}
        if held & {tag, "*"}:
            return Response(None, 304, headers)
        return json_reply(loaded.status(), headers=headers)


@router.post(f"{ONE}/queries", response_model=AskReply, responses=errors(404, 409, 413, 422))
async def ask(
    name: Name,
    experiments: UseCases,
    wanted: Annotated[Ask | None, Body(openapi_examples=ASK_EXAMPLES)] = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Take the next queries. If none comes back while `running`, wait `retry_after` seconds."""
    reply = await experiments.submit(name, Exchange((), wanted or Ask.parse({}), idempotency_key))
    del reply["results"]
    return json_reply(reply)


@router.post(f"{ONE}/outcomes", response_model=TellReply, responses=errors(404, 409, 413, 422))
async def tell(
    name: Name,
    experiments: UseCases,
    told: Annotated[Tell, Body(openapi_examples=TELL_EXAMPLES)],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Report outcomes. Each is counted once, however often it is sent, so check its result."""
    exchange = Exchange(told.outcomes, told.next, idempotency_key)
    return json_reply(await experiments.submit(name, exchange))


@router.get(f"{ONE}/cells", response_model=CellPage, responses=errors(404, 422))
def cells(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """The full table of cells, in pages."""
    return json_reply(experiments.read(name, cell_page, offset, limit))


@router.get(f"{ONE}/leaderboard", response_model=LeaderboardPage, responses=errors(404, 409, 422))
def leaderboard(
    name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE
) -> Response:
    """A duel's options by score, each with a certified range of ranks, in pages."""
    return json_reply(experiments.read(name, leaderboard_page, offset, limit))


@router.get(f"{ONE}/standings", response_model=StandingPage, responses=errors(404, 422))
def standings(
    name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE
) -> Response:
    """Whether each option, row and column is ruled out, in pages."""
    return json_reply(experiments.read(name, standing_page, offset, limit))
