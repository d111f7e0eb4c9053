"""The owner's routes. Each is safe to repeat. Their docstrings appear on the OpenAPI page."""

from fastapi import APIRouter, Response

from psne.ledger.entries import BudgetRaised, Halted
from psne.models.changes import Budget, Question
from psne.models.status import Status

from ..http.bodies import JsonRoute
from ..http.common import ONE, Name, UseCases, json_reply
from ..usecases import experiments as usecases
from .openapi import errors

router = APIRouter(route_class=JsonRoute)


@router.post(f"{ONE}/pause", response_model=Status, responses=errors(404, 409, 422))
def pause(name: Name, experiments: UseCases) -> Response:
    """Hand out no queries until resumed. Answers are still counted, and leases still run out."""
    return json_reply(usecases.obey(experiments, name, Halted("paused")))


@router.post(f"{ONE}/resume", response_model=Status, responses=errors(404, 409, 422))
def resume(name: Name, experiments: UseCases) -> Response:
    """Hand out queries again."""
    return json_reply(usecases.obey(experiments, name, Halted(None)))


@router.post(f"{ONE}/cancel", response_model=Status, responses=errors(404, 409, 422))
def cancel(name: Name, experiments: UseCases) -> Response:
    """End the experiment for good, without a verdict. Its data stays."""
    return json_reply(usecases.obey(experiments, name, Halted("cancelled")))


@router.put(f"{ONE}/budget", response_model=Status, responses=errors(404, 409, 413, 422))
def set_budget(name: Name, raised: Budget, experiments: UseCases) -> Response:
    """Raise the budget. An exhausted experiment runs again, with the same guarantee."""
    return json_reply(usecases.obey(experiments, name, BudgetRaised(raised.budget)))


@router.put(f"{ONE}/goal", response_model=Status, responses=errors(404, 409, 413, 422))
def set_goal(name: Name, question: Question, experiments: UseCases) -> Response:
    """Change the goal, epsilon, claim or unit. Every sample is kept, and judged afresh.

    Each change is a further look at the same samples, and so brings a further delta.
    """
    return json_reply(usecases.change_question(experiments, name, question))


@router.delete(ONE, status_code=204, responses=errors(404, 422))
def delete(name: Name, experiments: UseCases) -> Response:
    """Remove the experiment and all its data. Its name is free again."""
    experiments.delete(name)
    return Response(status_code=204)
