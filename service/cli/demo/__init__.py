"""`psne demo`: the whole product in one run, with nothing to set up."""

from functools import partial
from statistics import fmean
from typing import Annotated

from typer import Option

from psne import Client
from psne.simulation.remote import play_remotely
from psne.simulation.trial import play

from ..own_server import temporary_server
from ..simulate import run_trials
from ..status import show_status
from ..terminal import say, say_table
from . import styles
from .showroom import stay_up


def demo(
    serve: Annotated[
        bool, Option("--serve", help="Keep running, with a dashboard and a link to vote at.")
    ] = False,
    port: Annotated[int, Option(min=0, max=65535, help="The port. 0 picks a free one.")] = 0,
) -> None:
    """Start a server, let simulated raters vote, and compare with even sampling."""
    (stay_up if serve else _compare)(port)


_REPEATS = 10


def _compare(port: int) -> None:
    """Plays one experiment to its verdict, and sets it against even sampling."""
    instance = styles.instance()
    say(f"Which of {len(instance.means)} made-up prompt styles beats all the others?", style="bold")
    with temporary_server(port) as url, Client(url) as client:
        say(f"Simulated raters are voting on a temporary server at {url}")
        player = partial(play_remotely, client, instance, name=instance.name)
        [live] = run_trials(player, 1, None, "voting")
        say()
        show_status(client.experiment(instance.name).status())

    # One run is luck as much as method, so the comparison is between means of fresh runs.
    adaptive, even = (
        fmean(
            trial.samples
            for trial in run_trials(partial(play, instance, algorithm=name), _REPEATS, None, name)
        )
        for name in ("auto", "uniform")
    )
    say()
    say_table(
        [
            ("psne, the run above", f"{live.samples:,}"),
            (f"psne, mean of {_REPEATS} more runs", f"{adaptive:,.0f}"),
            (f"even sampling, mean of {_REPEATS} runs", f"{even:,.0f}"),
        ],
        headers=("to a certified verdict", "samples"),
    )
    say()
    say(f"Even sampling needed {even / adaptive:.1f} times as many samples.", style="bold")
    if live.is_false:
        say("This run's verdict is false, as delta allows in up to 1 run in 20.", style="yellow")
    else:
        say("The verdict is right: the simulated raters do prefer that style.")
    say()
    say("To watch the dashboard and vote yourself: make dashboard, or psne demo --serve")
