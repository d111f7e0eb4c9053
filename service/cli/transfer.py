"""`psne import` and `psne export`: votes into an experiment from a file, and out again."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .remote import Name, Url, remote_experiment
from .status import show_status
from .terminal import plain_errors, say, say_json
from .vote_flags import source_of, with_reading

if TYPE_CHECKING:
    from psne.models.votes import ImportReply, LeftOut, Reading


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"
    PREFERENCES = "preferences"


@with_reading
def import_(
    name: Name,
    file: Annotated[Path, typer.Argument(help="The votes, or - for standard input.")],
    skip_unknown: Annotated[
        bool,
        typer.Option("--skip-unknown", help="Skip and report votes for labels that it lacks."),
    ] = False,
    batch: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Compare the file only with imports of this name."),
    ] = None,
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    reading: "Reading",
) -> None:
    """Count the votes in a file: all of them or none, and once however often it is imported."""
    with remote_experiment(name, url) as experiment:
        reply = experiment.import_votes(
            source_of(file), skip_unknown=skip_unknown, batch=batch, **reading.model_dump()
        )
    if as_json:
        say_json(reply.model_dump(mode="json"))
    else:
        _show(reply)


def export(
    name: Name,
    format: Annotated[
        Format | None, typer.Option(help="By default csv, or jsonl if --out ends so.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The file, or - for standard output.")] = Path("-"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    url: Url = None,
) -> None:
    """Write every outcome as CSV or JSON Lines, or the preferences with their texts."""
    with plain_errors():
        chosen = format or _format_of(out)
        if str(out) != "-" and not force:
            _check_is_free(out)
    with remote_experiment(name, url) as experiment:
        experiment.export(sys.stdout.buffer if str(out) == "-" else out, format=chosen.value)


def _format_of(out: Path) -> Format:
    from psne.errors import InvalidInputError

    suffix = out.suffix.lower()
    if suffix in (".json", ".xlsx", ".xls", ".tsv", ".gz", ".parquet"):
        raise InvalidInputError(
            f"--out: an export is not {suffix}; end the name in .csv or .jsonl, or give --format"
        )
    return Format.JSONL if suffix in (".jsonl", ".ndjson") else Format.CSV


def _check_is_free(out: Path) -> None:
    from psne.errors import InvalidInputError

    if os.path.isfile(out):
        raise InvalidInputError(f"--out: {str(out)!r} exists; choose another name, or give --force")


def _show(reply: "ImportReply") -> None:
    from psne.analysis.presenting import column_facts

    say(
        f"Rows: {reply.read:,} read, {reply.imported:,} imported, "
        f"{reply.already_present:,} already present, {reply.skipped:,} skipped."
    )
    for verb, groups in (("Skipped", reply.reasons), ("Ignored", reply.ignored)):
        for group in groups:
            say(f"{verb} {group.count:,}: {group.reason} (at {_lines(group)})")
    for title, names in column_facts(reply.columns):
        say(f"{title.capitalize()}: {names}")
    say()
    show_status(reply.status)


def _lines(group: "LeftOut") -> str:
    return ", ".join(map(str, group.lines)) + ", ..." * (group.count > len(group.lines))
