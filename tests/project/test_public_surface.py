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
REPLIES = {"Analysis", "Query", "Result", "Status"}
VERBS = {
    "ask(count=1, *, rater=None, max_samples=1, quota=None)",
    "cells()",
    "queries(*, rater=None, max_samples=1, quota=None)",
    "leaderboard()",
    "periods()",
    "report(period, totals, *, replace=False, shares=None)",
    "report_periods(periods, *, replace=False, keep=False, merge=False, cumulative=False)",
    "delete_period(period)",
    "retire_options(labels, *, of='options')",
    "set_goal(goal=None, *, top=None, epsilon=None, claim=None, unit=None, **counting)",
    "split()",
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
        "add_options(labels, *, of='options', items=None)",
        "agreement()",
        "cancel()",
        "delete()",
        "export(target, *, format='csv')",
        "import_votes(source, **reading)",
        "link(rater)",
        "upload(source)",
        "open_crowd(**settings)",
        "crowd()",
        "workers()",
        "votes(*, rater=None, commented=False)",
        "download(content, target)",
        "links()",
        "pause()",
        "raters()",
        "resume()",
        "revoke_links(rater)",
        "run(judge, *, concurrency=1, rater=None, resume=False)",
        "set_budget(budget)",
        "set_items(items)",
        "add_items(items)",
        "tell_and_ask(outcomes, count=1, *, rater=None, max_samples=1, quota=None)",
        "void(*, rater=None, outcomes=None, reason)",
    },
    psne.Experiment: {
        *VERBS,
        "add_items(items)",
        "add_options(labels, *, of='options', items=None)",
        "export(target, *, format='csv')",
        "import_votes(source, **reading)",
        "load(source)",
        "void(*, rater=None, outcomes=None, reason)",
        "save(target)",
        "set_budget(budget)",
        "set_items(items)",
        "arms(name='arms', *, options, outcome=None, **tuning)",
        "duel(name='duel', *, options, **tuning)",
        "game(name='game', *, rows, columns, outcome=None, **tuning)",
        "run(judge, *, concurrency=1, rater=None)",
    },
}


def parameters(function):
    given = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([p.replace(annotation=p.empty) for p in given if p.name != "self"])
    )


def test_exported_names():
    assert set(psne.__all__) == ERRORS | OBJECTS | REPLIES | {"analyze"}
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


def test_analyze():
    assert parameters(psne.analyze) == (
        "(source, *, delta=0.05, epsilon=0.0, low=None, high=None, sigma=None, "
        "better='higher', control=None, min_periods=1, claim=None, goal='winner', top=None, "
        "panel=None, unit=None, cumulative=False, "
        "matures_after=0, **reading)"
    )


def commands(group, prefix=""):
    for name in group.commands:
        _, command, _ = group.resolve_command(typer.Context(group), [name])
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


TERMS = "--delta --epsilon --high --low --sigma"
SAVED_AS = "--encoding --sheet"
ANSWERS = f"{SAVED_AS} --decimal --left-word --right-word --tie-word --winner-is"
VOTES = (
    f"{ANSWERS} --case --layout --left --rater --right --skip-invalid --winner --item --ignore "
    "--option --row --column --value --count --sum --sum-of-squares --period --dates "
    "--loser --second-winner --swapped-winner --left-wins --right-wins --ties --left-rank "
    "--right-rank --left-score --right-score --left-share --right-share --weight --tie-if "
    "--where --shuffled --rate --rate-is --not-a-rate --cap --variance --sd --arm --as-is"
)
ITEMS = f"{SAVED_AS} --contents-as --prompts-as"
JUDGE = "--base-url --concurrency --criteria --judge-prompt --max-calls --parameter"
CROWD = (
    "--question --instructions --practice --checks --allowed-failures --quota --max-workers "
    "--completion-code --failed-code --redirect"
)
FLAGS = {
    "add": f"{ITEMS} --items --of --url",
    "analyze": f"{VOTES} {TERMS} --all --json --better --control --min-periods --claim "
    "--goal --top --panel --unit --cumulative --matures-after",
    "ask": "--count --max-samples --out --quota --rater --url",
    "create": f"{TERMS} --algorithm --better --budget --columns --control --json --kind "
    "--lease-seconds --min-periods --options --periods --rows --seed --url "
    "--claim --goal --panel --top --unit --cumulative --matures-after --split",
    "goal": "--claim --epsilon --goal --json --top --unit --url "
    "--cumulative --matures-after --split --low --high --sigma",
    "delete": "--url --yes",
    "backup": "--database",
    "copy": "",
    "compare": f"{CROWD} --crowd {JUDGE} --claim --contents-as --database --delta --epsilon --host "
    "--goal --id-column --judge --panel --top --unit "
    "--name --option-column --output-column --port --prompt-column --prompts --raters --url",
    "crowd open": f"{CROWD} --claim --unit --url",
    "crowd workers": "--json --url",
    "demo": "--port --serve",
    "export": "--force --format --out --url",
    "import": f"{VOTES} --batch --json --skip-unknown --url",
    "items": f"{ITEMS} --add --url",
    "judge": f"{JUDGE} --claim --model --url",
    "keys create": "--database --experiment --name --role",
    "keys list": "--database --json",
    "keys revoke": "--database",
    "links create": "--url",
    "links list": "--json --url",
    "links revoke": "--url",
    "plan": f"{VOTES} {TERMS} --afresh --baseline --budget --gap --json --kind --options --price "
    "--goal --top --seed --trials --base-rate --lift --per-day --visitors-per-day "
    "--unit --quota --taste",
    "periods": "--delete --json --url",
    "report": f"{VOTES} --as --cumulative --json --keep --replace --url",
    "reproduce": "--algorithm --figure --jobs --out --quick --short --trials",
    "retire": "--of --url",
    "serve": "--database --host --port --workers",
    "simulate": "--algorithm --budget --delta --epsilon --goal --top "
    "--json --max-samples --seed --trials --url",
    "split": "--json --url",
    "status": "--json --url",
    "tell": f"{ANSWERS} --url",
    "void": "--outcome --rater --reason --url",
}


def test_commands_and_flags():
    flags = {
        name: {flag for p in command.params for flag in p.opts if flag.startswith("-")}
        for name, command in commands(typer.main.get_command(app))
    }
    assert flags == {name: set(pinned.split()) for name, pinned in FLAGS.items()}


def test_routes(tmp_path):
    paths = create_app(str(tmp_path / "psne.db")).openapi()["paths"]
    assert {f"{method.upper()} {path}" for path in paths for method in paths[path]} == {
        "GET /healthz",
        "GET /v1/experiments",
        "POST /v1/experiments",
        "GET /v1/experiments/{name}",
        "GET /v1/experiments/{name}/cells",
        "GET /v1/experiments/{name}/leaderboard",
        "GET /v1/experiments/{name}/standings",
        "POST /v1/experiments/{name}/queries",
        "GET /v1/experiments/{name}/queries/held",
        "POST /v1/experiments/{name}/queries/give-back",
        "POST /v1/experiments/{name}/outcomes",
        "GET /v1/experiments/{name}/split",
        "PUT /v1/experiments/{name}/periods/{period}",
        "POST /v1/experiments/{name}/periods",
        "DELETE /v1/experiments/{name}/periods/{period}",
        "GET /v1/experiments/{name}/periods",
        "POST /v1/experiments/{name}/pause",
        "POST /v1/experiments/{name}/resume",
        "POST /v1/experiments/{name}/cancel",
        "PUT /v1/experiments/{name}/budget",
        "DELETE /v1/experiments/{name}",
        "POST /v1/experiments/{name}/options",
        "PUT /v1/experiments/{name}/goal",
        "PUT /v1/experiments/{name}/items",
        "POST /v1/experiments/{name}/items",
        "GET /v1/experiments/{name}/items",
        "POST /v1/experiments/{name}/media",
        "POST /v1/experiments/{name}/crowd",
        "GET /v1/experiments/{name}/crowd",
        "GET /v1/experiments/{name}/crowd/workers",
        "GET /v1/experiments/{name}/votes",
        "GET /v1/experiments/{name}/media/{id}",
        "POST /v1/experiments/{name}/links",
        "GET /v1/experiments/{name}/links",
        "POST /v1/experiments/{name}/links/revoke",
        "GET /v1/experiments/{name}/raters",
        "GET /v1/experiments/{name}/agreement",
        "POST /v1/experiments/{name}/voids",
        "POST /v1/experiments/{name}/imports",
        "GET /v1/experiments/{name}/export",
        "PUT /v1/experiments/{name}/webhook",
        "GET /v1/experiments/{name}/webhook",
        "DELETE /v1/experiments/{name}/webhook",
        "GET /metrics",
    }
