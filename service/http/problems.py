"""Turns every error into a problem document."""

import json
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.types import Scope

from psne.errors import InvalidInputError, PsneError, WrongStateError
from psne.models.fields import optional, refusal_of
from psne.models.votes import Import
from psne.remedies import Spelling, Value

from ..errors import RefusalError
from .methods import allowed_methods


class ProblemDocument(BaseModel):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="What was wrong, and the remedy.")
    field: str | None = optional("The field that was wrong.")
    cause: str | None = optional("What was wrong.")
    remedy: str | None = optional("With placeholders, for a client to spell in its own terms.")


MEDIA_TYPE = "application/problem+json"

_STATUS_OF: dict[type[Exception], int] = {WrongStateError: 409, InvalidInputError: 422}
# Python renames these two from one version to the next.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_ROUTING_DETAILS = {
    404: "there is no such route; /docs lists them",
    405: "this route does not take this method; /docs lists those that it takes",
}


def _as_sent(name: str, value: Value) -> str:
    """An import's settings go in its query, and all others in a JSON body."""
    if value is None:
        return f"`{name}`"
    if name in Import.model_fields:
        return f"{name}={json.dumps(value) if isinstance(value, bool) else value}"
    return f'"{name}": {json.dumps(value)}'


OVER_HTTP = Spelling(
    _as_sent,
    lambda action: action.route,
    call=lambda action, name, value: f"{action.route} with {json.dumps({name: value})}",
)


class Problem(NamedTuple):
    status: int
    error: PsneError
    headers: Mapping[str, str] | None = None

    def document(self) -> ProblemDocument:
        return ProblemDocument(
            title=_TITLES.get(self.status) or HTTPStatus(self.status).phrase,
            status=self.status,
            detail=self.error.spelt(OVER_HTTP),
            field=self.error.field,
            cause=self.error.cause,
            remedy=self.error.remedy,
        )

    def as_json(self) -> Response:
        return Response(self.document().model_dump_json(), self.status, self.headers, MEDIA_TYPE)


# Puts a problem in the form that suits the request: a document, or a page.
Presenter = Callable[[Scope, Problem], Response]


def answer_errors_with_problems(app: FastAPI, present: Presenter) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        problem = problem_of(error)
        if problem.status == HTTPStatus.METHOD_NOT_ALLOWED:
            problem = problem._replace(headers={"Allow": allowed_methods(request)})
        return present(request.scope, problem)

    for kind in (*_STATUS_OF, RefusalError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, handle)


def problem_of(error: Exception) -> Problem:
    match error:
        case RequestValidationError():
            return Problem(422, refusal_of(map(_without_source, error.errors()[:10])))
        case HTTPException(status_code=status):
            detail = _ROUTING_DETAILS.get(status, error.detail)
            refusal = detail if isinstance(detail, PsneError) else PsneError(detail)
            return Problem(status, refusal, error.headers)
        case RefusalError():
            headers = {"Retry-After": str(error.retry_after)} if error.retry_after else {}
            if error.status == HTTPStatus.UNAUTHORIZED:
                headers["WWW-Authenticate"] = 'Bearer realm="psne"'
            return Problem(error.status, error, headers)
        case PsneError():
            statuses = (status for kind, status in _STATUS_OF.items() if isinstance(error, kind))
            return Problem(next(statuses, 500), error)
    return Problem(
        500, PsneError("the server failed; its log has the cause, so please report that")
    )


def _without_source(mistake: Mapping[str, object]) -> Mapping[str, object]:
    """FastAPI starts each location with `body` or `query`, which only a bare one needs."""
    location = mistake["loc"]
    assert isinstance(location, tuple)
    if len(location) > 1 or mistake["type"] == "value_error":
        return {**mistake, "loc": location[1:]}
    return mistake
