"""The routes. Their docstrings appear on the OpenAPI page."""

from importlib.metadata import version
from typing import Annotated

from fastapi import APIRouter, Body, Header, Query, Request, Response

from psne.fields import IDEMPOTENCY_KEY_PATTERN, NAME_PATTERN
from psne.messages import Ask, AskReply, Tell, TellReply
from psne.settings import Settings
from psne.status.models import CellPage, StandingPage, Status

from ..exchanges import Exchange
from .bodies import JsonRoute
from .common import ALL, ONE, PAGE, Limit, Name, Offset, UseCases, json_reply
from .openapi import ASK_EXAMPLES, CREATE_EXAMPLES, TELL_EXAMPLES, errors
from .schemas import ExperimentPage, Health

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
    status, is_new = experiments.create(settings)
    return (
        json_reply(status, 201, {"Location": f"{ALL}/{status.name}"})
        if is_new
        else json_reply(status)
    )


@router.get(ALL, response_model=ExperimentPage, responses=errors(422))
def list_experiments(
    request: Request, experiments: UseCases, limit: Limit = PAGE, after: After = None
) -> Response:
    """List the experiments in order of name."""
    summaries, more = experiments.summaries(
        after or "", limit, request.scope.get("psne.experiment")
    )
    return json_reply(
        ExperimentPage(experiments=summaries, next=summaries[-1].name if more else None)
    )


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
    with experiments.current(name) as live:
        # Every change of the status is a step in the log, or a new release.
        tag = f'"{live.head.id}-{live.head.version}-{_RELEASE}"'
        headers = {"ETag": tag, "Cache-Control": "no-cache"}
        if held & {tag, "*"}:
            return Response(None, 304, headers)
        return json_reply(live.status(), headers=headers)


@router.post(f"{ONE}/queries", response_model=AskReply, responses=errors(404, 409, 413, 422))
async def ask(
    name: Name,
    request: Request,
    wanted: Annotated[Ask | None, Body(openapi_examples=ASK_EXAMPLES)] = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Take the next queries. If none comes back while `running`, wait `retry_after` seconds."""
    reply = await _exchange(request, name, Exchange((), wanted or Ask.parse({}), idempotency_key))
    return json_reply(
        AskReply(state=reply.state, retry_after=reply.retry_after, queries=reply.queries)
    )


@router.post(f"{ONE}/outcomes", response_model=TellReply, responses=errors(404, 413, 422))
async def tell(
    name: Name,
    request: Request,
    told: Annotated[Tell, Body(openapi_examples=TELL_EXAMPLES)],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Report outcomes. Each is counted once, however often it is sent, so check its result."""
    exchange = Exchange(told.outcomes, told.next, idempotency_key)
    return json_reply(await _exchange(request, name, exchange))


async def _exchange(request: Request, name: str, exchange: Exchange) -> TellReply:
    reply: TellReply = await request.app.state.exchanges.submit(name, exchange)
    return reply


@router.get(f"{ONE}/cells", response_model=CellPage, responses=errors(404, 422))
def cells(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """The full table of cells, in pages."""
    return json_reply(experiments.cells(name, offset, limit))


@router.get(f"{ONE}/standings", response_model=StandingPage, responses=errors(404, 422))
def standings(
    name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE
) -> Response:
    """Whether each option, row and column is ruled out, in pages."""
    return json_reply(experiments.standings(name, offset, limit))


@router.get("/healthz", response_model=Health, responses=errors())
def health(experiments: UseCases) -> Response:
    """200 when the database answers."""
    experiments.check_health()
    return json_reply(Health(status="ok"))
