"""Whatever is listed here has users. Add to it freely; never remove or rename."""

import inspect

import pytest
import typer
from psne_service.app import create_app
from psne_service.cli import app

import psne

ERRORS = {
    "ApiError",
    "ExperimentExistsError",
    "ExperimentNotFoundError",
    "InvalidInputError",
    "OutcomeRefusedError",
    "PsneError",
    "ServerUnavailableError",
}
OBJECTS = {"AsyncClient", "AsyncRemoteExperiment", "Client", "Experiment", "RemoteExperiment"}
VERBS = {
    "ask(count=1, *, rater=None, max_samples=1)",
    "cells()",
    "queries(*, rater=None, max_samples=1)",
    "standings()",
    "status()",
    "tell(outcomes)",
}
METHODS = {
    psne.Client: {
        "arms(name, *, options, outcome=None, **tuning)",
        "close()",
        "duel(name, *, options, **tuning)",
        "experiment(name)",
        "experiments()",
        "game(name, *, rows, columns, outcome=None, **tuning)",
    },
    psne.RemoteExperiment: {
        *VERBS,
        "tell_and_ask(outcomes, count=1, *, rater=None, max_samples=1)",
    },
    psne.Experiment: {
        *VERBS,
        "arms(name='arms', *, options, outcome=None, **tuning)",
        "duel(name='duel', *, options, **tuning)",
        "game(name='game', *, rows, columns, outcome=None, **tuning)",
    },
}


def parameters(function):
    given = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in given if p.name != "self"])
    )


def test_exported_names():
    assert set(psne.__all__) == ERRORS | OBJECTS | {"Query", "Result", "Status"}
    assert all(issubclass(getattr(psne, name), psne.PsneError) for name in ERRORS)


@pytest.mark.parametrize("cls", METHODS)
def test_methods(cls):
    public = [name for name in dir(cls) if not name.startswith("_")]
    assert {name + parameters(getattr(cls, name)) for name in public} == METHODS[cls]


@pytest.mark.parametrize("cls", [psne.Client, psne.AsyncClient])
def test_client_options(cls):
    assert parameters(cls) == (
        "(url='http://127.0.0.1:8000', *, timeout=30.0, retry_seconds=60.0, headers=None, "
        "transport=None)"
    )


def test_commands_and_flags():
    flags = {
        name: " ".join(sorted(o for p in command.params for o in p.opts if o.startswith("-")))
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert flags == {
        "demo": "",
        "reproduce": "--algorithm --figure --jobs --out --quick --short --trials",
        "serve": "--database --host --port",
        "simulate": "--algorithm --budget --delta --epsilon --json --max-samples --seed --trials "
        "--url",
        "status": "--json --url",
    }


def test_routes(tmp_path):
    paths = create_app(str(tmp_path / "psne.db")).openapi()["paths"]
    assert {f"{method.upper()} {path}" for path in paths for method in paths[path]} == {
        "GET /healthz",
        "GET /v1/experiments",
        "POST /v1/experiments",
        "GET /v1/experiments/{name}",
        "GET /v1/experiments/{name}/cells",
        "GET /v1/experiments/{name}/standings",
        "POST /v1/experiments/{name}/queries",
        "POST /v1/experiments/{name}/outcomes",
    }
