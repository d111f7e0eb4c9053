"""Whatever is listed here has users. Add to it freely; never remove or rename."""

import inspect

import pytest
import typer
from psne_service.app import create_app
from psne_service.cli import app

import psne

ERRORS = {
    "ApiError",
    "AuthenticationError",
    "ExperimentExistsError",
    "ExperimentNotFoundError",
    "InvalidInputError",
    "OutcomeRefusedError",
    "PermissionDeniedError",
    "PsneError",
    "RateLimitedError",
    "ServerUnavailableError",
    "WrongStateError",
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
        "cancel()",
        "delete()",
        "pause()",
        "resume()",
        "set_budget(budget)",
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
        "(url='http://127.0.0.1:8000', *, api_key=None, timeout=30.0, retry_seconds=60.0, "
        "headers=None, transport=None)"
    )


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def test_commands_and_flags():
    flags = {
        name: " ".join(sorted(o for p in command.params for o in p.opts if o.startswith("-")))
        for name, command in commands(typer.main.get_command(app))
    }
    assert flags == {
        "demo": "",
        "keys create": "--database --experiment --name --role",
        "keys list": "--database --json",
        "keys revoke": "--database",
        "reproduce": "--algorithm --figure --jobs --out --quick --short --trials",
        "serve": "--database --host --port --workers",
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
        "POST /v1/experiments/{name}/pause",
        "POST /v1/experiments/{name}/resume",
        "POST /v1/experiments/{name}/cancel",
        "PUT /v1/experiments/{name}/budget",
        "DELETE /v1/experiments/{name}",
        "PUT /v1/experiments/{name}/webhook",
        "GET /v1/experiments/{name}/webhook",
        "DELETE /v1/experiments/{name}/webhook",
        "GET /metrics",
    }
