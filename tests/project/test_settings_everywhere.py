"""A setting is declared once, and reaches every front end."""

import inspect
from dataclasses import fields

import pytest
import typer
from psne_service.cli import app

import psne
from psne.analysis.tallied import Terms
from psne.models.changes import Question
from psne.models.settings import GOAL_PARAMETERS, SETTINGS, Settings, Tuning
from tests.project.test_public_surface import commands

COMMANDS = dict(commands(typer.main.get_command(app)))


def test_keyword_arguments_are_the_settings():
    own_arguments = {"name", "kind", "options", "rows", "columns", "outcome"}
    assert Tuning.__annotations__.keys() == Settings.model_fields.keys() - own_arguments


@pytest.mark.parametrize("name", GOAL_PARAMETERS)
def test_a_goals_parameter_can_be_given_wherever_its_goal_can(name):
    assert name in Question.model_fields
    assert name in {term.name for term in fields(Terms)}
    for function in (psne.analyze, psne.Experiment.set_goal, psne.RemoteExperiment.set_goal):
        assert name in inspect.signature(function).parameters
    for command in ("create", "goal", "analyze", "plan", "simulate", "compare"):
        assert name in {parameter.name for parameter in COMMANDS[command].params}


def test_defaults_are_as_released():
    released = {"delta": 0.05, "epsilon": 0, "better": "higher", "min_periods": 1, "goal": "winner"}
    assert {name: SETTINGS[name].default for name in released} == released
    assert {name: getattr(Terms(), name) for name in released} == released
    assert SETTINGS["algorithm"].default == "auto"


def test_positional_arguments_are_as_released():
    released = {
        "name": "ask, create, crowd open, crowd workers, delete, export, judge, links list, "
        "periods, split",
        "name labels": "add, retire",
        "name file": "import, items, report, tell",
        "name wanted?": "goal",
        "name more?": "void",
        "name raters": "links create",
        "name rater": "links revoke",
        "name?": "status",
        "votes": "analyze",
        "pilot?": "plan",
        "outputs": "compare",
        "instance_file": "simulate",
        "file": "backup",
        "source target": "copy",
        "key": "keys revoke",
        "": "demo, keys create, keys list, reproduce, serve",
    }
    found = {
        name: " ".join(
            p.name + "?" * (not p.required) for p in command.params if p.opts[0][0] != "-"
        )
        for name, command in COMMANDS.items()
    }
    assert found == {name: own for own, names in released.items() for name in names.split(", ")}


def test_every_command_and_flag_has_help_in_sentences():
    for name, command in COMMANDS.items():
        shown = [p for p in command.params if not p.hidden]
        for text in (command.help, *(parameter.help for parameter in shown)):
            assert text.strip().endswith("."), (name, text)
