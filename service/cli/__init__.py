"""The `psne` command. Each command imports what it needs when it runs, so `--help` is quick."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from .demo import demo
from .keys import keys
from .reproduce import reproduce
from .serve import serve
from .simulate import simulate
from .status import status

app = typer.Typer(
    help="Chooses the next comparison, and stops as soon as it can certify the winner.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (serve, demo, simulate, reproduce, status):
    app.command()(command)
app.add_typer(keys, name="keys")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"psne {version('psne')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="psne")
