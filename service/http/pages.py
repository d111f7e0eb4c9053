"""What the dashboard and the rater page share: templates, static files and security headers."""

import hashlib
import mimetypes
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..access.policy import STATIC

_STATIC_FILES = Path(__file__).with_name("static")
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def security_headers(*, remote_media: bool = False) -> dict[str, str]:
    """`remote_media` lets the page load media, and nothing else, from other hosts."""
    media = "'self' http: https:" if remote_media else "'self'"
    return {
        "Content-Security-Policy": f"{_POLICY}; img-src {media}; media-src {media}",
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
        "X-Frame-Options": "DENY",
        "Cache-Control": "no-store",
    }


def page(html: str, status: int = 200, headers: Mapping[str, str] | None = None) -> HTMLResponse:
    return HTMLResponse(html, status, {**security_headers(), **(headers or {})})


def templates(directory: Path) -> Environment:
    """Its templates escape every value, and may call `static("base.css")`."""
    environment = Environment(
        loader=FileSystemLoader(directory),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["static"] = static_url
    return environment


@cache
def static_url(name: str) -> str:
    """It changes with the file, so that no browser pairs a new page with an old script."""
    digest = hashlib.sha256((_STATIC_FILES / name).read_bytes()).hexdigest()
    return f"{STATIC}/{name}?v={digest[:12]}"


def serve_static_files(app: FastAPI) -> None:
    # Python takes these from the system, and Windows' registry often calls a script plain text.
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount(STATIC, StaticFiles(directory=_STATIC_FILES))
