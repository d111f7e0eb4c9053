"""Reads the log as a list of outcomes, each with what was shown and to whom."""

from collections.abc import Iterator
from typing import NamedTuple

from .log import Answered, Imported, Issued, Step
from .messages import Outcome
from .problem import Cell
from .tallies import Tally


class LoggedOutcome(NamedTuple):
    """`outcome` is as it was sent, and its `query_id` is its id. `tally` is of `cell`."""

    outcome: Outcome
    cell: Cell
    flipped: bool
    tally: Tally
    rater: str | None
    item: int | None
    seconds: float | None

    @property
    def shown(self) -> Cell:
        """In a duel, the left option and then the right."""
        return self.cell[::-1] if self.flipped else self.cell


class Journal:
    """Give it every step, in order. It remembers only the queries that have no answer yet."""

    def __init__(self) -> None:
        self.unanswered: dict[str, Issued] = {}

    def outcomes(self, step: Step) -> Iterator[LoggedOutcome]:
        for entry in step:
            if isinstance(entry, Issued):
                self.unanswered[entry.query_id] = entry
            elif isinstance(entry, Answered):
                query = self.unanswered.pop(entry.outcome.query_id)
                rater = entry.rater or query.rater
                yield LoggedOutcome(
                    entry.outcome,
                    entry.cell,
                    query.flipped,
                    entry.tally,
                    rater,
                    query.item,
                    entry.seconds,
                )
            elif isinstance(entry, Imported):
                yield LoggedOutcome(
                    entry.outcome, entry.cell, False, entry.tally, entry.rater, None, entry.seconds
                )
