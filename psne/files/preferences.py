"""Votes with their texts, as trainers of reward models and DPO read them."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, repeat
from typing import NamedTuple

from ..errors import InvalidInputError
from ..ledger import Ledger
from ..ledger.entries import Step
from ..ledger.history import OutcomeReader
from ..models.items import Content

# Each brings up to three texts of 100,000 characters into memory.
_VOTES_AT_ONCE = 100


class Shown(NamedTuple):
    """An item's id and prompt, and one option's content for it."""

    id: str
    prompt: Content
    content: Content


# By an item's position and an option's permanent index.
LookUp = Callable[[Collection[tuple[int, int]]], Mapping[tuple[int, int], Shown]]


class _Preference(NamedTuple):
    item: int
    chosen: int
    rejected: int
    rater: str | None


class Preferences:
    """Copies what it needs of the ledger, which may then move on."""

    def __init__(self, ledger: Ledger, item_ids: Sequence[str], look_up: LookUp) -> None:
        if not (ledger.kind.has_sides and ledger.amendments.items):
            raise InvalidInputError(
                "format: preferences are the texts of a duel with items, and this experiment "
                "is not one; export csv or jsonl"
            )
        self._labels = ledger.labels.row_labels
        self._voids = ledger.amendments.voids
        self._positions = {id_: position for position, id_ in enumerate(item_ids)}
        self._look_up = look_up

    def lines(self, log: Iterable[tuple[float, Step]]) -> Iterator[str]:
        preferences = self._preferences(log)
        while some := list(islice(preferences, _VOTES_AT_ONCE)):
            shown = self._look_up({(p.item, side) for p in some for side in (p.chosen, p.rejected)})
            for item, chosen, rejected, rater in some:
                # An imported vote can be for an option that was retired before items were set.
                if (winner := shown.get((item, chosen))) and (loser := shown.get((item, rejected))):
                    record = {
                        "prompt": str(winner.prompt),
                        "chosen": str(winner.content),
                        "rejected": str(loser.content),
                        "chosen_option": self._labels[chosen],
                        "rejected_option": self._labels[rejected],
                        "item": winner.id,
                        "rater": rater,
                    }
                    yield json.dumps(record) + "\n"

    def _preferences(self, log: Iterable[tuple[float, Step]]) -> Iterator[_Preference]:
        reader = OutcomeReader()
        for logged in (each for _, step in log for each in reader.outcomes(step)):
            outcome, (left, right) = logged.outcome, logged.shown
            item = self._positions.get(logged.item_id) if logged.item_id else logged.item
            if item is None or self._voids.reason(outcome.query_id, logged.rater):
                continue
            left_wins, _, right_wins = outcome.duels
            yield from repeat(_Preference(item, left, right, logged.rater), left_wins)
            yield from repeat(_Preference(item, right, left, logged.rater), right_wins)
