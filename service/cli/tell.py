"""`psne tell`: sends a file's outcomes, and says what became of each."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, islice
from pathlib import Path
from typing import Annotated

import typer

from psne import InvalidInputError, PermissionDeniedError, PsneError, RemoteExperiment, Result
from psne.files.queries import MOST_FAULTS, Answers, read_answers
from psne.models.ask_tell import MOST_IN_A_BATCH
from psne.models.votes import Reading

from .command import spelling_of
from .remote import Name, Url, remote_experiment
from .status import show_headline
from .terminal import counted, say
from .vote_flags import source_of, with_reading

_MOST_RANGES = 20
_SKIPPED = "skipped, so the query was given back"
_HEADINGS = {
    "accepted": "accepted",
    "duplicate": "duplicate",
    "conflict": "conflict",
    "invalid": "invalid",
    "unknown_query": "unknown",
}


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
    for fault in answers.faults:
        say(fault.spelt(spelling_of(context)), stderr=True)
    if count := len(answers.faults):
        faults = f"at least {count} faults" if count == MOST_FAULTS else counted(count, "fault")
        raise InvalidInputError(f"the file has {faults}, so nothing was sent")
    with remote_experiment(name, url) as study:
        _send(study, answers)


def _send(study: RemoteExperiment, answers: Answers) -> None:
    results: list[Result] = []
    try:
        for start in range(0, len(answers.outcomes), MOST_IN_A_BATCH):
            batch = answers.outcomes[start : start + MOST_IN_A_BATCH]
            results += study.tell(outcome for _, outcome in batch)
    except PsneError as error:
        _report(answers, results)
        raise PsneError(f"{error}. It is safe to send the whole file again") from None
    _report(answers, results)
    # A worker's key may answer, but not read the status.
    with suppress(PermissionDeniedError):
        show_headline(study.status())
    if refused := sum(not result.is_stored for result in results):
        raise PsneError(f"{counted(refused, 'answer was', 'answers were')} not stored")


def _report(answers: Answers, results: list[Result]) -> None:
    groups: defaultdict[tuple[str, str | None], list[int]] = defaultdict(list)
    for (line, outcome), result in zip(answers.outcomes, results, strict=False):
        is_skip = outcome.skip and result.status == "accepted"
        detail = "stored before, and counted once" if result.status == "duplicate" else None
        groups[result.status, _SKIPPED if is_skip else result.detail or detail].append(line)
    for status, heading in _HEADINGS.items():
        for (own, detail), lines in groups.items():
            if own == status:
                _say_group(heading, answers.unit, lines, detail)
    if answers.unfilled:
        detail = "left open; fill in and send the file again, or write skip to give a query back"
        _say_group("unfilled", answers.unit, answers.unfilled, detail)
    elif not answers.outcomes:
        say("The file holds no queries.")


def _say_group(heading: str, unit: str, lines: list[int], detail: str | None) -> None:
    *ranges, last = islice(_ranges(lines), _MOST_RANGES + 1)
    shown = ", ".join([*ranges, "..." if len(ranges) == _MOST_RANGES else last])
    where = f"{unit}{'s' * (len(lines) > 1)} {shown}"
    say(f"{len(lines):,} {heading} ({where})" + (f": {detail}" if detail else ""))


def _ranges(lines: list[int]) -> Iterator[str]:
    for _, run in groupby(enumerate(lines), key=lambda pair: pair[1] - pair[0]):
        first, *rest = (line for _, line in run)
        yield f"{first}-{rest[-1]}" if rest else str(first)
