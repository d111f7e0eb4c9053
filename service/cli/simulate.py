"""`psne simulate`: play an instance file, and report verdicts and samples."""

import secrets
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from typer import Option

from psne import Client
from psne.models.ask_tell import Ask
from psne.models.settings import GOAL_PARAMETERS, Tuning
from psne.simulation.instance_file import read_instance
from psne.simulation.remote import play_remotely
from psne.simulation.summary import Summary
from psne.simulation.trial import Trial, play, playable_settings

from .flags import AsJson, with_settings
from .terminal import progress_bar, say_json, say_table

_TRIALS_IN_PROCESS = 20
_RETRY_SECONDS = 10
_MOST_ANSWERS_SHOWN = 5


@with_settings(["algorithm", "delta", "epsilon", "budget", "goal", *GOAL_PARAMETERS])
def simulate(
    instance_file: Annotated[
        Path, typer.Argument(metavar="INSTANCE", help="A JSON file with the true means.")
    ],
    trials: Annotated[
        int | None,
        Option(
            min=1,
            help=f"How many experiments to run. By default {_TRIALS_IN_PROCESS}, or 1 with --url.",
        ),
    ] = None,
    url: Annotated[
        str | None,
        Option(help="Run each trial as an experiment on this server, which then keeps it."),
    ] = None,
    as_json: AsJson = False,
    seed: Annotated[int | None, Option(min=0, help="The same seed repeats a run.")] = None,
    max_samples: Annotated[
        int | None,
        Option(help="The most samples in one query. By default 1, or 1e15 for findpsne."),
    ] = None,
    *,
    settings: Tuning,
) -> None:
    seed = secrets.randbits(32) if seed is None else seed
    with ExitStack() as stack:
        if max_samples is not None:
            Ask.parse({"max_samples": max_samples})
        instance = read_instance(instance_file)
        playable = playable_settings(instance, settings)
        player: Player = play
        if url is not None:
            client = stack.enter_context(Client(url, retry_seconds=_RETRY_SECONDS))
            player = partial(play_remotely, client)
        player = partial(player, instance, max_samples=max_samples, **settings)
        count = trials or (_TRIALS_IN_PROCESS if url is None else 1)
        summary = Summary.of(instance, playable, run_trials(player, count, seed, "trials"))
    if as_json:
        say_json({**summary.model_dump(), "seed": seed})
    else:
        say_table(_report(summary, seed))


def _report(summary: Summary, seed: int) -> list[tuple[str, str]]:
    samples = summary.samples
    budget = f", budget {summary.budget:,}" if summary.budget else ""
    answers = list(summary.answers.items())[:_MOST_ANSWERS_SHOWN]
    return [
        ("instance", f"{summary.instance} ({summary.kind})"),
        (
            "settings",
            f"{summary.algorithm}, delta {summary.delta:g}, epsilon {summary.epsilon:g}{budget}, "
            f"seed {seed}",
        ),
        ("verdicts", ", ".join(f"{state} {count}" for state, count in summary.verdicts.items())),
        *(("answer", f"{answer} ({count})") for answer, count in answers),
        ("false verdicts", f"{summary.false_verdicts} of {summary.trials}"),
        (
            "samples",
            f"mean {samples.mean:,.0f}, median {samples.median:,.0f}, "
            f"99th percentile {samples.p99:,.0f}",
        ),
        ("floor", _floor(summary)),
    ]


def _floor(summary: Summary) -> str:
    if summary.floor is None:
        return "none: it needs a winner, epsilon 0 and delta below 0.5"
    if summary.ratio_to_floor is None:
        return f"{summary.floor:,.0f}; no ratio, as the budget cut trials short"
    return f"{summary.floor:,.0f}; the mean is {summary.ratio_to_floor:.2f} times that"


Player = Callable[..., Trial]


def run_trials(player: Player, count: int, seed: int | None, title: str) -> list[Trial]:
    """Each trial has a random stream of its own, so its result does not depend on `count`."""
    seeds = np.random.SeedSequence(seed)
    trials = []
    with progress_bar() as bar:
        task = bar.add_task(title, total=count, samples=0)
        for _ in range(count):
            rng = np.random.default_rng(seeds.spawn(1)[0])
            trials.append(player(rng, progress=lambda samples: bar.update(task, samples=samples)))
            bar.advance(task)
    return trials
