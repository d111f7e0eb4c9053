"""`psne ask` and `psne tell`: queries go out in a file, and come back filled in."""

from pathlib import Path
from typing import Annotated

import typer

from psne.files.queries import read_answers
from psne.models.votes import Reading

from ..command import spelling_of
from ..remote import Name, Url, remote_experiment
from ..vote_flags import source_of, with_reading
from .asking import ask_into_file
from .telling import refuse_faults, tell_answers

# No experiment has more than this open at once.
_MOST_QUERIES = 100_000


def ask(
    name: Name,
    count: Annotated[
        int, typer.Option(min=1, max=_MOST_QUERIES, help="The most queries to take.")
    ] = 100,
    rater: Annotated[str | None, typer.Option(help="Who will answer the queries.")] = None,
    max_samples: Annotated[int, typer.Option(min=1, help="The most samples in one query.")] = 1,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The file to create. By default NAME-queries-1.csv, or standard output if piped.",
        ),
    ] = None,
    url: Url = None,
) -> None:
    """Take queries, and write them as a CSV file to fill in.

    If there is no query, the exit code is 3 when the experiment has ended, or 4 to try later.
    """
    with remote_experiment(name, url) as study:
        ask_into_file(study, out, count, rater, max_samples)


@with_reading(["winner_is", "left_word", "right_word", "tie_word", "decimal", "sheet", "encoding"])
def tell(
    context: typer.Context,
    name: Name,
    file: Annotated[Path, typer.Argument(help="The filled-in file, or - for standard input.")],
    url: Url = None,
    *,
    reading: Reading,
) -> None:
    answers = read_answers(source_of(file), reading)
    refuse_faults(answers, spelling_of(context))
    with remote_experiment(name, url) as study:
        tell_answers(study, answers)
