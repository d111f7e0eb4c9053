"""Works out what the tallies would be after a void."""

from collections.abc import Iterable

from .amendments import Void, Voids
from .errors import InvalidInputError
from .journal import Journal
from .log import Step, Voided
from .problem import Problem
from .tallies import Tallies


class Recount:
    """Give it the whole log, in as many parts as you like.

    It adds up what remains. Subtracting the rest would leave its rounding errors behind, and
    those of a wild value could pass for evidence.
    """

    def __init__(self, problem: Problem, earlier: Voids, void: Void) -> None:
        self.voids = earlier.including(void)
        self._void = void
        self._journal = Journal()
        self._kept = Tallies(problem)
        self._unseen = set(void.outcomes or ())
        self._has_seen_rater = False

    def read(self, steps: Iterable[Step]) -> None:
        for step in steps:
            for logged in self._journal.outcomes(step):
                outcome_id = logged.outcome.query_id
                if self.voids.reason(outcome_id, logged.rater) is None:
                    self._kept.add(logged.cell, logged.tally)
                else:
                    self._unseen.discard(outcome_id)
                    self._has_seen_rater |= logged.rater == self._void.rater

    def entry(self, books: Tallies) -> Voided:
        """Raises if the log holds no such rater or outcome, which is likely a slip."""
        void = self._void
        if self._unseen:
            raise InvalidInputError(
                f"outcomes: there is no outcome {min(self._unseen)!r}; "
                "use the id of an answered query, or an outcome_id from an export"
            )
        takers = (query.rater for query in self._journal.unanswered.values())
        if void.rater and not self._has_seen_rater and void.rater not in takers:
            raise InvalidInputError(
                f"rater: {void.rater!r} has taken no query and given no answer; check the spelling"
            )
        cells = (((r.i, r.j), r.samples) for r in books.records())
        revised = [(cell, self._kept[cell]) for cell, n in cells if self._kept[cell].samples != n]
        return Voided(void.reason, void.rater, void.outcomes or [], revised)
