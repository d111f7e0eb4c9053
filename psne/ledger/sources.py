"""Keeps the record of where outcomes came from: it follows from the log, and is stored in pages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from ..designs.sources import COLUMNS, Fate, Sources
from .checkpoint import Voids
from .entries import Answered, Entry, Expired, Imported, Issued, ItemsAdded, ItemsSet, Step
from .queries import number_of

# The page that says how many rows, raters and foreign items the others hold.
SIZES = "sources"
_LISTS = ("source_rows", "source_raters", "source_items")
_ON_A_PAGE = 1024
_JSON: TypeAdapter[Any] = TypeAdapter(Any)


def note_source(sources: Sources, entry: Entry) -> None:
    if isinstance(entry, Answered):
        samples, total, _ = entry.tally
        if entry.rater or entry.item is not None or not samples:
            number, fate = number_of(entry.outcome.query_id), _fate(entry)
            late = not entry.held
            sources.add(
                entry.cell, entry.item, entry.rater, number, fate, samples, total, late=late
            )
    elif isinstance(entry, Imported):
        item = entry.item
        if item is None and entry.item_id:
            item = sources.foreign_item(entry.item_id)
        if entry.rater or item is not None:
            sources.add(entry.cell, item, entry.rater, entry.place, _fate(entry), *entry.tally[:2])
    elif isinstance(entry, Expired) and entry.item is not None:
        sources.add(entry.cell, entry.item, None, number_of(entry.query_id), Fate.LOST)
    elif isinstance(entry, ItemsSet):
        sources.clear()
    elif isinstance(entry, ItemsAdded):
        sources.adopt(entry.adopted)


def _fate(entry: Answered | Imported) -> Fate:
    if not entry.counted or (isinstance(entry, Answered) and entry.is_spare):
        return Fate.LOST
    return Fate.ANSWERED if entry.tally.samples else Fate.SKIPPED


class SourceReader:
    """Makes the record afresh from a whole log, given in as many parts as you like."""

    def __init__(self, voids: Voids) -> None:
        self.sources = Sources()
        self._voids = voids
        # In older logs, only a query's first entry has its item.
        self._items: dict[str, int] = {}

    def read(self, steps: Iterable[Step]) -> Sources:
        for step in steps:
            for entry in step:
                note_source(self.sources, self._completed(entry))
        return self.sources

    def _completed(self, entry: Entry) -> Entry:
        if isinstance(entry, Issued) and entry.item is not None:
            self._items[entry.query_id] = entry.item
        elif isinstance(entry, ItemsSet):
            self._items.clear()
        elif isinstance(entry, Expired):
            return replace(entry, item=self._items.get(entry.query_id))
        elif isinstance(entry, Answered | Imported):
            key = entry.outcome.query_id
            if self._voids.reason(key, entry.rater):
                entry = replace(entry, counted=False)
            if (item := self._items.pop(key, entry.item)) != entry.item:
                return replace(entry, item=item)
        return entry


def sources_from(pages: Mapping[str, str]) -> Sources:
    if SIZES not in pages:
        return Sources()
    sizes = _JSON.validate_json(pages[SIZES])

    def read(name: str, size: int) -> Iterator[Any]:
        return (
            _JSON.validate_json(pages[f"{name}:{page}"]) for page in range(-(-size // _ON_A_PAGE))
        )

    of_rows, of_raters, of_items = map(read, _LISTS, sizes)
    rows = np.zeros(sizes[0], COLUMNS)
    for page, columns in enumerate(of_rows):
        for name, values in columns.items():
            rows[name][page * _ON_A_PAGE :][:_ON_A_PAGE] = values
    raters, items = ((name for page in each for name in page) for each in (of_raters, of_items))
    sources = Sources(rows, raters, items)
    sources.saved = tuple(sizes)
    return sources


def changed_source_pages(sources: Sources) -> dict[str, str]:
    """The pages that have changed since the last call."""
    lists: Sequence[Any] = sources.rows, sources.raters.all, sources.foreign.all
    sizes = len(lists[0]), len(lists[1]), len(lists[2])
    if sizes == sources.saved:
        return {}
    pages = {SIZES: _JSON.dump_json(sizes).decode()}
    for name, entries, saved in zip(_LISTS, lists, sources.saved or (0, 0, 0), strict=True):
        first = saved - saved % _ON_A_PAGE if saved < len(entries) else saved
        for start in range(first, len(entries), _ON_A_PAGE):
            page = entries[start : start + _ON_A_PAGE]
            if name == _LISTS[0]:
                page = {column: page[column].tolist() for column in page.dtype.names}
            pages[f"{name}:{start // _ON_A_PAGE}"] = _JSON.dump_json(page).decode()
    sources.saved = sizes
    return pages
