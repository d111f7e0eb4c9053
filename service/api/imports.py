"""Routes for bringing votes in from a file, and taking them out as one."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from psne.errors import InvalidInputError
from psne.files.imports import limits
from psne.ledger.amend import check_importable
from psne.models.votes import ExportFormat, Import, ImportReply

from ..http.common import ONE, Name, UseCases, json_reply
from ..http.downloads import MEDIA_TYPES, export_reply
from ..usecases import imports
from .openapi import errors
from .uploads import Uploads

router = APIRouter()

_FILE = {
    "required": True,
    "description": "The file itself: CSV, TSV, JSON, JSON Lines, gzip, xlsx or Parquet.",
    "content": {
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        "text/csv": {"schema": {"type": "string"}, "example": "left,right,winner\na,b,left\n"},
    },
}
_EXPORTED = {
    "description": "One row for each outcome.",
    "content": {media_type: {} for media_type in MEDIA_TYPES.values()},
}


def _uploads() -> Uploads:
    most = limits.MOST_BYTES
    return Uploads(most, f"body: it is over {most // 10**6} MB; import the file in parts")


@router.post(
    f"{ONE}/imports",
    response_model=ImportReply,
    responses=errors(404, 409, 422) | _uploads().errors,
    openapi_extra={"requestBody": _FILE},
)
async def import_votes(
    name: Name, wanted: Annotated[Import, Query()], request: Request, experiments: UseCases
) -> Response:
    """Count the votes in a file: all of them or none, and once however often it is sent."""
    _uploads().check_headers(request)
    for flag, value in wanted:
        if not isinstance(value, list) and len(set(request.query_params.getlist(flag))) > 1:
            raise InvalidInputError(f"{flag}: it is given more than once; keep one")
    # Before a large file is received in vain.
    await run_in_threadpool(experiments.read, name, check_importable)
    async with _uploads().receiving(request) as file:
        reply = await run_in_threadpool(imports.import_votes, experiments, name, file, wanted)
    return json_reply(reply)


@router.get(
    f"{ONE}/export", response_class=StreamingResponse, responses={200: _EXPORTED} | errors(404, 422)
)
def export(name: Name, experiments: UseCases, format: ExportFormat = "csv") -> Response:
    """Every outcome so far, void ones and skips too. It imports again to the same tallies.

    `preferences` gives each vote's `prompt`, `chosen` and `rejected` instead, for training.
    """
    return export_reply(experiments, name, format)
