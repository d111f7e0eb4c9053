"""`psne create`, `goal` and `delete`."""

import sys
from typing import Annotated, Any

import typer

from psne.models.changes import Question
from psne.models.settings import SETTINGS, Settings, with_outcome

from .flags import AsJson, with_settings
from .remote import Name, Url, remote_client, remote_experiment
from .status import show_headline, show_status
from .terminal import say, say_json


@with_settings(name for name in SETTINGS if name not in ("name", "outcome"))
def create(
    name: Name, *, settings: dict[str, Any], url: Url = None, as_json: AsJson = False
) -> None:
    """Create an experiment. It is not an error if one exists with this name and these settings."""
    if len(settings.get("options", ())) == 1:
        raise typer.BadParameter("give --options once for each option: --options A --options B")
    fields = with_outcome(settings)
    Settings.parse({"name": name, **fields})
    with remote_client(url) as client:
        status = getattr(client, fields.pop("kind"))(name, **fields).status()
    if as_json:
        say_json(status)
        return
    show_headline(status)
    if status.periods:
        say(f"Next: `psne split {name}`, and after each period `psne report {name} FILE`.")
    elif status.claim != "long-run" and not status.items:
        say(f"Next: `psne items {name} FILE`.")


@with_settings(Question.model_fields, **{name: {"default": None} for name in Question.model_fields})
def goal(
    name: Name,
    wanted: Annotated[
        str | None, typer.Argument(metavar="[GOAL]", help="The new goal, as for --goal.")
    ] = None,
    *,
    settings: dict[str, Any],
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Change the goal, epsilon, claim or unit. Every sample is kept, and judged afresh.

    Each change can add up to delta to the chance of a false verdict.
    """
    if wanted and settings.setdefault("goal", wanted) != wanted:
        raise typer.BadParameter("two goals are given; keep one")
    question = Question.parse(settings)
    with remote_experiment(name, url) as study:
        status = study.set_goal(**question.model_dump())
        if as_json:
            say_json(status)
        else:
            show_status(status)


def delete(
    name: Name,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask for confirmation.")] = False,
    url: Url = None,
) -> None:
    with remote_experiment(name, url) as study:
        if sys.stdin.isatty() and not yes:
            samples = study.status().samples.answered
            typer.confirm(f"Delete {name} and its {samples:,} samples for good?", abort=True)
        study.delete()
    say(f"Deleted {name}.")
