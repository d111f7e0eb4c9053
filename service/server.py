"""Runs the service on a socket."""

import errno
import os
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from .app import create_app
from .errors import StartupError
from .loopback import is_loopback
from .settings import ServerSettings

# Longer than clients keep an idle connection, so that we never close one as it is reused.
_KEEP_ALIVE_SECONDS = 75
_SHUTDOWN_SECONDS = 8


def run(settings: ServerSettings, on_listening: Callable[[str], None]) -> None:
    """Serve until interrupted. `on_listening` gets the URL, once requests to it will be served."""
    with _listen(settings.host, settings.port) as listener:
        config = uvicorn.Config(
            create_app(settings.database),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        host, port, *_ = listener.getsockname()
        with suppress(KeyboardInterrupt):
            on_listening(f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
            uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    if not is_loopback(host):
        raise StartupError(
            f"host {host!r} is not loopback, and the service has no authentication; "
            "use 127.0.0.1, and reach it from other machines through an SSH tunnel"
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno or errno.EADDRNOTAVAIL).lower()
        raise StartupError(
            f"cannot listen on {host} port {port}: {reason}; choose another with --port"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
