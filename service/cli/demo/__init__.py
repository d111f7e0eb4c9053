"""`psne demo`: the whole product in one run, with nothing to set up."""

from typing import Annotated

from typer import Option

from .comparison import compare
from .showroom import stay_up


def demo(
    serve: Annotated[
        bool, Option("--serve", help="Keep running, with a dashboard and a link to vote at.")
    ] = False,
    port: Annotated[int, Option(min=0, max=65535, help="The port. 0 picks a free one.")] = 0,
) -> None:
    """Start a server, let simulated raters vote, and compare with even sampling."""
    (stay_up if serve else compare)(port)
