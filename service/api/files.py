"""Routes whose body or reply is a whole file: imports, exports and media."""

import errno
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryFile
from typing import IO, Annotated, Any, NamedTuple

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from psne.errors import InvalidInputError
from psne.files.imports import limits
from psne.ledger.amend import check_importable
from psne.models.media import LARGEST_MEDIA_BYTES, TOO_LARGE, Media
from psne.models.votes import ExportFormat, Import, ImportReply

from ..http.common import ONE, Name, UseCases, json_reply
from ..http.downloads import MEDIA_TYPES, export_reply, media_reply
from ..usecases import amendments
from ..usecases.experiments import check_exists
from ..usecases.media import find_media, store_media
from .openapi import errors, refusal

_NO_ROOM = "the server has no room for this file; free some space in its temporary folder"


class Uploads(NamedTuple):
    """Receives a file on disk, and not in memory."""

    most_bytes: int
    too_large: str

    @property
    def errors(self) -> dict[int | str, dict[str, Any]]:
        return {
            413: refusal(413, "The file is too large.", self.too_large),
            507: refusal(507, "The server's temporary folder is full.", _NO_ROOM),
        }

    def check_headers(self, request: Request) -> None:
        declared = request.headers.get("content-length", "")
        self._check_size(float(declared) if declared.isdecimal() else 0)
        if request.headers.get("content-type", "").lower().startswith("multipart/"):
            raise HTTPException(
                422, "body: send the file itself, as `curl --data-binary @FILE` does"
            )

    @asynccontextmanager
    async def receiving(self, request: Request) -> AsyncIterator[IO[bytes]]:
        try:
            with TemporaryFile() as file:
                async for chunk in request.stream():
                    self._check_size(file.tell() + len(chunk))
                    await run_in_threadpool(file.write, chunk)
                yield file
        except ClientDisconnect:
            raise HTTPException(422, "body: it was cut short; send the file again") from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise HTTPException(507, _NO_ROOM) from error
            raise

    def _check_size(self, size: float) -> None:
        if size > self.most_bytes:
            raise HTTPException(413, self.too_large)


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
        reply = await run_in_threadpool(amendments.import_votes, experiments, name, file, wanted)
    return json_reply(reply)


@router.get(
    f"{ONE}/export", response_class=StreamingResponse, responses={200: _EXPORTED} | errors(404, 422)
)
def export(name: Name, experiments: UseCases, format: ExportFormat = "csv") -> Response:
    """Every outcome so far, void ones and skips too. It imports again to the same tallies.

    `preferences` gives each vote's `prompt`, `chosen` and `rejected` instead, for training.
    """
    return export_reply(experiments, name, format)


_UPLOADS = Uploads(LARGEST_MEDIA_BYTES, f"body: {TOO_LARGE}")
_MEDIA_FILE = {
    "required": True,
    "description": "The file itself.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}
_ANY_MEDIA: dict[str, object] = {"image/*": {}, "audio/*": {}, "video/*": {}}


@router.post(
    f"{ONE}/media",
    response_model=Media,
    responses=errors(404, 409, 422) | _UPLOADS.errors,
    openapi_extra={"requestBody": _MEDIA_FILE},
)
async def upload_media(name: Name, request: Request, experiments: UseCases) -> Response:
    """Store an image, a sound or a video, for items to show. Sending it again is safe."""
    _UPLOADS.check_headers(request)
    await run_in_threadpool(check_exists, experiments, name)
    async with _UPLOADS.receiving(request) as file:
        return json_reply(await run_in_threadpool(store_media, experiments, name, file))


@router.get(
    f"{ONE}/media/{{id}}",
    response_class=StreamingResponse,
    responses={
        200: {"description": "The file.", "content": _ANY_MEDIA},
        206: {"description": "The bytes that `Range` asked for.", "content": _ANY_MEDIA},
        416: refusal(416, "The range lies outside the file.", "Range: the file has 44 bytes; …"),
        **errors(404, 422),
    },
)
def media(
    name: Name,
    id: Annotated[str, Path(description="What follows `media:` in a content.")],
    request: Request,
    experiments: UseCases,
) -> Response:
    """An uploaded file."""
    return media_reply(request, find_media(experiments, name, id))
