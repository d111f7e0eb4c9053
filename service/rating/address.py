"""Where raters reach this server."""

import os
import re

from fastapi import Request

from ..errors import StartupError

_BASE_URL = re.compile(r"https?://[^/?#@\s]+(/[^?#\s]*)?")


def configured_url() -> str | None:
    url = os.environ.get("PSNE_PUBLIC_URL") or None
    if url and not _BASE_URL.fullmatch(url):
        raise StartupError(
            "PSNE_PUBLIC_URL: give the address at which raters reach this server, "
            "such as https://psne.example.com, with no password, query or fragment"
        )
    return url


def base_url_of(request: Request) -> str:
    """Behind a proxy, the request's own address is not the one that a rater can reach."""
    return request.app.state.public_url or str(request.base_url)
