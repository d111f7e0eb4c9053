"""The readers of a whole log: its outcomes, and what the tallies would be after a void."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..designs.traffic.batches import Batches
from ..errors import InvalidInputError
from ..matrix.problem import Cell, Problem
from ..matrix.tallies import Tallies, Tally
from ..models.ask_tell import Outcome
from ..models.changes import Void
from .checkpoint import Voids
from .entries import Answered, Imported, Issued, Step, Voided, count_entry
from .queries import number_of
from .sources import SourceReader


class LoggedOutcome(NamedTuple):
    """`outcome` is as it was sent, and its `query_id` is its id. `tally` is of `cell`."""

    outcome: Outcome
    cell: Cell
    tally: Tally
    seconds: float | None
    rater: str | None
    # Its turn in the order of draws, or 0.
    place: int
    flipped: bool = False
    item: int | None = None
    # What a file called the item.
    item_id: str | None = None

    @property
    def shown(self) -> Cell:
        """In a duel, the left option and then the right."""
        return self.cell[::-1] if self.flipped else self.cell


class OutcomeReader:
    """Pairs outcomes with their queries. Give it every step, in order."""

    def __init__(self) -> None:
        self.unanswered: dict[str, Issued] = {}

    def outcomes(self, step: Step) -> Iterator[LoggedOutcome]:
        for entry in step:
            if isinstance(entry, Issued):
                self.unanswered[entry.query_id] = entry
            elif isinstance(entry, Answered):
                query = self.unanswered.pop(entry.outcome.query_id)
                told = entry.outcome, entry.cell, entry.tally, entry.seconds
                rater, place = entry.rater or query.rater, number_of(query.query_id)
                yield LoggedOutcome(*told, rater, place, query.flipped, query.item)
            elif isinstance(entry, Imported):
                told = entry.outcome, entry.cell, entry.tally, entry.seconds
                yield LoggedOutcome(*told, entry.rater, max(entry.place, 0), item_id=entry.item_id)


class Recount:
    """Adds up the outcomes that a void leaves. Give it the whole log, in any number of parts.

    Subtracting the void ones would leave its rounding errors behind, and
    those of a wild value could pass for evidence.
    """

    def __init__(self, problem: Problem, earlier: Voids, void: Void) -> None:
        self.voids = earlier.including(void)
        self._void = void
        self._reader = OutcomeReader()
        self._kept = Tallies(problem)
        # A duel has no batches, which saves counting its log twice.
        self._issued = None if problem.is_duel else Tallies(problem)
        self.batches = Batches()
        self.source_reader = SourceReader(self.voids)
        self._unseen = set(void.outcomes or ())
        self._has_seen_rater = False

    def read(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self.source_reader.read([step])
            if self._issued:
                self._count_batches(self._issued, step)
            for logged in self._reader.outcomes(step):
                outcome_id = logged.outcome.query_id
                if self.voids.reason(outcome_id, logged.rater) is None:
                    self._kept.add(logged.cell, logged.tally)
                else:
                    self._unseen.discard(outcome_id)
                    self._has_seen_rater |= logged.rater == self._void.rater

    def _count_batches(self, tallies: Tallies, step: Step) -> None:
        for entry in step:
            if isinstance(entry, Answered | Imported):
                is_void = self.voids.reason(entry.outcome.query_id, entry.rater)
                entry = replace(entry, counted=False) if is_void else entry
            count_entry(tallies, self.batches, entry)

    def entry(self, all_tallies: Tallies, panel: Iterable[str] = ()) -> Voided:
        """The log's entry. Call it once. Raises if the log has no such rater or outcome."""
        void = self._void
        if self._unseen:
            raise InvalidInputError(
                f"outcomes: there is no outcome {min(self._unseen)!r}; "
                "use the id of an answered query, or an outcome_id from an export"
            )
        takers = [*panel, *(query.rater for query in self._reader.unanswered.values())]
        if void.rater and not self._has_seen_rater and void.rater not in takers:
            raise InvalidInputError(
                f"rater: {void.rater!r} has taken no query and given no answer; check the spelling"
            )
        cells = (((r.i, r.j), r.samples) for r in all_tallies.table())
        revised = [(cell, self._kept[cell]) for cell, n in cells if self._kept[cell].samples != n]
        self.is_empty = not self._kept.answered
        # A large experiment is about to need the room.
        del self._kept, self._issued
        return Voided(void.reason, void.rater, void.outcomes or [], revised)
