"""`psne split`, `psne report` and `psne periods`, for an experiment that goes by periods."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from psne.calendar import stored_names
from psne.client.blocking import RemoteExperiment
from psne.client.errors import PermissionDeniedError
from psne.errors import InvalidInputError
from psne.files.facts import capping
from psne.files.periods import read_period_file
from psne.matrix.problem import KindName
from psne.models.periods import Split, Total
from psne.models.settings import OutcomeScale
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
    keep: Annotated[
        bool, typer.Option("--keep", help="Leave counted and deleted periods as they are.")
    ] = False,
    cumulative: Annotated[
        bool, typer.Option("--cumulative", help="Each period's totals include all earlier ones.")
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
        read = read_period_file(source_of(file), reading, kind, only_period, better=before.better)
        with suppress(PermissionDeniedError):
            if read.extremes and (outcome := study.status().outcome):
                read.check_range(OutcomeScale.parse(outcome.model_dump(exclude_none=True)).scale())
        sent = read.periods(() if read.has_plain_days else _names_in(study) or ())
        status = study.report_periods(
            sent,
            replace=replace,
            keep=keep,
            merge=True,
            cumulative=cumulative or read.is_cumulative,
        )
        now = study.split()
    if as_json:
        say_json(status)
        return
    if read.reshaped:
        say(f"Reshaped: {'; '.join(read.reshaped)}.")
    if read.capped and reading.cap is not None:
        say(capping(read.capped, reading.cap))
    first, last = sent[0].period, sent[-1].period
    say(f"Sent {counted(len(sent), 'period')}: {first}{f' to {last}' * (first != last)}.")
    say()
    show_status(status)
    if status.state == "running":
        say()
        _show_shares(now)


def periods(
    name: Name,
    delete: Annotated[
        str | None,
        typer.Option("--delete", metavar="PERIOD", help="Remove this period, and judge afresh."),
    ] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    with remote_experiment(name, url) as study:
        if delete is None:
            _list(study, as_json=as_json)
        else:
            _delete(study, delete, as_json=as_json)


def _list(study: RemoteExperiment, *, as_json: bool) -> None:
    stored = list(study.periods())
    if as_json:
        say_json(stored)
    elif not stored:
        say("No period has been reported.")
    else:
        rows = (
            (each.period, _cell_of(total), f"{total.count:,}", f"{total.sum:,.12g}")
            for each in stored
            for total in each.totals
        )
        say_table(rows, headers=("period", "option", "count", "sum"))


def _cell_of(total: Total) -> str:
    return total.option or f"{total.row} against {total.column}"


def _delete(study: RemoteExperiment, period: str, *, as_json: bool) -> None:
    # A server takes a name that it does not have without a word, which would hide a typing slip.
    if (stored := _names_in(study)) is not None:
        try:
            meant = stored_names(stored, [period])[period]
        except InvalidInputError:
            meant = period
        if meant not in stored:
            raise InvalidInputError(
                f"there is no period {period!r}; leave out --delete to list them"
            )
        period = meant
    status = study.delete_period(period)
    if as_json:
        say_json(status)
        return
    say(f"Deleted {period}.")
    say()
    show_status(status)


def _names_in(study: RemoteExperiment) -> list[str] | None:
    """The stored periods, or None for a worker's key, which may not read them."""
    with suppress(PermissionDeniedError):
        return [each.period for each in study.periods()]
    return None


def _show_shares(now: Split) -> None:
    decimals = 1 if len(now.shares) <= 30 else 2
    say_table(
        ((str(each), f"{each.share:.{decimals}%}") for each in now.shares),
        headers=("show", "to this share"),
    )
