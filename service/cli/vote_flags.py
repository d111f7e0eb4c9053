"""The flags that say how to read a vote file, for every command that reads one."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from psne.errors import InvalidInputError
from psne.models.votes import READING, ROLES, Reading

from .flags import Decorator, flag, flag_of, with_flags
from .terminal import console


def with_reading(names: Iterable[str] = READING) -> Decorator:
    """Passes a command the `reading` that its flags describe."""
    panels = {name: "The file's columns" if name in ROLES else "Reading the file" for name in names}
    flags = (flag(name, READING[name], panel, once=True) for name, panel in panels.items())
    return with_flags("reading", _reading_of, flags)


def _reading_of(**fields: Any) -> Reading:
    for name, given in fields.items():
        if isinstance(given, list) and not READING[name].is_list:
            if len(set(given)) > 1:
                raise InvalidInputError(f"{flag_of(name)} is given more than once; keep one")
            fields[name] = given[0]
    return Reading.parse(fields)


@contextmanager
def showing_progress() -> Iterator[Callable[[int], None]]:
    """On stderr, and only at a terminal. Tell it the line that has been reached."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield lambda line: None
        return
    with screen.status("Reading") as status:
        yield lambda line: status.update(f"Reading: {line:,} rows")


def source_of(path: Path | str) -> Path | IO[bytes]:
    """A dash stands for standard input."""
    return sys.stdin.buffer if str(path) == "-" else Path(path)
