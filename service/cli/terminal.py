"""Output for a person, in which users' text stays text."""

import json
import signal
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from psne.errors import InvalidInputError
from psne.presenter import report as presented
from psne.presenter.phrases import counted as counted

_CONTROLS = ("Cc", "Cs", "Zl", "Zp")
_REORDERING = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """Spell out the characters that would move the cursor or reorder the line."""
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def _is_control(char: str) -> bool:
    return unicodedata.category(char) in _CONTROLS or unicodedata.bidirectional(char) in _REORDERING


def say(text: str = "", *, style: str | None = None, stderr: bool = False) -> None:
    console(stderr=stderr).print(printable(text), style=style, soft_wrap=True)


def say_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2, default=lambda model: model.model_dump(mode="json")))


def say_table(rows: Iterable[Iterable[str]], headers: Iterable[str] = ()) -> None:
    columns = list(headers)
    table = Table(
        *map(printable, columns),
        box=box.SIMPLE_HEAD if columns else None,
        show_header=bool(columns),
        show_edge=False,
        pad_edge=False,
    )
    for row in rows:
        table.add_row(*map(printable, row))
    for column in table.columns:
        column.overflow = "fold"
    console().print(table)


def say_report(report: presented.Report, most_rows: int | None) -> None:
    say(report.headline, style="bold yellow" if report.tone == "warn" else "bold")
    for note in report.notes:
        say(str(note), style="yellow" if note.tone == "warn" else None)
    say()
    say_table(report.facts)
    for table in report.tables:
        say_section(table, most_rows)


def say_section(table: presented.Table, most_rows: int | None) -> None:
    say()
    say_table(table.rows[:most_rows], table.headers)
    if footnote := table.footnote(most_rows):
        say(footnote)


def progress_bar() -> Progress:
    """On stderr, and only at a terminal, so that stdout can be piped."""
    screen = console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[samples]:,} samples"),
        TimeElapsedColumn(),
        console=screen,
        transient=True,
        redirect_stdout=False,
        disable=not screen.is_terminal,
    )


@contextmanager
def stoppable() -> Iterator[None]:
    """A scheduler's SIGTERM is taken as Ctrl+C."""
    handlers = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: lambda *_: signal.raise_signal(signal.SIGINT),
    }
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def text_of(file: Path, field: str) -> str:
    """The text of a file that the flag for `field` names."""
    try:
        data = file.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        cause = f"cannot read {str(file)!r}: {getattr(error, 'strerror', 'it is not UTF-8')}"
        raise InvalidInputError(cause, "give a file of UTF-8 text", field=field) from None
    return text.replace("\r\n", "\n")
