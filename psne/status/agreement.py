"""How often people and a model say the same of one pair on one item."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..ledger.checkpoint import Voids
from ..ledger.entries import Step
from ..ledger.history import LoggedOutcome, OutcomeReader
from ..models.raters import Agreement, is_model


class Vote(NamedTuple):
    """`winner` is an option's label, or None for a tie."""

    rater: str | None
    item: str
    pair: frozenset[str]
    winner: str | None
    count: int  # type: ignore[assignment]  # hides tuple.count


class ItemVotes:
    """A duel's outcomes whose item is known. `read` must get every step, in order."""

    def __init__(self) -> None:
        self._reader = OutcomeReader()
        self._logged: list[LoggedOutcome] = []

    def read(self, steps: Iterable[Step]) -> None:
        outcomes = (each for step in steps for each in self._reader.outcomes(step))
        self._logged += (
            o for o in outcomes if o.tally.samples and (o.item is not None or o.item_id)
        )

    def votes(self, labels: Sequence[str], item_ids: Sequence[str], voids: Voids) -> Iterator[Vote]:
        for logged in self._logged:
            outcome, (left, right) = logged.outcome, (labels[k] for k in logged.shown)
            if voids.reason(outcome.query_id, logged.rater):
                continue
            item = logged.item_id or item_ids[logged.item or 0]
            for winner, count in zip((left, None, right), outcome.duels, strict=True):
                if count:
                    yield Vote(logged.rater, item, frozenset((left, right)), winner, count)


def agreements(votes: Sequence[Vote]) -> list[Agreement]:
    """A rater without a name counts as a person."""
    by_model: dict[str, dict[tuple[str, frozenset[str]], str | None]] = {}
    for vote in votes:
        if vote.rater and is_model(vote.rater):
            by_model.setdefault(vote.rater, {}).setdefault((vote.item, vote.pair), vote.winner)
    people = [vote for vote in votes if not is_model(vote.rater)]
    found = []
    for model, winners in sorted(by_model.items()):
        shared = [vote for vote in people if (vote.item, vote.pair) in winners]
        agreed = [vote for vote in shared if vote.winner == winners[vote.item, vote.pair]]
        decisive = [vote for vote in shared if vote.winner and winners[vote.item, vote.pair]]
        if shared:
            found.append(
                Agreement(
                    model=model,
                    votes=sum(vote.count for vote in shared),
                    agreed=sum(vote.count for vote in agreed),
                    decisive_votes=sum(vote.count for vote in decisive),
                    decisive_agreed=sum(vote.count for vote in agreed if vote.winner),
                )
            )
    return found
