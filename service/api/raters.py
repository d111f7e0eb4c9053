"""Routes for raters: their records, and setting their answers aside."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from psne.models.ask_tell import AskReply, GiveBack
from psne.models.changes import Void, VoidReply
from psne.models.raters import (
    AgreementList,
    LinkHolder,
    RaterPage,
    VotePage,
)

from ..http.bodies import JsonRoute
from ..http.common import (
    ONE,
    PAGE,
    Limit,
    Name,
    Offset,
    UseCases,
    agreement_for,
    json_reply,
)
from ..usecases import experiments as usecases
from ..usecases.amendments import void_outcomes
from ..usecases.ask_tell import give_back, held_queries
from ..usecases.votes import Browse, browse_votes
from .openapi import errors

router = APIRouter(route_class=JsonRoute)


@router.get(f"{ONE}/raters", response_model=RaterPage, responses=errors(404, 422))
def raters(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """Each rater's count, speed and share of left answers, with flags for the careless."""
    return json_reply(usecases.raters(experiments, name, offset, limit))


@router.get(f"{ONE}/agreement", response_model=AgreementList, responses=errors(404, 422))
def agreement(name: Name, request: Request) -> Response:
    """How often people agree with each model, here and in experiments with the same items."""
    return json_reply(agreement_for(request, name))


@router.get(f"{ONE}/queries/held", response_model=AskReply, responses=errors(404, 422))
def held(name: Name, holder: Annotated[LinkHolder, Query()], experiments: UseCases) -> Response:
    """The queries that a rater holds, so that one who crashed need not wait out their leases."""
    return json_reply(held_queries(experiments, name, holder.rater))


@router.get(f"{ONE}/votes", response_model=VotePage, responses=errors(404, 409, 422))
def votes(name: Name, wanted: Annotated[Browse, Query()], experiments: UseCases) -> Response:
    """A duel's votes, newest first, each with its item and its rater's comment."""
    return json_reply(browse_votes(experiments, name, wanted))


@router.post(f"{ONE}/queries/give-back", status_code=204, responses=errors(404, 413, 422))
def give_queries_back(name: Name, wanted: GiveBack, experiments: UseCases) -> None:
    """End some leases now, as when a worker is stopped. Never choose them by their answers."""
    give_back(experiments, name, wanted.query_ids)


@router.post(f"{ONE}/voids", response_model=VoidReply, responses=errors(404, 409, 413, 422))
def void(name: Name, wanted: Void, experiments: UseCases) -> Response:
    """Stop counting some outcomes, or all of a rater's. A verdict that no longer holds reopens.

    Voiding votes because of whom they favour breaks the guarantee.
    """
    return json_reply(void_outcomes(experiments, name, wanted))
