"""The routes. Their docstrings appear on the OpenAPI page."""

from typing import Annotated

from fastapi import APIRouter, Body, Depends, Path, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from psne.messages import Ask, AskReply, Tell, TellReply
from psne.settings import MOST_LABELS, NAME_PATTERN, Settings
from psne.status.models import CellPage, StandingPage, Status

from ..experiments import Experiments
from .bodies import JsonRoute
from .openapi import ASK_EXAMPLES, CREATE_EXAMPLES, TELL_EXAMPLES, errors
from .schemas import ExperimentPage, Health

router = APIRouter(route_class=JsonRoute)

_ALL = "/v1/experiments"
_ONE = "/v1/experiments/{name}"
_PAGE = 100


async def _experiments(request: Request) -> Experiments:
    experiments: Experiments = request.app.state.experiments
    return experiments


UseCases = Annotated[Experiments, Depends(_experiments)]
Name = Annotated[str, Path(description="The experiment's name.", examples=["chat-models"])]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most entries to return.")]
Offset = Annotated[int, Query(ge=0, le=MOST_LABELS**2, description="The entries to pass over.")]
After = Annotated[
    str | None, Query(pattern=NAME_PATTERN, description="The `next` of the page before.")
]


def _json(reply: BaseModel, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Given a model, FastAPI would validate it again, on a second trip to its threads."""
    return Response(reply.model_dump_json(), status, headers, "application/json")


@router.post(
    _ALL,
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
    return _json(status, 201, {"Location": f"{_ALL}/{status.name}"}) if is_new else _json(status)


@router.get(_ALL, response_model=ExperimentPage, responses=errors(422))
def list_experiments(experiments: UseCases, limit: Limit = _PAGE, after: After = None) -> Response:
    """List the experiments in order of name."""
    summaries, more = experiments.summaries(after or "", limit)
    return _json(ExperimentPage(experiments=summaries, next=summaries[-1].name if more else None))


@router.get(_ONE, response_model=Status, responses=errors(404, 422))
def status(name: Name, experiments: UseCases) -> Response:
    """Where the experiment stands. Polling does not weaken the guarantee."""
    return _json(experiments.status(name))


@router.post(f"{_ONE}/queries", response_model=AskReply, responses=errors(404, 413, 422))
def ask(
    name: Name,
    experiments: UseCases,
    wanted: Annotated[Ask | None, Body(openapi_examples=ASK_EXAMPLES)] = None,
) -> Response:
    """Take the next queries. If none comes back while `running`, wait `retry_after` seconds."""
    reply = experiments.exchange(name, (), wanted or Ask.parse({}))
    return _json(AskReply(state=reply.state, retry_after=reply.retry_after, queries=reply.queries))


@router.post(f"{_ONE}/outcomes", response_model=TellReply, responses=errors(404, 413, 422))
def tell(
    name: Name, told: Annotated[Tell, Body(openapi_examples=TELL_EXAMPLES)], experiments: UseCases
) -> Response:
    """Report outcomes. Each is counted once, however often it is sent, so check its result."""
    return _json(experiments.exchange(name, told.outcomes, told.next))


@router.get(f"{_ONE}/cells", response_model=CellPage, responses=errors(404, 422))
def cells(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = _PAGE) -> Response:
    """The full table of cells, in pages."""
    return _json(experiments.cells(name, offset, limit))


@router.get(f"{_ONE}/standings", response_model=StandingPage, responses=errors(404, 422))
def standings(
    name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = _PAGE
) -> Response:
    """Whether each option, row and column is ruled out, in pages."""
    return _json(experiments.standings(name, offset, limit))


@router.get("/healthz", response_model=Health, responses=errors())
def health(experiments: UseCases) -> Response:
    """200 when the database answers."""
    experiments.check_health()
    return _json(Health(status="ok"))


@router.get("/", include_in_schema=False)
async def home() -> Response:
    return RedirectResponse("docs")
