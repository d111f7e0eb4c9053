"""Which of a crowd's raters are still at work.

A rater's *sitting* lasts from their first query until they stop. Their mean becomes a sample only
then, and never changes afterwards. Nothing here reads a vote.
"""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

# Unless their quota says that more is to come, a rater has stopped once the others have taken this
# many queries more than twice the longest break so far. A newcomer's first query counts for less,
# since a crowd may all arrive before anyone asks again.
_BREAK = 8.0
_FIRST_QUERY = 0.1
# Once so many have finished and nobody has asked twice, a batch is taken for a rater's whole task.
_SINGLE_BATCHES = 5


@dataclass(frozen=True, slots=True)
class SittingEnded:
    rater: str
    type: Literal["sitting_ended"] = "sitting_ended"


class Sitting(NamedTuple):
    """It ends at the time `until`, unless the rater asks or answers first.

    `seen_at` is what `Sittings.queries` stood at when they last did. Without an `until`, a server
    attends to the rater, and will say when they stop.
    """

    votes: int
    quota: int | None
    until: float | None
    seen_at: float
    skips: int = 0


@dataclass(slots=True)
class Sittings:
    """The `open` ones by rater, and how many have `ended`. `queries` measures breaks.

    There is no `longest_break` until somebody has asked twice.
    """

    open: dict[str, Sitting] = field(default_factory=dict)
    ended: int = 0
    queries: float = 0.0
    longest_break: float | None = None

    def copy(self) -> "Sittings":
        return replace(self, open=dict(self.open))

    def note_ask(self, rater: str, queries: int, quota: int | None, until: float | None) -> None:
        old = self.open.get(rater)
        if old:
            self.longest_break = max(self.longest_break or 0, self.queries - old.seen_at)
        self.queries += queries if old else queries - 1 + _FIRST_QUERY
        new = old or Sitting(0, None, until, self.queries)
        self.open[rater] = new._replace(quota=quota or new.quota, until=until, seen_at=self.queries)

    def note_answer(self, rater: str, votes: int, until: float) -> None:
        old = self.open.get(rater) or Sitting(0, None, until, self.queries)
        skips = old.skips + (not votes)
        later = None if old.until is None else until
        self.open[rater] = Sitting(old.votes + votes, old.quota, later, self.queries, skips)

    def deadlines(self) -> dict[str, float]:
        return {rater: each.until for rater, each in self.open.items() if each.until is not None}

    def seems_over(self, rater: str) -> bool:
        sitting = self.open[rater]
        if sitting.until is None or sitting.votes + sitting.skips < (sitting.quota or 0):
            return False
        if self.longest_break is None and self.ended >= _SINGLE_BATCHES and sitting.votes > 1:
            return True
        return self.queries - sitting.seen_at >= _BREAK + 2 * (self.longest_break or 0)

    def end(self, rater: str) -> SittingEnded:
        del self.open[rater]
        self.ended += 1
        return SittingEnded(rater)
