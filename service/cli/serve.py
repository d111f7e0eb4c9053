"""`psne serve`: the HTTP service."""

from typing import Annotated

import typer

from ..config import ServerConfig
from ..server import run
from .flags import Location


def serve(
    host: Annotated[
        str | None,
        typer.Option(
            help="The address to listen on, or set PSNE_HOST. A public one needs an API key.",
            show_default="127.0.0.1",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(help="The port, or set PSNE_PORT. 0 picks a free one.", show_default="8000"),
    ] = None,
    database: Location = None,
    workers: Annotated[
        int | None,
        typer.Option(help="How many processes to run, or set PSNE_WORKERS.", show_default="1"),
    ] = None,
) -> None:
    """Run the HTTP service. It creates and migrates its database itself."""
    run(ServerConfig.read(host=host, port=port, database=database, workers=workers), _announce)


def _announce(url: str) -> None:
    typer.echo(f"psne is listening on {url} (open it for the dashboard; Ctrl+C stops it)")
