"""`psne demo`: the whole product in one run, with nothing to set up."""

from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

from .status import show_status
from .terminal import plain_errors, say, say_table

if TYPE_CHECKING:
    from psne.simulation.instance import Instance

# Made-up Bradley-Terry strengths: the log-odds of a win are the difference of two of them.
_STRENGTHS = {
    "worked-example": 1.5,
    "step-by-step": 0.8,
    "checklist": 0.7,
    "plain": 0.5,
    "socratic": 0.4,
    "bullet-points": 0.2,
    "analogy": 0.1,
    "formal": 0.0,
    "chatty": -0.2,
    "one-liner": -0.4,
}
_TIE_RATE = 0.1
_REPEATS = 10


def demo() -> None:
    """Start a server, let simulated raters vote, and compare with even sampling."""
    from psne import Client
    from psne.simulation.remote import play_remotely
    from psne.simulation.trial import play

    from .temporary_server import temporary_server
    from .trials import run_trials

    instance = _prompt_styles()
    say(f"Which of {len(_STRENGTHS)} made-up prompt styles beats all the others?", style="bold")
    with plain_errors(), temporary_server() as url, Client(url) as client:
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


def _prompt_styles() -> "Instance":
    import numpy as np

    from psne.simulation.instance import Instance

    labels, strengths = list(_STRENGTHS), np.array(list(_STRENGTHS.values()))
    decisive = 1 / (1 + np.exp(strengths - strengths[:, None]))
    means = (1 - _TIE_RATE) * decisive + _TIE_RATE / 2
    return Instance("prompt-styles", "duel", means, labels, labels, np.full_like(means, _TIE_RATE))
