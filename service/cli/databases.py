"""`psne backup` and `psne copy`: they work on databases themselves, and need no server."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..config import DatabaseConfig
from ..store import copying
from .flags import Location
from .terminal import counted, say


def backup(
    file: Annotated[Path, Argument(help="The file to write. An earlier backup is replaced.")],
    location: Location = None,
) -> None:
    copied = copying.back_up(DatabaseConfig.read(database=location).database, file)
    say(f"Saved {counted(copied.experiments, 'experiment')} in {file}.")


def copy(
    source: Annotated[str, Argument(help="A SQLite path, a backup or a PostgreSQL URL.")],
    target: Annotated[str, Argument(help="A new SQLite path, or an empty PostgreSQL database.")],
) -> None:
    """Copy a whole database into an empty one. Running experiments carry on in the copy."""
    copied = copying.copy(source, target)
    say(f"Copied {counted(copied.experiments, 'experiment')}, in {counted(copied.rows, 'row')}.")
    if copied.is_behind:
        say(
            "Warning: a server wrote to the source meanwhile, and the copy lacks that. To move "
            "without loss, stop the servers and copy again into a new database.",
            style="yellow",
            stderr=True,
        )
