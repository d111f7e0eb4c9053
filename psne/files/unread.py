"""Whether a file's result survives the columns that were not read, judged by what they hold.

These are checks and not proofs. They use the normal approximation, and `benchmarks/columns.py`
measures what they catch. docs/reference/votes.md says what each sign means.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Scale
from ..models.fields import LONGEST_LABEL
from ..models.periods import Sign, UnreadColumn
from .grouping import Groups, Pair, chance_of, numbered, sums_by
from .votes.spare import Column, Keys, Results, SpareColumns

_MOST_PAIRS = 60
# In standard errors: a lead that is near a verdict, one that holds, and one that a group shares.
_NEAR, _HOLDS, _SHARED = 2.0, 2.6, 1.65
# Groups differ if equal ones would seem to as much less often than this. Near a verdict less will
# do, above all with many groups, since the lead must then also fail with each group as one sample.
_DIFFER, _FEW_DIFFER, _MANY_DIFFER = 0.001, 0.003, 0.07
_FEW_GROUPS = 4
# Far from a verdict, repeats matter once they inflate the variance this much.
_INFLATED = 1.5
_MOSTLY = 0.8
_AN_ID = re.compile(r"[\d@]")
_SIDES = ("", "left", "right", "a", "b", "model_a", "model_b", "tie")
_TOTAL_WORDS = ("", "all", "any", "overall", "total", "totals", "grand total", "(all)")


class Terms(NamedTuple):
    """`scale` is None if it is not known. `epsilon` is in the outcome's units.

    A file `is_part` of the evidence if other samples came before it, so that its own lead is none.
    """

    scale: Scale | None = None
    better: str = "higher"
    epsilon: float = 0.0
    is_part: bool = False


def unread_column(spare: SpareColumns, terms: Terms) -> UnreadColumn | None:
    """The column that most plainly puts the file's result in doubt."""
    codes, results = spare.rows()
    if not len(codes):
        return None
    file = _File(spare, codes, results, terms)
    return next(file.subtotals(), None) or next(file.overturning(), None)


class _File:
    def __init__(self, spare: SpareColumns, codes: Ints, results: Results, terms: Terms) -> None:
        self._spare, self._codes, self._terms = spare, codes, terms
        self._results = results._replace(squares=_squares_of(results, terms.scale))
        self._has_totals = bool(np.median(results.samples) > 1)
        self._periods = numbered(spare.period.keys) if spare.period else None

    def subtotals(self) -> Iterator[UnreadColumn]:
        if not self._has_totals:
            return
        cells = self._results.cells[self._codes]
        by_period = cells if self._periods is None else _joined(cells, self._periods)
        columns = [(column, by_period) for column in self._spare.columns]
        for column, strata in [*columns, *((c, cells) for c in [self._spare.period] if c)]:
            if (text := self._subtotal(column, strata)) is not None:
                yield UnreadColumn(
                    column=column.name[:LONGEST_LABEL], sign="subtotal", value=text, groups=0
                )

    def _subtotal(self, column: Column, strata: Ints) -> str | None:
        """The text of the group whose rows are the sum of two or more others."""
        keys, groups = np.unique(column.keys, return_inverse=True)
        _, first, parts = np.unique(_joined(strata, groups), return_index=True, return_inverse=True)
        stratum, group = strata[first], groups[first]
        texts = [column.texts.get(key) for key in keys.tolist()]
        # A visitor who uses two devices is in both rows, and once in their total.
        slack = np.array([0.1 if str(t).lower() in _TOTAL_WORDS else 1e-9 for t in texts])[group]
        fits = np.bincount(stratum)[stratum] > 2
        for field in (self._results.samples, self._results.total):
            own = np.bincount(parts, field[self._codes])
            rest = np.bincount(stratum, own)[stratum] - own
            fits &= np.abs(own - rest) <= np.maximum(slack, 1e-3 * (own % 1 > 0)) * np.abs(rest)
        counts = np.bincount(group, fits)
        is_subtotal = (counts >= 2) & (counts >= _MOSTLY * np.bincount(group))
        is_subtotal &= counts >= _MOSTLY / 2 * len(np.unique(stratum))
        return texts[is_subtotal.argmax()] if is_subtotal.any() else None

    def overturning(self) -> Iterator[UnreadColumn]:
        pairs = [*self._pairs()] if self._spare.columns else []
        is_near = not self._terms.is_part and all(pair.score >= _NEAR for _, pair in pairs)
        found = []
        for column in self._spare.columns:
            for rows, pair in pairs:
                groups = Groups(pair, column.keys[rows])
                sign = self._sign(column, groups, is_near, _DIFFER / len(pairs))
                if sign and not self._is_harmless(column, groups, rows, sign):
                    found.append((column, groups, sign))
                    break
        # A date says most, and a column of measured numbers least.
        for column, groups, sign in sorted(found, key=lambda f: (not f[0].is_dated, -f[1].misfit)):
            yield UnreadColumn(
                column=column.name[:LONGEST_LABEL],
                sign="period" if column.is_dated and sign in ("mixed", "measures") else sign,
                value=column.texts.get(groups.key_of(groups.weakest)),
                groups=len(np.unique(column.keys)),
            )

    def _sign(self, column: Column, groups: Groups, is_near: bool, strict: float) -> Sign | None:
        if groups.count < 2:
            return None
        # A few groups are segments, unless they are named as people are. Many stand for others.
        are_segments = groups.count <= _FEW_GROUPS and not _are_ids(column)
        level = (_FEW_DIFFER if are_segments else _MANY_DIFFER) if is_near else strict
        if not groups.are_shared:
            if column.is_dated and is_near:
                return "mixed"
            if (inflation := groups.inflation(level)) <= (1 if is_near else _INFLATED):
                return None
            score = min(groups.pair.score / sqrt(inflation), groups.score_one_each)
            return "repeats" if score < _HOLDS else None
        if not self._spare.is_duel:
            if groups.mixing_chance() < strict and groups.score_within < _HOLDS:
                return "mixed"
            if self._are_measures(groups, is_near) and groups.scores.min() < _HOLDS:
                return "measures"
        if chance_of(groups.misfit, groups.freedom) >= level:
            return None
        if are_segments or not self._spare.is_duel:
            is_sure = chance_of(groups.misfit, groups.freedom) < _FEW_DIFFER
            is_lacking = groups.scores.min() < _SHARED
            is_overturned = are_segments or groups.score_by_group < _HOLDS
            return "differs" if is_sure and is_lacking and is_overturned else None
        # The spread of a few groups is poorly known, which Student's t allows for.
        return "voters" if groups.score_by_group < _HOLDS * (1 + 1.5 / groups.freedom) else None

    def _are_measures(self, groups: Groups, is_near: bool) -> bool:
        """Several measures of the same visitors have the same counts, and other rates."""
        samples = self._results.samples
        is_telling = is_near or samples.min() < samples.max()
        return self._has_totals and is_telling and groups.have_equal_counts(_MOSTLY, _DIFFER)

    def _is_harmless(self, column: Column, groups: Groups, rows: Ints | slice, sign: Sign) -> bool:
        keys = column.keys[rows]
        if sign == "repeats":
            return self._has_totals and self._rows_are_segments
        if not self._has_totals and groups.restate_the_result(column.texts):
            return True
        if not self._spare.is_duel:
            return False
        names = {*_SIDES, *(label.lower() for pair in self._results.labels for label in pair)}
        if {text.lower() for text in column.texts.values()} <= names:
            # It is somebody else's verdict on the same pair.
            return True
        # It says no more than the row's options and result do, or names its raters or items again.
        codes, known = self._codes[rows], (each.keys[rows] for each in self._spare.known)
        follows_the_row = not self._has_totals and _decides(codes, keys)
        return follows_the_row or any(_decides(k, keys) and _decides(keys, k) for k in known)

    @cached_property
    def _rows_are_segments(self) -> bool:
        """Whether columns that all options share tell the rows of each option and period apart."""
        cells = self._results.cells[self._codes]
        keys = cells if self._periods is None else _joined(cells, self._periods)
        for column in self._spare.columns:
            groups = numbered(column.keys)
            if _joined(cells, groups).max() + 1 >= 1.5 * (groups.max() + 1):
                keys = _joined(keys, groups)
        return bool(keys.max() + 1 >= _MOSTLY * len(keys))

    def _pairs(self) -> Iterator[tuple[Ints | slice, Pair]]:
        """The comparisons of the file's leader, each with its rows."""
        results, codes = self._results, self._codes
        times = np.bincount(codes, minlength=len(results.cells))
        samples = sums_by(results.cells, times * results.samples)
        means = sums_by(results.cells, times * results.total) / np.maximum(samples, 1)
        if self._spare.is_duel:
            pairs = _of_a_duel(results.labels, means, samples)
        else:
            pairs = _of_a_game(
                results.labels, means * (1 if self._terms.better == "higher" else -1)
            )
        is_wanted = np.isin(results.cells, pairs[:_MOST_PAIRS])
        wanted = slice(None) if is_wanted.all() else np.flatnonzero(is_wanted[codes])
        for cells in pairs[:_MOST_PAIRS]:
            rows = wanted
            if len(pairs) > 1:
                is_own = np.isin(results.cells, cells)[codes[wanted]]
                rows = np.flatnonzero(is_own) if isinstance(wanted, slice) else wanted[is_own]
            own = codes[rows]
            sums = results.samples[own], results.total[own], results.squares[own]
            periods = None if self._periods is None else self._periods[rows]
            is_second = None if self._spare.is_duel else results.cells[own] == cells[-1]
            if len(own) and (pair := Pair(*sums, is_second, periods, self._terms.epsilon)).weight:
                yield rows, pair


def _of_a_duel(labels: list[tuple[str, str]], means: Floats, samples: Floats) -> list[list[int]]:
    """The pairs of the option that does best against its average rival, the closest first."""
    _, sides = np.unique(np.array(labels, object).ravel(), return_inverse=True)
    scores = np.column_stack([means - 0.5, 0.5 - means]).ravel()
    leader = np.bincount(sides, np.sign(scores) + scores / len(scores)).argmax()
    own = np.flatnonzero(sides == leader) // 2
    return [[cell] for cell in own[np.argsort(np.abs(means[own] - 0.5) * samples[own] ** 0.5)]]


def _of_a_game(labels: list[tuple[str, str]], means: Floats) -> list[list[int]]:
    """The cell that is nearest to a saddle point, with each that shares a line with it."""
    i, j = (
        np.unique(np.array(own, object), return_inverse=True)[1]
        for own in zip(*labels, strict=True)
    )
    greatest, least = np.full(j.max() + 1, -np.inf), np.full(i.max() + 1, np.inf)
    np.maximum.at(greatest, j, means)
    np.minimum.at(least, i, means)
    leader = int(np.maximum(greatest[j] - means, means - least[i]).argmin())
    rivals = np.flatnonzero((i == i[leader]) ^ (j == j[leader]))
    return [[leader, cell] for cell in rivals[np.argsort(np.abs(means[rivals] - means[leader]))]]


def _squares_of(results: Results, scale: Scale | None) -> Floats:
    """Where a total has no squares, they are taken to be what the judge would assume."""
    _, _, samples, total, squares = results
    if scale and not scale.bounded:
        assumed = total**2 / samples + samples * scale.size**2
    elif scale or ((total >= 0) & (total <= samples)).all():
        low, high = scale.ends if scale else (0, 1)
        assumed = (low + high) * total - samples * low * high
    else:
        # Revenue of no known range is taken to come from one visitor in twenty.
        assumed = 20 * total**2 / samples
    return np.where(np.isnan(squares), assumed, squares)


def _are_ids(column: Column) -> bool:
    return len(column.texts) > 2 and all(map(_AN_ID.search, column.texts.values()))


def _joined(first: Ints, second: Ints) -> Ints:
    return numbered(first * (int(second.max()) + 1) + second)


def _decides(first: Ints | Keys, second: Ints | Keys) -> bool:
    """Whether rows that agree in the first always agree in the second."""
    own = numbered(first)
    return bool(_joined(own, numbered(second)).max() == own.max())
