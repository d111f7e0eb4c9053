"""`psne split` and `psne report`, for an experiment that goes by periods."""

import re
from pathlib import Path
from typing import Annotated

import typer

from psne.files.periods import read_periods
from psne.matrix.problem import KindName
from psne.models.periods import Split
from psne.models.votes import Reading

from .flags import AsJson
from .remote import Name, Url, remote_experiment
from .status import show_status
from .terminal import counted, say, say_json, say_table
from .vote_flags import source_of, with_reading


def split(name: Name, url: Url = None, as_json: AsJson = False) -> None:
    with remote_experiment(name, url) as study:
        now = study.split()
    if as_json:
        say_json(now)
        return
    say(f"{name}: {'in doubt' if now.doubts else now.state}", style="bold")
    for doubt in now.doubts:
        say(f"Warning: {doubt.message}", style="yellow")
    _show_shares(now)


@with_reading()
def report(
    name: Name,
    file: Annotated[Path, typer.Argument(help="A file of totals, or - for standard input.")],
    only_period: Annotated[
        str | None,
        typer.Option("--as", metavar="PERIOD", help="The period of a file that has no dates."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Restate periods that have other totals already.")
    ] = False,
    url: Url = None,
    as_json: AsJson = False,
    *,
    reading: Reading,
) -> None:
    """Report all the periods in a file, or none if one is refused. Sending it again is safe."""
    if reading.period and re.fullmatch(r"\d{4}-\d\d-\d\d", reading.period):
        raise typer.BadParameter(f"--period names a column; give --as {reading.period}")
    with remote_experiment(name, url) as study:
        # A worker's key may read the split, but not the status.
        before = study.split()
        kind: KindName = "game" if before.shares[0].option is None else "arms"
        periods = read_periods(source_of(file), reading, kind, only_period, better=before.better)
        status = study.report_periods(periods, replace=replace)
        now = study.split()
    if as_json:
        say_json(status)
        return
    first, last = periods[0].period, periods[-1].period
    say(f"Sent {counted(len(periods), 'period')}: {first}{f' to {last}' * (first != last)}.")
    say()
    show_status(status)
    if status.state == "running":
        say()
        _show_shares(now)


def _show_shares(now: Split) -> None:
    decimals = 1 if len(now.shares) <= 30 else 2
    say_table(
        ((str(each), f"{each.share:.{decimals}%}") for each in now.shares),
        headers=("show", "to this share"),
    )
