"""Turns a file's votes into an experiment's cells and outcomes."""

from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np

from ...designs import Design
from ...errors import InvalidInputError, PsneError
from ...ledger.imported import Checked, Votes
from ...ledger.totals import label_key
from ...matrix.problem import MOST_SAMPLES, Cell
from ...models.settings import Settings
from ...models.votes import Duels, LeftOut, Shares, Values
from ..facts import FactFinder, offer_of_a_cap
from ..tables.cells import fold, listed, shown, trim
from ..tables.table import Omissions
from ..votes import VoteBatch
from ..votes.names import OUR_ID
from .fingerprint import vote_digest

_ONE_DUEL = {Duels(1, 0, 0): "left", Duels(0, 1, 0): "tie", Duels(0, 0, 1): "right"}
_MOST_LABELS_NAMED = 20


class Matcher:
    """Checks votes as a tell and the design would. A row with an unknown label gets no cell."""

    def __init__(
        self, settings: Settings, design: Design, item_ids: Container[str], finder: FactFinder
    ) -> None:
        self._design, self._item_ids, self._finder = design, item_ids, finder
        self._problem = settings.problem
        self.cells = Cells(
            settings, any_case=finder.reading.case == "merge", by_value=finder.is_workbook
        )
        self._checked = lru_cache(1024)(self._check)
        self._rows = self._samples = 0

    def match(self, batch: VoteBatch, unit: str) -> Votes:
        firsts, seconds, results = zip(*map(batch.meanings.__getitem__, batch.codes), strict=True)
        cells, codes = self.cells.plain(firsts, seconds), [0] * len(results)
        checked: list[Checked] = []
        matched = self._named(batch, cells, codes, checked)
        known: dict[Duels | Values, int] = {}
        try:
            for k, result in enumerate(results):
                cells[k] = cells[k] or self.cells.of((firsts[k], seconds[k] or ""), batch.lines[k])
                if not cells[k]:
                    continue
                if self._design.checks_votes:
                    item = matched.item_ids[k]
                    self._design.check_vote(matched.raters[k], item, item in self._item_ids)
                if isinstance(result, Shares):
                    result = _drawn(result, self._rows + k)
                code = codes[k] = known.setdefault(result, len(checked))
                if code == len(checked):
                    checked.append(self._checked(result))
                self._samples += checked[code].tally.samples
                if self._samples > MOST_SAMPLES:
                    raise InvalidInputError("these are more samples than an experiment can count")
        except PsneError as error:
            offer = offer_of_a_cap(results[k], self._problem.scale)
            raise error.at(f"{unit} {batch.lines[k]}", otherwise=offer) from None
        self._rows += len(results)
        return matched

    def match_blanks(self, batch: VoteBatch) -> Votes:
        """An export's skips and voids, as skips."""
        cells = self.cells.plain(*[*zip(*batch.meanings, strict=True)][:2])
        skip = Checked.of({"skip": True}, self._problem)
        blanks = self._named(batch, cells, [0] * len(cells), [skip])
        keys = [*map(OUR_ID.fullmatch, blanks.ids)]
        blanks = blanks._replace(ids=[f"i{key and key[1]}" for key in keys])
        return blanks.only([*map(all, zip(cells, keys, strict=True))])

    def _named(
        self, batch: VoteBatch, cells: Sequence[Any], codes: list[int], results: list[Checked]
    ) -> Votes:
        ids, raters, items = (
            batch.names.get(role) or [""] * len(codes) for role in ("id", "rater", "item")
        )
        names = ([name or None for name in own] for own in (raters, items))
        structure = self._finder.batches_in(batch), self._finder.places_in(batch)
        return Votes._make([ids, cells, *names, codes, results, *structure])

    def _check(self, result: Duels | Values) -> Checked:
        """One sample takes the form of one, so that it is tallied to the same last digit."""
        if isinstance(result, Duels):
            side = _ONE_DUEL.get(result)
            return Checked.of({"winner": side} if side else result._asdict(), self._problem)
        count, total, squares = result
        if count != 1 or squares not in (None, total * total):
            return Checked.of(result._asdict(), self._problem)
        try:
            return Checked.of({"value": total}, self._problem)
        except PsneError:
            # It may have been told as a sum, which is allowed some rounding.
            with suppress(PsneError):
                return Checked.of(result._asdict(), self._problem)
            raise


def _drawn(shares: Shares, index: int) -> Duels:
    """An experiment counts whole duels, so these are drawn, with the same mean."""
    rng = np.random.default_rng([index, int.from_bytes(vote_digest(*shares))])
    return Duels(*rng.multinomial(shares.samples, Shares(shares.score).as_duels()).tolist())


class Cells:
    """Finds each vote's cell, among retired options too, and notes the labels that are unknown."""

    def __init__(self, settings: Settings, *, any_case: bool, by_value: bool) -> None:
        labels = settings.row_labels, settings.column_labels
        self._axes = [_Axis(own, any_case, by_value) for own in labels]
        self._has_sides = settings.traits.has_sides
        # By label. A vote with two unknown labels counts under the first.
        self._skipped = Omissions()
        self._unknown: dict[str, tuple[int, _Axis]] = {}

    def plain(self, firsts: Iterable[str], seconds: Iterable[str | None]) -> list[Cell | None]:
        """The cells of the labels that are spelt as ours. `of` must decide the rest."""
        rows, columns = (axis.exact for axis in self._axes)
        found = zip(map(rows.get, firsts), (columns.get(s or "") for s in seconds), strict=True)
        return [
            None if i is None or j is None or (i == j and self._has_sides) else (i, j)
            for i, j in found
        ]

    def of(self, labels: tuple[str, str], line: int) -> Cell | None:
        i, j = self._axes[0].find(labels[0]), self._axes[1].find(labels[1])
        if i is not None and j is not None:
            if i == j and self._has_sides:
                raise InvalidInputError(f"{listed(labels)} are one option here; remove this row")
            return i, j
        self._skipped.add(labels[i is not None], line)
        for label, axis, index in zip(labels, self._axes, (i, j), strict=True):
            if index is None:
                self._unknown.setdefault(label, (line, axis))
        return None

    def refuse_unknown(self, unit: str) -> None:
        for label, (line, axis) in self._unknown.items():
            raise InvalidInputError(
                f"{unit} {line}: the experiment does not have {listed(self._unknown)}"
                f"{axis.hint(label)}",
                "correct the file, or add what is missing{@add_options}, or give "
                + "{case=merge}, or " * axis.has_in_another_case(label)
                + "{skip_unknown=true}",
            )

    def left_out(self) -> list[LeftOut]:
        lines, ranked = self._skipped.lines, self._skipped.counts.most_common()
        named, rest = ranked[:_MOST_LABELS_NAMED], dict(ranked[_MOST_LABELS_NAMED:])
        groups = [(shown(label), count, lines[label]) for label, count in named]
        if rest:
            groups.append(("other labels", sum(rest.values()), min(map(lines.__getitem__, rest))))
        return [
            LeftOut(reason=f"the experiment does not have {what}", count=count, lines=first)
            for what, count, first in groups
        ]


class _Axis:
    """The reader tidies a file's labels, so ours are known by their tidied spellings too.

    A workbook holds the price `10.00` as the number 10, so its numbers are matched `by_value`.
    """

    def __init__(self, labels: list[str], any_case: bool, by_value: bool) -> None:
        self.exact = {label: index for index, label in enumerate(labels)}
        self._any_case = any_case
        self._tidied: dict[str, int | None] = {}
        for label, index in self.exact.items():
            key = fold(label) if any_case else trim(label)
            self._tidied[key] = None if key in self._tidied else index
        self._numbers: dict[str | float, int | None] = {}
        for label, index in self.exact.items() if by_value else ():
            if isinstance(number := label_key(label), float):
                self._numbers[number] = None if number in self._numbers else index

    def find(self, label: str) -> int | None:
        if label in self.exact:
            return self.exact[label]
        found = self._tidied.get(fold(label) if self._any_case else label)
        return self._numbers.get(label_key(label)) if found is None and self._numbers else found

    def hint(self, label: str) -> str:
        spellings = {fold(own): own for own in self.exact}
        nearest = get_close_matches(fold(label), spellings, 1)
        return f" (it has {shown(spellings[nearest[0]])})" if nearest else ""

    def has_in_another_case(self, label: str) -> bool:
        return not self._any_case and fold(label) in map(fold, self.exact)
