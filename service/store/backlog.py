"""The end of the log, which the tables of queries, cells and raters do not hold yet.

Only the log must be durable before a reply. Those tables follow in batches, so most queries are
written once, already answered.
"""

from collections import defaultdict
from collections.abc import Iterable

from psne.ledger.entries import (
    Answered,
    Expired,
    Issued,
    PeriodReported,
    PeriodsRestated,
    Step,
    Voided,
)
from psne.ledger.imported import ImportedVotes
from psne.ledger.queries import Fate, Lease
from psne.ledger.raters import RaterTotals
from psne.matrix.problem import Cell

# More than answers alone leave in a backlog. Past it, every cell is written afresh.
_MOST_CELLS = 32_000


class Backlog:
    def __init__(self) -> None:
        self.entries = 0
        self.issued: dict[str, Issued] = {}
        self.fates: dict[str, Fate] = {}
        self.cells: set[Cell] = set()
        self.has_every_cell = False
        self.raters: defaultdict[str, RaterTotals] = defaultdict(RaterTotals)

    def take(self, step: Step) -> None:
        """An import comes through `take_import` alone, since it is folded at once."""
        self.entries += len(step)
        for entry in step:
            if isinstance(entry, Issued):
                self.issued[entry.query_id] = entry
            elif isinstance(entry, Answered):
                self.fates[entry.outcome.query_id] = not entry.held, entry.tally
                if entry.rater:
                    self.raters[entry.rater].take(entry)
            elif isinstance(entry, Expired):
                self.fates[entry.query_id] = True, None
            else:
                if isinstance(entry, Voided | PeriodReported | PeriodsRestated):
                    cells = entry.evidence if isinstance(entry, PeriodReported) else entry.cells
                    self.cells.update(cell for cell, _ in cells)
                    self.entries += len(entry.cells)
                continue
            self.cells.add(entry.cell)
        self._bound_cells()

    def take_import(self, imported: ImportedVotes) -> None:
        self.entries += len(imported.votes.ids)
        imported.credit(self.raters)
        self.cells.update(() if self.has_every_cell else imported.votes.cells)
        self._bound_cells()

    def _bound_cells(self) -> None:
        if self.has_every_cell or len(self.cells) > _MOST_CELLS:
            self.has_every_cell = True
            self.cells.clear()

    def applied_to(self, stored: dict[str, Lease], query_ids: Iterable[str]) -> dict[str, Lease]:
        """`stored`, with these queries brought up to date."""
        for key in query_ids:
            if key in self.issued:
                stored[key] = Lease(self.issued[key], *self.fates.get(key, ()))
            elif key in self.fates:
                stored[key] = Lease(stored[key].query, *self.fates[key])
        return stored
