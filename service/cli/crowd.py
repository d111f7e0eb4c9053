"""`psne crowd`: one study link for a crowd of workers."""

from pathlib import Path
from typing import Any

import typer

from psne import RemoteExperiment, WrongStateError
from psne.files.exercises import read_exercises
from psne.models.changes import could_become_a_crowd
from psne.models.crowd import CROWD, Worker

from .flags import AsJson, flag, with_flags, with_settings
from .items import uploader
from .links import warn_if_local
from .remote import Name, Url, remote_experiment
from .terminal import counted, printable, say, say_json, say_table, text_of

crowd = typer.Typer()

_FILES = ("instructions", "practice", "checks")
_TASK = CROWD | {name: CROWD[name]._replace(type=Path, is_list=False) for name in _FILES}
with_task = with_flags("task", dict, (flag(name, field, "Crowd") for name, field in _TASK.items()))


@crowd.command("open")
@with_task
@with_settings(
    ["unit", "claim"],
    claim={"default": None},
    unit={"default": "rater, for a new link before any vote"},
)
def open_link(
    name: Name, url: Url = None, *, task: dict[str, Any], settings: dict[str, Any]
) -> None:
    """Print the study link. Running this again keeps the link, and changes only what is given."""
    with remote_experiment(name, url) as study:
        open_and_show(study, settings, **task)


@crowd.command()
def workers(name: Name, url: Url = None, as_json: AsJson = False) -> None:
    """List the workers, with their votes, checks and codes."""
    with remote_experiment(name, url) as study:
        records = list(study.workers())
    if as_json:
        say_json(records)
    elif records:
        rows = (
            (
                each.worker,
                _standing(each),
                f"{each.votes:,}",
                str(each.checks_failed),
                each.code or "",
            )
            for each in records
        )
        say_table(rows, headers=("worker", "ending", "votes", "checks failed", "code"))
    else:
        say(f"Nobody has joined yet. `psne crowd open {name}` prints the link.")


def _has_link(study: RemoteExperiment) -> bool:
    try:
        study.crowd()
    except WrongStateError:
        return False
    return True


def _standing(worker: Worker) -> str:
    """A server of an earlier release gives no ending."""
    return worker.ending or worker.state


def open_and_show(
    study: RemoteExperiment,
    asked: dict[str, Any],
    *,
    instructions: Path | None = None,
    practice: Path | None = None,
    checks: Path | None = None,
    **settings: object,
) -> None:
    """The unit and the claim that were `asked` for take the place of a crowd's usual ones."""
    is_new = not _has_link(study)
    opened = study.open_crowd(
        instructions=instructions and text_of(instructions, "instructions"),
        practice=practice
        and read_exercises(practice, "practice", uploader(study, practice.parent)),
        checks=checks and read_exercises(checks, "checks", uploader(study, checks.parent)),
        **settings,
    )
    usual = {"unit": "rater"} if is_new and could_become_a_crowd(study.status()) else {}
    question: dict[str, Any] = usual | asked
    status, chosen = study.set_goal(**question) if question else study.status(), opened.settings
    typer.echo(f"Study link: {printable(opened.url)}")
    say(f"Completion code: {chosen.completion_code}")
    if chosen.failed_code:
        say(f"Code after failed checks: {chosen.failed_code}")
    say(
        f"Up to {counted(chosen.max_workers, 'worker')}, each giving "
        f"{counted(chosen.quota, 'vote')}, with {counted(len(chosen.practice), 'practice pair')} "
        f"and {counted(len(chosen.checks), 'check')}."
    )
    if chosen.checks:
        say(f"A worker is voided on failing {counted(chosen.most_failures + 1, 'check')}.")
    if status.unit == "rater":
        say("Each worker is one sample. `psne plan --unit rater` says how many it may take.")
        enough_for = status.items * (status.totals.standings - 1) // chosen.quota
        if status.claim == "new-items" and enough_for < chosen.max_workers:
            say(
                f"Under new-items no two workers share an item, so {counted(status.items, 'item')} "
                f"will serve about {counted(enough_for, 'worker')}, and later ones get the code "
                "for nothing. For a verdict on these items, give --claim these-items at the start.",
                style="yellow",
            )
    else:
        say(
            "Each vote is one sample, so a few workers' tastes can decide it. To judge by "
            "worker, start a new experiment for the crowd, with another name.",
            style="yellow",
        )
    say("Prolific accepts only the codes that are set in the study there too.")
    warn_if_local(opened.url)
