"""A real server on loopback, with a database that is deleted afterwards."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

import uvicorn

from psne.errors import PsneError

from ...app import create_app


@contextmanager
def temporary_server(port: int) -> Iterator[str]:
    """Yields its URL. It runs in a thread, so it cannot outlive even a killed process."""
    with (
        TemporaryDirectory(prefix="psne-", ignore_cleanup_errors=True) as folder,
        # asyncio turns Nagle's 40 ms delay off only where the protocol is spelled out.
        socket.socket(proto=socket.IPPROTO_TCP) as listener,
    ):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind(("127.0.0.1", port))
        except OSError as error:
            raise PsneError(f"--port: {error.strerror}; choose another, or leave it out") from None
        app = create_app(str(Path(folder) / "psne.db"))
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning"))
        thread = Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise PsneError("the server did not start; the lines above say why")
                time.sleep(0.01)
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
