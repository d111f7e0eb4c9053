"""Keeps web pages from driving a service that is open on loopback."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from ..loopback import is_loopback
from .problems import problem


class BrowserGuard:
    """Origin gives away a page on another site, and Host one whose name was pointed here."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        objection = _objection(scope) if scope["type"] == "http" else None
        respond = problem(403, objection) if objection else self._app
        await respond(scope, receive, send)


def _objection(scope: Scope) -> str | None:
    headers = Headers(scope=scope)
    host, origin = headers.get("host"), headers.get("origin")
    address, _ = scope.get("server") or ("", None)
    if host is not None and is_loopback(address) and not _names_loopback(host):
        return "Host: this server is for its own machine; call it as localhost or 127.0.0.1"
    if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
        return "Origin: pages of other sites may not call this server; call it from your backend"
    return None


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
