"""What the commands that talk to a server share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from psne import Client, RemoteExperiment

from ..config import ClientConfig

Url = Annotated[
    str | None,
    typer.Option(
        help="The server's address, or set PSNE_URL. A key is read from PSNE_API_KEY.",
        show_default="http://127.0.0.1:8000",
    ),
]
Name = Annotated[str, typer.Argument(help="The experiment's name.")]


@contextmanager
def remote_client(url: str | None, *, retry_seconds: float = 0) -> Iterator[Client]:
    """By default a server that does not answer is an error at once."""
    with Client(ClientConfig.read(url=url).url, retry_seconds=retry_seconds) as client:
        yield client


@contextmanager
def remote_experiment(name: str, url: str | None) -> Iterator[RemoteExperiment]:
    """A wrong address fails at once. A server that has answered gets the client's retries."""
    with remote_client(url) as impatient:
        impatient.experiment(name)
    with remote_client(url, retry_seconds=60) as client:
        yield client.experiment(name)
