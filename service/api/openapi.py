"""The words and examples of the OpenAPI page."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.models import Example

from psne.errors import PsneError

from ..access.policy import PUBLIC, classify
from ..errors import NameTakenError, NoSuchExperimentError, TooManyRequestsError, UnavailableError
from ..http.problems import MEDIA_TYPE, Problem, ProblemDocument

DESCRIPTION = """
Chooses the next comparison, and stops as soon as it can certify the winner.

**Create** an experiment. **Ask** for queries, put them to your raters or your traffic, and
**tell** the outcomes, until `state` is no longer `running`. The **status** holds the answer.

Once `psne keys create` has made a key, each call needs one: press **Authorize** to give it.
"""

_KEY_SCHEME = {"type": "http", "scheme": "bearer", "description": "From `psne keys create`."}
_ERRORS = {
    401: ("The key is missing, unknown or revoked.", "Authorization: this server needs an API…"),
    403: ("A page of another site called an open server.", "Origin: pages of other sites…"),
    404: ("No such experiment.", str(NoSuchExperimentError("chat-model"))),
    409: (
        "The name has other settings, or the experiment's state does not allow this.",
        str(NameTakenError("chat-models", ["delta"])),
    ),
    413: ("The body is over 8 MB.", "body: it is over 8 MB; send less in one request"),
    422: ("Malformed, and nothing was stored.", "count: send a whole number"),
    429: ("Too fast. Retry after `Retry-After` seconds.", str(TooManyRequestsError(2000))),
    503: ("The database is away. Retry after `Retry-After` seconds.", str(UnavailableError())),
}


def errors(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route. Those that any route can give are added here, or with its key."""
    return {status: refusal(status, *_ERRORS[status]) for status in sorted({*statuses, 403, 503})}


def refusal(status: int, description: str, detail: str) -> dict[str, Any]:
    """One of a route's `responses`, with an example."""
    content = {
        "schema": {"$ref": "#/components/schemas/ProblemDocument"},
        "example": Problem(status, PsneError(detail)).document().model_dump(),
    }
    return {"description": description, "content": {MEDIA_TYPE: content}}


class DocumentedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI collects only the schemas of `application/json` replies."""
        whole = super().openapi()
        whole["components"]["schemas"]["ProblemDocument"] = ProblemDocument.model_json_schema()
        whole["components"]["securitySchemes"] = {"key": _KEY_SCHEME}
        for path, operations in whole["paths"].items():
            for method, operation in operations.items():
                _document_access(method.upper(), path, operation)
        return whole


def _document_access(method: str, path: str, operation: dict[str, Any]) -> None:
    rule, _ = classify(method, path)
    if rule is not PUBLIC:
        operation["security"] = [{"key": []}]
        responses = operation["responses"] | {str(s): r for s, r in errors(401, 429).items()}
        responses["403"]["description"] += f" Or the key will not do: this needs {rule}."
        operation["responses"] = dict(sorted(responses.items()))


def _example(summary: str, **value: object) -> Example:
    return Example(summary=summary, value=value)


def _tell(summary: str, **outcome: object) -> Example:
    outcomes = [{"query_id": "q00000000015f3a9c0d27be", **outcome}]
    return _example(summary, outcomes=outcomes, next={"count": 1})


CREATE_EXAMPLES = {
    "duel": _example(
        "Which model do raters prefer?", name="chat-models", kind="duel", options=["a", "b", "c"]
    ),
    "arms": _example(
        "Which headline gets the most clicks, to within half a point?",
        name="headlines",
        kind="arms",
        options=["plain", "question", "number"],
        epsilon=0.005,
        budget=2_000_000,
    ),
    "game": _example(
        "Which prices are an equilibrium?",
        name="prices",
        kind="game",
        rows=["9.99", "12.99"],
        columns=["9.99", "12.99"],
        outcome={"sigma": 1},
    ),
}
ASK_EXAMPLES = {
    "rater": _example("A batch for one rater", count=8, rater="r17"),
    "traffic": _example("Many samples in each query", count=3, max_samples=10_000),
}
TELL_EXAMPLES = {
    "duel": _tell("One duel", winner="left"),
    "duels": _tell("Many duels", left_wins=31, right_wins=40, ties=9),
    "value": _tell("One sample of a game or an arm", value=0.3),
    "values": _tell("Many samples", count=500, sum=61, sum_of_squares=61),
    "skip": _tell("No answer", skip=True),
}
