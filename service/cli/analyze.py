"""`psne analyze`: the verdict that a file of votes supports."""

from dataclasses import fields
from typing import Annotated, Any

from typer import Argument, Context, Option

from psne.analysis.presenting import report_of
from psne.analysis.report import analysis_of
from psne.analysis.tallied import Terms, tally_votes
from psne.models.votes import Reading

from .command import spelling_of
from .flags import AsJson, with_settings
from .terminal import say_json, say_report
from .vote_flags import showing_progress, source_of, with_reading

_MOST_ROWS = 10


@with_reading()
@with_settings(
    (term.name for term in fields(Terms)),
    claim={"default": "new-items if the votes name items, or these-items for a crowd"},
    unit={"default": "vote"},
)
def analyze(
    context: Context,
    votes: Annotated[str, Argument(metavar="VOTES", help="A vote file, or - for standard input.")],
    show_all: Annotated[bool, Option("--all", help="Show every row of each table.")] = False,
    as_json: AsJson = False,
    *,
    settings: dict[str, Any],
    reading: Reading,
) -> None:
    with showing_progress() as watch:
        tallied = tally_votes(source_of(votes), reading, Terms(**settings), trace=True, watch=watch)
    analysis = analysis_of(tallied, spelling_of(context))
    if as_json:
        say_json(analysis)
    else:
        say_report(report_of(analysis), None if show_all else _MOST_ROWS)
