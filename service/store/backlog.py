"""The end of the log, which the tables of queries and cells do not hold yet.

Only the log must be durable before a reply. Those tables follow in batches, so most queries are
written once, already answered.
"""

from typing import NamedTuple

from psne.log import Answered, Expired, Issued, Step
from psne.problem import Cell
from psne.tallies import Tally


class Fate(NamedTuple):
    expired: bool
    answer: Tally | None


OPEN = Fate(expired=False, answer=None)


class Backlog:
    def __init__(self) -> None:
        self.entries = 0
        self.issued: dict[str, Issued] = {}
        self.fates: dict[str, Fate] = {}
        self.cells: set[Cell] = set()

    def take(self, step: Step) -> None:
        self.entries += len(step)
        for entry in step:
            if isinstance(entry, Issued):
                self.issued[entry.query_id] = entry
            elif isinstance(entry, Answered):
                self.fates[entry.outcome.query_id] = Fate(not entry.held, entry.tally)
            elif isinstance(entry, Expired):
                self.fates[entry.query_id] = Fate(expired=True, answer=None)
            else:
                continue
            self.cells.add(entry.cell)
