"""Where raters reach this server."""

import os
import re

from fastapi import Request

from ..access.keyring import Keyring
from ..errors import StartupError
from ..loopback import is_loopback

_BASE_URL = re.compile(r"https?://(?P<host>[\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?(/[^?#\s]*)?")


def configured_url(keyring: Keyring) -> str | None:
    if not (url := os.environ.get("PSNE_PUBLIC_URL")):
        return None
    if not (parts := _BASE_URL.fullmatch(url)):
        raise StartupError(
            "PSNE_PUBLIC_URL: give the address at which raters reach this server, "
            "such as https://psne.example.com, with no password, query or fragment"
        )
    if keyring.is_open and not is_loopback(parts["host"].strip("[]")):
        # An open server refuses pages of any other address, so no link would work.
        raise StartupError(
            "PSNE_PUBLIC_URL: a server that other machines reach needs an API key; "
            "run `psne keys create --role admin` on the same database"
        )
    return url


def base_url_of(request: Request) -> str:
    """Behind a proxy, the request's own address is not the one that a rater can reach."""
    return request.app.state.public_url or str(request.base_url)
