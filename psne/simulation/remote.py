"""One simulated experiment, played against a server through the client."""

import secrets
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from ..client.blocking import Client, RemoteExperiment
from ..errors import PsneError
from ..matrix.problem import Mix, Verdict
from ..models.ask_tell import MOST_IN_A_BATCH
from ..models.settings import Tuning
from ..models.status import Status
from .instance import Instance
from .trial import Pace, Progress, Trial, playable_settings, sampler_seed


def play_remotely(
    client: Client,
    instance: Instance,
    rng: np.random.Generator | int,
    *,
    name: str | None = None,
    max_samples: int | None = None,
    progress: Progress | None = None,
    **tuning: Unpack[Tuning],
) -> Trial:
    """Like `play`. The experiment stays on the server, by default as `simulated-` and a token."""
    rng = np.random.default_rng(rng)
    instance = instance.shuffled(rng)
    settings = playable_settings(instance, tuning)
    tuning["seed"] = sampler_seed(rng, settings)
    create: Callable[..., RemoteExperiment] = getattr(client, instance.kind)
    study = create(name or f"simulated-{secrets.token_hex(6)}", **instance.layout(), **tuning)
    pace = Pace.of(settings, max_samples)

    answered = 0
    outcomes: list[dict[str, Any]] = []
    while True:
        count = min(pace.queries(answered), MOST_IN_A_BATCH)
        results, queries = study.tell_and_ask(
            outcomes, count, rater="simulated", max_samples=pace.max_samples
        )
        for result in results:
            result.check()
        if not queries:
            break
        outcomes = [
            {"query_id": query.id, **instance.outcome((query.i, query.j), query.samples, rng)}
            for query in queries
        ]
        answered += sum(query.samples for query in queries)
        if progress:
            progress(answered)
    # Usually the verdict is in. Otherwise this waits out a pause, or queries held by others.
    for query in study.queries(rater="simulated", max_samples=pace.max_samples):
        query.answer(**instance.outcome((query.i, query.j), query.samples, rng))
    status = study.status()
    return Trial.of(instance, _verdict(status, instance), status.samples.answered, settings.epsilon)


def _verdict(status: Status, instance: Instance) -> Verdict:
    rows, columns = instance.row_labels.index, instance.column_labels.index
    match status.state:
        case "identified" if status.places:
            return Verdict("identified", places=tuple(tuple(map(rows, p)) for p in status.places))
        case "identified" if mix := status.mix:
            sides = (rows, mix.options or mix.rows), (columns, mix.options or mix.columns)
            own, other = (tuple((at(k), w) for k, w in (side or {}).items()) for at, side in sides)
            return Verdict("identified", mix=Mix(own, other, -np.inf, np.inf))
        case "identified" | "no_solution" | "budget_exhausted":
            answer = status.answer
            return Verdict(status.state, (answer.i, answer.j) if answer else None)
    raise PsneError(f"{status.name} is {status.state} on the server, so it has no verdict")
