"""What the routes share."""

from typing import Annotated

from fastapi import Depends, Path, Request, Response
from pydantic import BaseModel

from ..experiments import Experiments

ALL = "/v1/experiments"
ONE = "/v1/experiments/{name}"


async def _experiments(request: Request) -> Experiments:
    experiments: Experiments = request.app.state.experiments
    return experiments


UseCases = Annotated[Experiments, Depends(_experiments)]
Name = Annotated[str, Path(description="The experiment's name.", examples=["chat-models"])]


def json_reply(
    reply: BaseModel, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    """Given a model, FastAPI would validate it again, on a second trip to its threads."""
    return Response(reply.model_dump_json(), status, headers, "application/json")
