"""Reads practice pairs and attention checks from a table, with a row for each."""

import os
import re
from collections.abc import Callable
from typing import Literal

from ..errors import InvalidInputError
from ..models.crowd import MOST_EXERCISES
from ..models.items import Content
from ..models.media import KIND_OF_SUFFIX
from .tables import Source, open_table, text_of, trim
from .tables.cells import shown

Purpose = Literal["practice", "checks"]

_SIDES = {"practice": ("left", "right"), "checks": ("better", "worse")}
_LARGEST_FILE_BYTES = 8 * 1024 * 1024


def read_exercises(
    source: Source, purpose: Purpose, upload: Callable[[str], Content]
) -> list[dict[str, Content]]:
    """A cell is Markdown, or the URL or name of a file of media. `upload` gets each such name."""
    sides = _SIDES[purpose]
    remedy = f"name them {sides[0]} and {sides[1]}, and prompt if there is one"
    exercises: list[dict[str, Content]] = []
    try:
        with open_table(
            source, set(sides).issubset, most_bytes=_LARGEST_FILE_BYTES, header_remedy=remedy
        ) as table:
            columns = {field: table.column(field) or field for field in ("prompt", *sides)}
            for line, record in table:
                cells = {field: text_of(record.get(column)) for field, column in columns.items()}
                try:
                    if len(exercises) == MOST_EXERCISES:
                        raise InvalidInputError(f"there are over {MOST_EXERCISES}; keep fewer")
                    if empty := [side for side in sides if not trim(cells[side])]:
                        raise InvalidInputError(f"{empty[0]} is empty; fill it in")
                    exercises.append({k: _content(c, upload) for k, c in cells.items() if trim(c)})
                except InvalidInputError as error:
                    raise table.error(line, error) from None
    except InvalidInputError as error:
        raise error.at(field=purpose) from None
    if not exercises:
        raise InvalidInputError(f"{purpose}: the file has no pairs; add a row below its header")
    return exercises


def _content(cell: str, upload: Callable[[str], Content]) -> Content:
    name = trim(cell)
    is_url = re.fullmatch(r"https?://\S+", name)
    suffix = os.path.splitext(name.partition("?")[0] if is_url else name)[1].lower()
    if suffix not in KIND_OF_SUFFIX or "\n" in name:
        return Content.parse({"markdown": cell})
    if is_url:
        return Content.parse({KIND_OF_SUFFIX[suffix]: name})
    try:
        return upload(name)
    except InvalidInputError as error:
        raise error.at(shown(name)) from None
