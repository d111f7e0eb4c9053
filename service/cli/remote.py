"""What the commands that talk to a server share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import plain_errors

if TYPE_CHECKING:
    from psne import Client, RemoteExperiment

DEFAULT_URL = "http://127.0.0.1:8000"
Url = Annotated[
    str, typer.Option(envvar="PSNE_URL", help="The server. A key is read from PSNE_API_KEY.")
]
Name = Annotated[str, typer.Argument(help="The experiment.")]


@contextmanager
def remote_client(url: str, *, retry_seconds: float = 0) -> Iterator["Client"]:
    """Errors inside end the command with one line. By default a dead server is one at once."""
    from psne import Client

    with plain_errors(), Client(url, retry_seconds=retry_seconds) as client:
        yield client


@contextmanager
def remote_experiment(name: str, url: str) -> Iterator["RemoteExperiment"]:
    """A wrong address fails at once. A server that has answered gets the client's retries."""
    from psne import Client

    with remote_client(url) as impatient:
        impatient.experiment(name)
    with plain_errors(), Client(url) as client:
        yield client.experiment(name)
