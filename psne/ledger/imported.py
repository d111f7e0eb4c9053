"""A file's votes, by column. An object for each would take most of an import's time.

They are stored as a run of `Imported` entries, and read back as those.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import compress, repeat
from typing import Any, NamedTuple, Self

import numpy as np

from ..designs.sources import COLUMNS, UNNAMED, Fate, Sources
from ..designs.traffic.batches import LOOSE, Batches
from ..matrix.arrays import Floats
from ..matrix.problem import MOST_SAMPLES, Cell, Problem
from ..matrix.tallies import Tallies, Tally
from ..models.ask_tell import Outcome
from .outcomes import lacks_squares, tally_of
from .raters import RaterTotals


class Checked(NamedTuple):
    """What a vote says: an outcome's fields, without its id and rater."""

    fields: dict[str, Any]
    tally: Tally
    lacks_squares: bool

    @classmethod
    def of(cls, fields: dict[str, Any], problem: Problem) -> Self:
        """Raises as a tell would."""
        outcome = Outcome.parse({"query_id": "i", **fields})
        tally = tally_of(outcome, problem, MOST_SAMPLES)
        return cls(fields, tally, lacks_squares(outcome, tally))


class Votes(NamedTuple):
    """Vote k has the new id `ids[k]`, and says `results[codes[k]]`.

    `batches` and `places` are as in `Imported`, and are empty if no vote has one. Until its
    batch has been started, a vote has the file's text for it.
    """

    ids: Sequence[str]
    cells: Sequence[Cell]
    raters: Sequence[str | None]
    item_ids: Sequence[str | None]
    codes: Sequence[int]
    results: Sequence[Checked]
    batches: Sequence[Any] = ()
    places: Sequence[int] = ()

    def only(self, wanted: Sequence[object]) -> "Votes":
        return Votes._make(own if own is self.results else [*compress(own, wanted)] for own in self)


class ImportedVotes:
    """`positions` has the experiment's own items by id."""

    def __init__(self, votes: Votes, void: Container[str], positions: Mapping[str, int]) -> None:
        self.votes = votes
        self.items = [positions.get(id_) if id_ else None for id_ in votes.item_ids]
        # A row for each vote.
        self._cells = np.array(votes.cells, np.int64).reshape(-1, 2)
        tallies = np.array([result.tally[:] for result in votes.results], float).reshape(-1, 3)
        self._tallies: Floats = tallies[list(votes.codes)]
        # A vote without samples only keeps the place of an export's skip or void.
        has_samples = (self._tallies[:, 0] > 0).tolist()
        self.counted = [
            has and r not in void for has, r in zip(has_samples, votes.raters, strict=True)
        ]
        uses = [(votes.results[code], count) for code, count in Counter(votes.codes).items()]
        self.samples = sum(result.tally.samples * count for result, count in uses)
        self.unsquared = sum(r.tally.samples * count for r, count in uses if r.lacks_squares)

    def count(self, tallies: Tallies, batches: Batches) -> None:
        """What `count_entry` would do with each."""
        tallies.add_many(self._cells, self._tallies * np.array(self.counted)[:, None])
        if batches:
            votes = self.votes
            each = zip(votes.batches or repeat(LOOSE), votes.cells, votes.codes, strict=False)
            for batch, cell, code in compress(each, self.counted):
                batches.close(batch, cell, 0, votes.results[code].tally)

    def note_in(self, sources: Sources) -> None:
        """What `note_source` would do with each."""
        rows = np.zeros(len(self.counted), COLUMNS)
        rows["i"], rows["j"] = self._cells.T
        rows["samples"], rows["total"], _ = self._tallies.T
        numbers = {name: sources.raters.number(name) for name in dict.fromkeys(self.votes.raters)}
        rows["rater"] = [numbers[name] for name in self.votes.raters]
        rows["item"] = [
            item if item is not None else sources.foreign_item(id_) if id_ else UNNAMED
            for item, id_ in zip(self.items, self.votes.item_ids, strict=True)
        ]
        rows["fate"] = np.where(self.counted, Fate.ANSWERED, Fate.LOST)
        rows["place"] = self.votes.places or 0
        rows["number"] = np.maximum(rows["place"], 0)
        sources.extend(rows[(rows["rater"] != UNNAMED) | (rows["item"] != UNNAMED)])

    def credit(self, totals: defaultdict[str, RaterTotals]) -> None:
        """What `RaterTotals.take` would do with each."""
        votes = self.votes
        for (rater, code), count in Counter(zip(votes.raters, votes.codes, strict=True)).items():
            if rater:
                fields, tally, _ = votes.results[code]
                totals[rater].take_untimed(fields, tally.samples, count)
