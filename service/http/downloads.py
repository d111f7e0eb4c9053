"""Exports and media as replies, which the API and the pages both hand out."""

import re

from fastapi import HTTPException, Request, Response
from fastapi.responses import StreamingResponse

from psne.models.votes import ExportFormat

from ..live.experiments import Experiments
from ..usecases.exports import export_log
from ..usecases.media import StoredFile

MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson"}


def export_reply(experiments: Experiments, name: str, format: ExportFormat) -> Response:
    chunks = export_log(experiments, name, format)
    stem, suffix = (f"{name}-preferences", "jsonl") if format == "preferences" else (name, format)
    headers = {"Content-Disposition": f'attachment; filename="{stem}.{suffix}"'}
    return StreamingResponse(chunks, headers=headers, media_type=MEDIA_TYPES[suffix])


_ONE_RANGE = re.compile(r"bytes=(\d{1,19})?-(\d{1,19})?", re.ASCII)
_HEADERS = {
    "Accept-Ranges": "bytes",
    "Cache-Control": "private, max-age=86400, immutable",
    # A file can be a valid image and a valid page at once.
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def media_reply(request: Request, file: StoredFile) -> Response:
    size = file.media.bytes
    # A browser joins ranges in its cache only if they have a tag.
    headers = {**_HEADERS, "ETag": f'"{file.media.id}"'}
    part = _range_of(request.headers.get("range", ""), size)
    if part:
        headers["Content-Range"] = f"bytes {part.start}-{part.stop - 1}/{size}"
    span = part or range(size)
    headers["Content-Length"] = str(len(span))
    return StreamingResponse(file.chunks(span), 206 if part else 200, headers, file.media.type)


def _range_of(header: str, size: int) -> range | None:
    """None for anything but one well-formed range, which HTTP lets a server ignore."""
    if not ((asked := _ONE_RANGE.fullmatch(header)) and any(asked.groups())):
        return None
    first, last = asked.groups()
    if first is None:
        span = range(max(size - int(last), 0), size)
    elif last is None or int(last) >= int(first):
        span = range(size)[int(first) : int(last) + 1 if last else None]
    else:
        return None
    if not span:
        detail = f"Range: the file has {size} bytes; ask for some of those"
        raise HTTPException(416, detail, {"Content-Range": f"bytes */{size}"})
    return span
