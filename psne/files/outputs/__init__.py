"""Reads what several systems made of the same prompts. See docs/reference/outputs.md."""

from collections.abc import Sequence

from .columns import Columns
from .folders import File, Folder, on_disk, uploaded
from .matching import Comparison, match
from .systems import read_systems

__all__ = ["Columns", "Comparison", "File", "Folder", "on_disk", "read_outputs", "uploaded"]


def read_outputs(
    given: Sequence[File | Folder],
    columns: Columns | None = None,
    *,
    prompts: File | Folder | None = None,
    contents_as: str | None = None,
) -> Comparison:
    """A file or folder for each system, one folder of those, or one table of all systems.

    `contents_as` is by default told from the outputs.
    """
    return match(read_systems(given, columns or Columns(), prompts), contents_as)
