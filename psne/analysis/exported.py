"""What psne's own export says of its experiment's claim, and of the order of its draws."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..designs.sources import COLUMNS, Fate, Names, Rows, Source
from ..files.export import CLAIM_COLUMNS
from ..files.tables import Record, Table, text_of
from ..files.tables.writing import unguard
from ..models.kinds import DUEL_COUNTS
from ..models.settings import MOST_LABELS

_READ = ("outcome_id", "item", "void_reason", "left", "right", *DUEL_COUNTS, *CLAIM_COLUMNS)


class Exported:
    """Watches the rows of `table` go by, as a skip or a void holds no vote, but was a draw.

    `items` is the experiment's number of them.
    """

    def __init__(self, table: Table) -> None:
        self._columns = {key: table.column(key) or "" for key in _READ}
        self._exact = str if table.format in ("json", "dicts") else unguard
        self._labels, self._items = Names(), Names()
        self._draws: list[Source] = []
        self._claims: set[str] = set()
        self._sizes: set[int] = set()
        self._is_sound = True
        self.table = table.unfolded(self._noting)

    @classmethod
    def of(cls, table: Table) -> "Exported | None":
        return cls(table) if all(map(table.column, _READ)) else None

    @property
    def claim(self) -> str | None:
        """None for exports of different claims that were joined."""
        return min(self._claims) if len(self._claims) == 1 else None

    @property
    def items(self) -> int:
        return max([len(self._items.all), *self._sizes])

    def draws(self, labels: Sequence[str]) -> Rows | None:
        """None if the file is not one experiment's, as it was written."""
        rows = np.array(self._draws, COLUMNS)
        numbers = rows["number"][rows["number"] > 0]
        if not self._is_sound or len(self._sizes) != 1 or len({*numbers}) < len(numbers):
            return None
        places = {label: place for place, label in enumerate(labels)}
        placed = np.array([places.get(label, -1) for label in self._labels.all])
        rows["i"], rows["j"] = placed[rows["i"]], placed[rows["j"]]
        return rows.compress((rows["i"] >= 0) & (rows["j"] >= 0) & (rows["i"] != rows["j"]))

    def _noting(self, record: Record) -> Iterator[Record]:
        cells = {key: text_of(record.get(name)) for key, name in self._columns.items()}
        self._claims.add(cells["claim"])
        if cells["claim"] == "these-items":
            was_sound, self._is_sound = self._is_sound, False
            with suppress(ValueError):
                self._sizes.add(_whole(cells["items"]))
                self._draws.append(self._draw(cells))
                self._is_sound = was_sound and len(self._labels.all) <= MOST_LABELS
        yield record

    def _draw(self, cells: dict[str, str]) -> Source:
        wins, ties, losses = (_whole(cells[key]) for key in ("left_wins", "ties", "right_wins"))
        i, j = (
            min(self._labels.number(self._exact(cells[s])), MOST_LABELS) for s in ("left", "right")
        )
        item, place = self._items.number(cells["item"] or None), _whole(cells["place"])
        if cells["void_reason"] or not wins + ties + losses:
            return Source(i, j, item, -1, place, place, Fate.LOST)
        return Source(
            i, j, item, -1, place, place, Fate.ANSWERED, wins + ties + losses, wins + ties / 2
        )


def _whole(text: str) -> int:
    number = float(text or 0)
    if not (number.is_integer() and 0 <= number < 2**31):
        raise ValueError
    return int(number)
