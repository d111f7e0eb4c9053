"""A server that stays up while simulated raters vote slowly enough to watch."""

import signal
import time
from contextlib import suppress
from itertools import cycle

import numpy as np

from psne import Client, ExperimentNotFoundError, RemoteExperiment, WrongStateError
from psne.simulation.instance import Instance

from ..own_server import temporary_server
from ..terminal import say
from . import styles

_CARELESS = "simulated-careless"
_RATERS = (*(f"simulated-{number}" for number in range(1, 6)), _CARELESS)
# So that the dashboard has something to show from the first moment.
_HEAD_START = 120
_SECONDS_BETWEEN_VOTES = 1.0


def stay_up(port: int) -> None:
    # The temporary database is deleted whichever way the demo is told to stop.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), temporary_server(port) as url, Client(url) as client:
        instance, rng = styles.instance(), np.random.default_rng()
        study = client.duel(styles.NAME, options=instance.row_labels)
        study.set_items(styles.items())
        link = study.link("you")
        for turn, rater in enumerate(cycle(_RATERS)):
            if turn == _HEAD_START:
                _announce(url, link)
            if turn >= _HEAD_START:
                time.sleep(_SECONDS_BETWEEN_VOTES)
            # The visitor may have voided this rater, or deleted the experiment.
            with suppress(WrongStateError, ExperimentNotFoundError):
                _vote(study, rater, instance, rng)


def _announce(url: str, link: str) -> None:
    say("Simulated raters are comparing made-up prompt styles, and one is careless.", style="bold")
    say()
    say(f"Dashboard:  {url}/experiments/{styles.NAME}")
    say(f"Rater link: {link}")
    say("That invites you too, so a verdict that comes before your first vote is in doubt.")
    say()
    say("Ctrl+C stops this server and deletes its data. For an experiment that you keep, and links")
    say("that work on colleagues' machines, run psne serve: docs/guides/raters.md has the steps.")


def _vote(
    study: RemoteExperiment, rater: str, instance: Instance, rng: np.random.Generator
) -> None:
    for query in study.ask(rater=rater):
        outcome: dict[str, object]
        if rater == _CARELESS:
            outcome = {"winner": "left", "seconds": rng.uniform(0.3, 0.9)}
        elif max(query.i, query.j) >= len(instance.means):
            # The visitor added this option, and simulated raters have no taste about it.
            outcome = {"winner": "tie"}
        else:
            vote = instance.outcome((query.i, query.j), 1, rng)
            outcome = {**vote, "seconds": rng.uniform(3, 12)}
        study.tell([{"query_id": query.id, **outcome}])
