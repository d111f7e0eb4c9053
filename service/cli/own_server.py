"""A real server inside a command. It runs in a thread, so it cannot outlive a killed process."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

import uvicorn

from psne.errors import PsneError

from ..app import create_app
from ..config import is_loopback
from ..errors import StartupError
from ..server import listen


@contextmanager
def own_server(
    database: str, host: str = "127.0.0.1", port: int = 0, *, or_any_port: bool = False
) -> Iterator[str]:
    """Yields the URL at which this machine reaches it."""
    # Beyond loopback, a missing key must stop us before the port opens.
    app = create_app(database, exposed=not is_loopback(host))
    with _listener(host, port, or_any_port) as listener:
        config = uvicorn.Config(app, log_level="warning", proxy_headers=False, ws="none")
        config.timeout_graceful_shutdown = 5
        server = uvicorn.Server(config)
        thread = Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise PsneError("the server did not start; the lines above say why")
                time.sleep(0.01)
            host, port, *_ = listener.getsockname()
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            yield f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def temporary_server(port: int) -> Iterator[str]:
    """A server on loopback, whose database is deleted afterwards."""
    with (
        TemporaryDirectory(prefix="psne-", ignore_cleanup_errors=True) as folder,
        own_server(str(Path(folder) / "psne.db"), port=port) as url,
    ):
        yield url


def _listener(host: str, port: int, or_any_port: bool) -> socket.socket:
    try:
        return listen(host, port)
    except StartupError:
        if not or_any_port:
            raise
        return listen(host, 0)
