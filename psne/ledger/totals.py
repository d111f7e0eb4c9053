"""Checks a period's totals against an experiment's labels and range, and tallies them."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from ..errors import InvalidInputError, OutcomeRefusedError
from ..matrix.problem import MOST_SAMPLES, Cell
from ..matrix.tallies import Tally
from ..models.ask_tell import Outcome
from ..models.kinds import SUMS
from ..models.periods import Period, StatedShare, Total
from ..models.settings import Settings
from .outcomes import tally_of

Shares = list[tuple[Cell, float]]

_LABEL_FIELDS = ("option", "row", "column")


class TotalsReader:
    """`labels` has every label that there has been. A label may be spelt as a spreadsheet would."""

    def __init__(self, labels: Settings) -> None:
        self._settings, self._fields = labels, labels.traits.cell_fields
        self._labels = labels.row_labels, labels.column_labels
        self._indices = [{label: k for k, label in enumerate(own)} for own in self._labels]

    def tallies(
        self, name: str, totals: Sequence[Total]
    ) -> tuple[list[Total], list[tuple[Cell, Tally]]]:
        """The totals under the experiment's own labels, and the tally of each."""
        relabelled, tallies = [], {}
        for position, total in enumerate(totals):
            try:
                if (cell := self._cell_of(total)) in tallies:
                    raise InvalidInputError("it repeats an earlier one; add the two up")
                tallies[cell] = tally_of(outcome_of(total), self._settings.problem, MOST_SAMPLES)
            except (InvalidInputError, OutcomeRefusedError) as error:
                whose = " against ".join(map(repr, total.model_dump(exclude=set(SUMS)).values()))
                where = f"for {whose or 'nobody'} in the period {name!r}"
                raise error.at(where, field=f"totals[{position}]") from None
            own = self._settings.labels_of(cell)
            is_as_sent = all(getattr(total, field) == label for field, label in own.items())
            relabelled.append(total if is_as_sent else total.model_copy(update=own))
        return relabelled, list(tallies.items())

    def shares(self, period: Period) -> Shares:
        """They may be in any unit, such as percent."""
        stated = period.shares or []
        if isinstance(stated, dict):
            stated = [StatedShare.parse({"option": k, "share": v}) for k, v in stated.items()]
        try:
            shares = {self._cell_of(each): each.share for each in stated}
            if not (whole := sum(shares.values())) or len(shares) < len(stated):
                raise InvalidInputError("give one for each option, and not all of them 0")
        except InvalidInputError as error:
            raise error.at(f"in the period {period.period!r}", field="shares") from None
        others = {self._cell_of(total): 0.0 for total in period.totals}
        return [(cell, share / whole) for cell, share in (others | shares).items()]

    def _cell_of(self, named: Total | StatedShare) -> Cell:
        if tuple(f for f in _LABEL_FIELDS if getattr(named, f) is not None) != self._fields:
            raise InvalidInputError(f"say whose it is with {' and '.join(self._fields)} alone")
        cell = [0, 0]
        for axis, field in enumerate(self._fields):
            if (label := getattr(named, field)) not in self._indices[axis]:
                self._indices[axis][label] = self._lookalike(axis, field, label)
            cell[axis] = self._indices[axis][label]
        return cell[0], cell[1]

    def _lookalike(self, axis: int, field: str, label: str) -> int:
        keys = [*map(label_key, self._labels[axis])]
        if Counter(keys)[key := label_key(label)] != 1:
            raise InvalidInputError(
                f"the experiment has no {field} {label!r}; check its spelling, or add it first"
            )
        return keys.index(key)


def label_key(label: str) -> str | float:
    """The same for `Old` and `old`, and for `10`, `10.00` and `$10,00`."""
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    bare = "".join(each for each in text if unicodedata.category(each) != "Sc").strip()
    whole, comma, cents = bare.partition(",")
    with suppress(ValueError):
        if bare.replace(",", "").replace(".", "").isdigit():
            return float(f"{whole}.{cents}" if comma and len(cents) < 3 else bare.replace(",", ""))
    return text


def outcome_of(total: Total) -> Outcome:
    sums = {field: getattr(total, field) for field in SUMS}
    return Outcome.model_construct(query_id="total", **sums)
