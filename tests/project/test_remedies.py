"""The library names no front end, and every front end has what the library's remedies name."""

import ast
import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest
import typer
from psne_service.app import create_app
from psne_service.cli import app
from psne_service.dashboard.fields import FIELDS

import psne
from psne.files.outputs import Columns
from psne.models.periods import PeriodList
from psne.models.settings import SETTINGS
from psne.models.votes import Import
from psne.remedies import ACTIONS
from tests.project.test_public_surface import commands

LIBRARY = Path(psne.__file__).parent
COMMANDS = dict(commands(typer.main.get_command(app)))
# Their braces are slots for a model's prompt and for a worker's code.
OWN_BRACES = ("llm/prompts.py", "models/crowd.py")
# The commands through which alone these are reached.
ONLY_AT_A_TERMINAL = {"llm": "judge", "simulation": "plan"}


def strings():
    """Each file's string constants, without its docstrings."""
    for path in LIBRARY.rglob("*.py"):
        name, nodes = path.relative_to(LIBRARY).as_posix(), [*ast.walk(ast.parse(path.read_text()))]
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings and name != "remedies.py":
                yield name, node.value


PLACEHOLDERS = sorted(
    {
        (file, *found)
        for file, text in strings()
        if file not in OWN_BRACES
        for found in re.findall(r"\{(@?)([a-z_]+)(?:\}|=([a-z-]*))", text)
    }
)


def flags_of(*names):
    return {p.name for name in names for p in COMMANDS[name].params if p.opts[0].startswith("--")}


def test_the_library_names_no_flag_and_no_route():
    named = re.compile(r"(?<![\w-])--[a-z]|\b(GET|POST|PUT|DELETE) /")
    assert [(file, text) for file, text in strings() if named.search(text)] == []


def test_every_setting_in_a_remedy_exists_in_each_front_end():
    sent = {*SETTINGS, *Import.model_fields, *PeriodList.model_fields}
    # Only the terminal and the pages read outputs, and a file of one period.
    local = {"only_period", *(f"{role.name}_column" for role in fields(Columns))}
    settings = [(file, name, value) for file, mark, name, value in PLACEHOLDERS if not mark]
    assert len(settings) > 40
    for file, name, value in settings:
        command = ONLY_AT_A_TERMINAL.get(file.partition("/")[0])
        assert name in flags_of(*([command] if command else COMMANDS)), (file, name)
        assert command or name in sent | local, (file, name)
        if value and name in FIELDS and FIELDS[name].choices:
            assert value in FIELDS[name].choices, (file, name)


def test_every_action_in_a_remedy_is_known():
    assert {name for _, mark, name, _ in PLACEHOLDERS if mark} <= ACTIONS.keys()


@pytest.mark.parametrize("action", ACTIONS.values(), ids=ACTIONS)
def test_every_action_exists_in_each_front_end(action, tmp_path):
    for owner in (psne.Experiment, psne.RemoteExperiment, psne.AsyncRemoteExperiment):
        for method in re.findall(r"(\w+)\(\)", action.method):
            assert inspect.isfunction(getattr(owner, method))
    method, route = action.route.replace("NAME", "{period}").split()
    paths = create_app(str(tmp_path / "psne.db")).openapi()["paths"]
    assert method.lower() in paths[f"/v1/experiments/{{name}}{route}"]
    _, command, *words = action.command.split()
    flags = {flag for parameter in COMMANDS[command].params for flag in parameter.opts}
    assert {word for word in words if word.startswith("--")} <= flags
