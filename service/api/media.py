"""Routes for uploading images, audio and video, and reading them back."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from psne.models.media import LARGEST_MEDIA_BYTES, TOO_LARGE, Media

from ..http.common import ONE, Name, UseCases, json_reply
from ..http.media import media_reply
from ..usecases.experiments import check_exists
from ..usecases.media import find_media, store_media
from .openapi import errors, refusal
from .uploads import Uploads

router = APIRouter()

_UPLOADS = Uploads(LARGEST_MEDIA_BYTES, f"body: {TOO_LARGE}")
_FILE = {
    "required": True,
    "description": "The file itself.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}
_ANY_MEDIA: dict[str, object] = {"image/*": {}, "audio/*": {}, "video/*": {}}


@router.post(
    f"{ONE}/media",
    response_model=Media,
    responses=errors(404, 409, 422) | _UPLOADS.errors,
    openapi_extra={"requestBody": _FILE},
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
