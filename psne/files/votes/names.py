"""The cells that say whose a vote is, and of which item and period, as short texts."""

import hashlib
import re
from collections.abc import Callable, Sequence
from typing import Any

from ...calendar import day_of
from ...models.fields import LONGEST_LABEL
from ..tables.cells import Nested, text_of, trim
from ..tables.spans import Spans
from .faults import InvalidCellError
from .hours import Clock, with_hour
from .labels import checked

# Only psne's own export has the last two.
NAMING = ("rater", "id", "item", "period", "batch", "place")
BATCH = "psne_batch"
# The ids that psne gives to outcomes: a letter and a key. Others may be used more than once.
KEY_LENGTH = 22
OUR_ID = re.compile(rf"[qi]([0-9a-f]{{{KEY_LENGTH}}})")
# The usual names of their columns, the likeliest first.
RATERS = ("rater", "judge", "observer", "workerid", "worker_id", "worker", "annotator")
ITEMS = (
    *("item", "item_id", "question_id", "prompt_id", "query_id", "topic_id", "qid", "prompt"),
    *("instruction", "question", "query", "topic", "scene", "hitid"),
)
PERIODS = ("period", "date", "day", "week")
# These may hold a duration or something else, so they are periods only if they hold dates.
MOMENTS: tuple[str, ...] = ("date", "day", "time", "timestamp", "datetime", "ts", "dt", "ds", "at")
MOMENTS += ("hour", "datehour")


class Names:
    """An empty text stands for none."""

    def __init__(self, clock: Clock | None, exact: Callable[[str], str] | None) -> None:
        self._exact = exact
        self._keeps_hours = bool(clock and clock.keeps_hours)
        self._is_hourly = bool(clock and "hour" in clock.date.lower())

    def of(
        self, role: str, cells: Sequence[Any]
    ) -> tuple[Sequence[str], dict[int, InvalidCellError]]:
        """A name for each cell, and the faults by their place."""
        if role != "period" and (plain := self._plain(cells)) is not None:
            return plain, {}
        names, faults = {}, {}
        for cell in set(cells):
            try:
                names[cell] = self._name(role, cell)
            except InvalidCellError as fault:
                names[cell], faults[cell] = "", fault
        placed = (
            {k: faults[cell] for k, cell in enumerate(cells) if cell in faults} if faults else {}
        )
        return [*map(names.__getitem__, cells)], placed

    def _plain(self, cells: Sequence[Any]) -> Sequence[str] | None:
        """Most columns hold only short, printable texts, and can be checked all at once."""
        if isinstance(cells, Spans) and cells.longest <= LONGEST_LABEL and cells.is_tidy:
            return cells
        cells = [*cells]
        try:
            joined = "".join(cells)
        except TypeError:
            return None
        if not joined.isprintable() or max(map(len, cells), default=0) > LONGEST_LABEL:
            return None
        if self._exact:
            return None if "'" in joined else cells
        return [*map(str.strip, cells)] if " " in joined else cells

    def _name(self, role: str, cell: object) -> str:
        if isinstance(cell, tuple):  # a date and its hour, from two columns
            return checked(with_hour(self._name(role, cell[0]), cell[1]), role)
        text = cell.text if isinstance(cell, Nested) else (self._exact or trim)(text_of(cell))
        if not text or role == "item":
            return _shortened(text)
        checked(text, role)
        if role != "period":
            return text
        if not self._keeps_hours:
            return day_of(text)
        # With its seconds, midnight is how a workbook writes a whole day.
        return text.replace(" 00:00:00", " 00:00") if self._is_hourly else text


def _shortened(text: str) -> str:
    """A prompt can be long, or a whole conversation. Its start and a digest then name it."""
    if len(text) <= LONGEST_LABEL and text.isprintable():
        return text
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=12).hexdigest()
    return f"{''.join(filter(str.isprintable, text[:60]))}... {digest}"
