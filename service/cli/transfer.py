"""`psne import` and `psne export`: votes into an experiment from a file, and out again."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from psne.analysis.presenting import column_facts
from psne.errors import InvalidInputError
from psne.models.fields import described
from psne.models.votes import READING, ExportFormat, Import, ImportReply, Reading

from .flags import AsJson, flag, with_flags
from .remote import Name, Url, remote_experiment
from .status import show_status
from .terminal import say, say_json
from .vote_flags import source_of, with_reading

_OUT = Path("-")


@with_reading()
@with_flags(
    "handling",
    dict,
    (flag(k, v, "Options") for k, v in described(Import).items() if k not in READING),
)
def import_(
    name: Name,
    file: Annotated[Path, typer.Argument(help="A vote file, or - for standard input.")],
    url: Url = None,
    as_json: AsJson = False,
    *,
    handling: dict[str, Any],
    reading: Reading,
) -> None:
    """Count all the votes in a file, or none if one is refused. Importing it again is safe."""
    with remote_experiment(name, url) as experiment:
        reply = experiment.import_votes(source_of(file), **handling, **reading.model_dump())
    if as_json:
        say_json(reply)
    else:
        _show(reply)


def export(
    name: Name,
    format: Annotated[
        ExportFormat | None, typer.Option(help="By default csv, or jsonl if --out ends in .jsonl.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The file to write, or - for standard output.")] = _OUT,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    url: Url = None,
) -> None:
    chosen = format or _format_of(out)
    if out != _OUT and not force and os.path.isfile(out):
        raise InvalidInputError(f"--out: {str(out)!r} exists; choose another name, or give --force")
    with remote_experiment(name, url) as experiment:
        experiment.export(sys.stdout.buffer if out == _OUT else out, format=chosen)


def _format_of(out: Path) -> ExportFormat:
    suffix = out.suffix.lower()
    if suffix in (".json", ".xlsx", ".xls", ".tsv", ".gz", ".parquet"):
        raise InvalidInputError(
            f"--out: an export is not {suffix}; end the name in .csv or .jsonl, or give --format"
        )
    return "jsonl" if suffix in (".jsonl", ".ndjson") else "csv"


def _show(reply: ImportReply) -> None:
    if reply.capped:
        say(f"Values capped: {reply.capped:,}.")
    say(
        f"Rows: {reply.read:,} read, {reply.imported:,} imported, "
        f"{reply.already_present:,} already present, {reply.skipped:,} skipped."
    )
    for verb, groups in (("Skipped", reply.reasons), ("Ignored", reply.ignored)):
        for group in groups:
            say(f"{verb} {group}")
    for title, names in column_facts(reply.columns):
        say(f"{title.capitalize()}: {names}")
    say()
    show_status(reply.status)
