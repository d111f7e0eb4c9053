"""Keeps web pages from driving a service that is open on loopback."""

from functools import lru_cache
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

from ..loopback import is_loopback


def browser_objection(scope: Scope) -> str | None:
    """Origin gives away a page on another site, and Host one whose name was pointed here."""
    headers = Headers(scope=scope)
    address, _ = scope.get("server") or ("", None)
    return _objection(address, headers.get("host"), headers.get("origin"))


# Parsing addresses is slow, and nearly every request has the same ones.
@lru_cache(maxsize=16)
def _objection(address: str, host: str | None, origin: str | None) -> str | None:
    if host is not None and is_loopback(address) and not _names_loopback(host):
        return (
            "Host: without API keys this server is for its own machine; "
            "call it as localhost or 127.0.0.1, or run `psne keys create`"
        )
    if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
        return "Origin: pages of other sites may not call this server; call it from your backend"
    return None


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
