"""`psne void`, `add` and `retire`: changes to an experiment that keep its log."""

from pathlib import Path
from typing import Annotated

import typer

from psne import RemoteExperiment, Status
from psne.models.changes import LabelsField

from .flags import option, with_flags
from .items import PANEL, ItemsFormat
from .remote import Name, Url, remote_experiment
from .status import show_headline
from .terminal import counted, say

Labels = Annotated[list[str], typer.Argument(metavar="LABEL...", help="The options' labels.")]
Of = Annotated[LabelsField, typer.Option(help="In a game, whether the labels are rows or columns.")]


def void(
    name: Name,
    reason: Annotated[str, typer.Option(help="Why they are voided. Exports show it.")],
    rater: Annotated[str | None, typer.Option(help="Void this rater's every outcome.")] = None,
    outcome: Annotated[
        list[str] | None,
        typer.Option(metavar="ID...", help="Void these query ids, or an export's outcome_ids."),
    ] = None,
    # An option takes one value, so the ids after the first arrive as arguments.
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="ID")] = None,
    url: Url = None,
) -> None:
    """Stop counting some outcomes, or a rater's past and future ones. This cannot be undone.

    Voiding votes because of whom they favour breaks the guarantee.
    """
    if (rater is None) == (outcome is None) or (more and not outcome):
        raise typer.BadParameter(
            "give either one --rater or --outcome, and put quotes round text with spaces"
        )
    with remote_experiment(name, url) as study:
        before = study.status()
        ids = [*outcome, *(more or ())] if outcome else None
        reply = study.void(rater=rater, outcomes=ids, reason=reason)
    voided = counted(reply.voided, "sample")
    say(f"Voided {voided}." if reply.voided else "No sample was left to void.")
    if rater is not None:
        say(f"Later answers from {rater} will not count, and their links no longer work.")
    _show_effect(before, reply.status)


@with_flags("items_format", ItemsFormat)
def add(
    name: Name,
    labels: Labels,
    of: Of = "options",
    items: Annotated[Path | None, option(PANEL, "A file of the new options' contents.")] = None,
    url: Url = None,
    *,
    items_format: ItemsFormat,
) -> None:
    with remote_experiment(name, url) as study:
        contents = items_format.read(items, study) if items else None
        before, in_play = study.status(), _in_play(study, of)
        after = study.add_options(labels, of=of, items=contents)
    _say_labels("Added", [label for label in labels if label not in in_play])
    _say_labels("Already in play", [label for label in labels if label in in_play])
    _show_effect(before, after)


def retire(name: Name, labels: Labels, of: Of = "options", url: Url = None) -> None:
    """Take options out of play. Their answers are kept, and `psne add` brings them back."""
    with remote_experiment(name, url) as study:
        before, in_play = study.status(), _in_play(study, of)
        after = study.retire_options(labels, of=of)
    _say_labels("Retired", [label for label in labels if label in in_play])
    _say_labels("Already retired", [label for label in labels if label not in in_play])
    _show_effect(before, after)


def _in_play(study: RemoteExperiment, of: LabelsField) -> set[str]:
    return {line.label for line in study.standings() if f"{line.role}s" == of}


def _say_labels(heading: str, labels: list[str]) -> None:
    if labels:
        say(f"{heading}: {', '.join(labels)}")


def _show_effect(before: Status, after: Status) -> None:
    if before.certified and (before.state, before.answer) != (after.state, after.answer):
        say(f"This verdict no longer stands: {before.message}", style="yellow")
    show_headline(after)
