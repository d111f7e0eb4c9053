"""Turns votes into the samples that a claim or a panel allows. See docs/theory/proof.md, part 6.

Under a claim a sample is one item's score on a pair. A panel's raters each have a line of samples
on each pair, and only as many count from each as the shortest line holds.
"""

from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from ...matrix.arrays import Flags, Floats, Ints
from ...matrix.problem import Claim
from ..sources import UNNAMED, WIDTH, Fate, GroupSums, Rows, pairs_of, totals_of

_ITEMS = 1 << 32
# Spreads row numbers evenly, and in no order, over the negative numbers.
_GOLDEN = 0x9E3779B1


@dataclass(frozen=True)
class VoteRules:
    """`items` has the experiment's number of items after each addition.

    `panel` has its raters' numbers, or `UNNAMED` for one who is void. Under `these-items`, the
    queries up to `redrawn_after` were drawn from other items or for another panel. It is not
    known who `were_dealt` which items in an export, but it marks the votes that did not count.
    """

    claim: Claim
    items: tuple[int, ...] = (0,)
    panel: tuple[int, ...] = ()
    redrawn_after: int = 0
    were_dealt: bool = True

    @property
    def is_census(self) -> bool:
        return self.claim == "these-items"

    @property
    def is_by_item(self) -> bool:
        return self.claim != "long-run"

    @cached_property
    def raters(self) -> Ints:
        """The panel's raters who count, in the order of their lines."""
        return np.array([rater for rater in self.panel if rater != UNNAMED], np.int64)

    @property
    def lines(self) -> int:
        return max(len(self.raters), 1)

    @cached_property
    def harmonic(self) -> Floats:
        """Entry n sums 1 / (k·lines) for k up to n."""
        sums: Floats = np.append(0, np.cumsum(1 / np.arange(1, self.items[-1] + 1))) / self.lines
        return sums

    def line_of_rater(self, raters: Ints) -> Ints:
        """Each rater's line, or −1 for one who is not on the panel."""
        lines = np.full(max(self.raters.max(initial=0), raters.max(initial=0)) + 2, -1)
        lines[self.raters] = np.arange(len(self.raters))
        return lines[raters]

    def line_of_item(self, pairs: Ints | int, items: Ints) -> Ints:
        """Each pair's items are dealt round the panel in advance. A void rater's go round again."""
        if not len(self.raters):
            return np.zeros(len(items), np.int64)
        turns, members = np.divmod(items + pairs // WIDTH + pairs % WIDTH, len(self.panel))
        lines = self.line_of_rater(np.array(self.panel))[members]
        return np.where(lines < 0, turns % self.lines, lines)

    def usable(self, rows: Rows) -> Flags:
        """The rows that are part of the design, answered or not."""
        if not self.is_by_item:
            is_a_vote = (rows["fate"] == Fate.ANSWERED) | (rows["fate"] == Fate.OPEN)
            is_usable: Flags = is_a_vote & (self.line_of_rater(rows["rater"]) >= 0)
            return is_usable
        is_answered = rows["fate"] == Fate.ANSWERED
        usable: Flags = rows["item"] != UNNAMED
        if self.panel:
            lines = self.line_of_rater(rows["rater"])
            if self.is_census and self.were_dealt:
                lines[lines != self.line_of_item(pairs_of(rows), rows["item"])] = -1
            usable &= ~is_answered | (lines >= 0)
        if self.is_census:
            was_known = is_answered & (rows["place"] <= self.redrawn_after)
            usable &= (rows["item"] >= 0) & (was_known | (rows["number"] > self.redrawn_after))
        return usable


class Samples(NamedTuple):
    """Each sample's pair, as a position in a list, and its place in its line. NaN is no score."""

    pair: Ints
    line: Ints
    place: Ints
    score: Floats
    is_open: Flags


class PairScores(NamedTuple):
    """Each pair's sums. A second axis has the option with the lower index, and then the other.

    A fractional score counts as a blend of the two nearest of 0, ½ and 1, whence the `ties`. The
    samples test a mean m as `slope`·m − `offset`. `known` sums all the scores there are.
    """

    samples: Floats
    total: Floats
    ties: Floats
    slope: Floats
    offset: Floats
    known_samples: Floats
    known: Floats
    known_ties: Floats
    outstanding: Floats

    @classmethod
    def of_new_items(cls, by_item: GroupSums, pairs: int) -> "PairScores":
        scores, cells = by_item.totals / by_item.samples, by_item.cells
        total = np.bincount(cells, scores, pairs)
        ties = 2 * np.bincount(cells, np.minimum(scores, 1 - scores, out=scores), pairs)
        # They are rounded, since sums of doubles depend on their order.
        items, total, ties = np.array([np.bincount(cells, None, pairs), total, ties]).round(7)
        sums, none = (items, np.stack([total, items - total], axis=1), ties), 0 * items
        return cls(*sums, none + 1, np.zeros((pairs, 2)), *sums, none)


def count(rows: Rows, pairs: Ints, rules: VoteRules, *, guarded: bool = False) -> PairScores:
    """Sums the `rows` of these sorted `pairs`. If `guarded`, open queries count as lost."""
    rows = rows.compress(rules.usable(rows))
    position = np.searchsorted(pairs, pairs_of(rows))
    every = (_by_item if rules.is_by_item else _by_vote)(rows, position, pairs, rules)
    size, has_score = len(pairs), ~np.isnan(every.score)
    is_drawn = has_score | (every.is_open & guarded)
    is_fixed = np.zeros_like(has_score)
    if rules.is_census:
        # Scores that were not drawn at random say nothing of the rest. An item that was drawn
        # and has no score counts against both sides, since it may be missing for a reason.
        is_fixed = every.place <= rules.redrawn_after
        is_drawn = (is_drawn | ~every.is_open) & ~is_fixed
    drawn, turns, rounds = _whole_rounds(_pick(every, is_drawn), size, rules.lines)
    samples, total, ties = _sums(drawn, size)
    slope, offset, known = np.ones(size), np.zeros((size, 2)), (samples, total, ties)
    if rules.is_census:
        slope, offset = _nulls(drawn, turns, rounds, _pick(every, is_fixed), pairs, rules)
        known = _sums(_pick(every, has_score), size)
    outstanding = np.bincount(every.pair, every.is_open, size).astype(float)
    return PairScores(samples, total, ties, slope, offset, *known, outstanding)


def _by_vote(rows: Rows, position: Ints, pairs: Ints, rules: VoteRules) -> Samples:
    is_open = rows["fate"] == Fate.OPEN
    score = np.where(is_open, np.nan, totals_of(rows) / np.maximum(rows["samples"], 1))
    # A file may be sorted by result, so its first rows must not be the ones that count.
    by_pair = np.argsort(position, kind="stable")
    ranks = np.empty(len(rows), np.int64)
    ranks[by_pair] = _ranks(position[by_pair])
    place = np.where(rows["number"] > 0, rows["place"], -(ranks * _GOLDEN % _ITEMS))
    return Samples(position, rules.line_of_rater(rows["rater"]), place, score, is_open)


def _by_item(rows: Rows, position: Ints, pairs: Ints, rules: VoteRules) -> Samples:
    """An item's score is the mean of its imported votes and of the first answer to a query.

    Under a panel only one rater's count, and the item goes in that rater's line.
    """
    keys = position * _ITEMS + (rows["item"].astype(np.int64) + _ITEMS // 2)
    keys, unit = np.unique(keys, return_inverse=True)
    pair, item = keys // _ITEMS, keys % _ITEMS - _ITEMS // 2
    is_answered, is_imported = rows["fate"] == Fate.ANSWERED, rows["number"] == 0
    line, places = rules.line_of_item(pairs[pair], item), rows["number"]
    if rules.panel:
        places = np.where(is_imported, _lots(rows), places)
        order = np.lexsort((places, rows["fate"] != Fate.OPEN, ~is_answered, unit))
        raters = rows["rater"][order[_ranks(unit[order]) == 0]]
        is_answered &= rows["rater"] == raters[unit]
        line = np.where((own := rules.line_of_rater(raters)) < 0, line, own)
    asked = np.flatnonzero(is_answered & ~is_imported)
    first = np.full(len(keys), len(rows))
    np.minimum.at(first, unit[asked], asked)
    counts = is_answered & (is_imported | (first[unit] == np.arange(len(rows))))
    votes = np.bincount(unit, rows["samples"] * counts, len(keys))
    total = np.bincount(unit, totals_of(rows) * counts, len(keys))
    score = np.where(votes > 0, total / np.maximum(votes, 1), np.nan)
    place = np.full(len(keys), np.iinfo(np.int64).max)
    np.minimum.at(place, unit, places)
    is_open = (np.bincount(unit, rows["fate"] == Fate.OPEN, len(keys)) > 0) & (votes == 0)
    return Samples(pair, line, place, score, is_open)


def lot_of(rater: str | None, item: str | None) -> int:
    """An imported vote's place. It is negative, and has nothing to do with the file's order."""
    digest = blake2b(ascii((rater, item)).encode(), digest_size=6).digest()
    return -1 - int.from_bytes(digest)


def _lots(rows: Rows) -> Ints:
    """Votes that an earlier release imported have no lot, so they get one from their numbers."""
    lots: Ints = rows["place"].copy()
    for k in np.flatnonzero(lots == 0).tolist():
        lots[k] = lot_of(str(rows["rater"][k]), str(rows["item"][k]))
    return lots


def _whole_rounds(samples: Samples, size: int, lines: int) -> tuple[Samples, Ints, Ints]:
    """The samples that count, the round of each, and how many rounds each pair has."""
    group = samples.pair * lines + samples.line
    order = np.lexsort((samples.place, group))
    rounds = np.bincount(group, minlength=size * lines).reshape(size, lines).min(axis=1)
    turns = _ranks(group[order])
    counts = turns < rounds[samples.pair[order]]
    return _pick(samples, order[counts]), turns[counts], rounds


def _nulls(
    drawn: Samples, turns: Ints, rounds: Ints, fixed: Samples, pairs: Ints, rules: VoteRules
) -> tuple[Floats, Floats]:
    """The mean, over the rounds so far, of what the items then unseen would need to score."""
    size, lines, items = len(pairs), rules.lines, rules.items[-1]
    dealt = np.full((size, 1), items)
    if lines > 1:
        every = np.arange(items)
        dealt = np.array([np.bincount(rules.line_of_item(p, every), None, lines) for p in pairs])
        dealt = dealt.reshape(size, lines).astype(int)
    taken = np.bincount(fixed.pair * lines + fixed.line, minlength=size * lines)
    if not rules.were_dealt:
        # Any line may be one of those that were dealt the fewest.
        dealt = dealt.min(axis=1, keepdims=True)
    shortest = np.maximum((dealt - taken.reshape(size, lines)).min(axis=1), rounds)
    harmonic = rules.harmonic
    last, per_round = harmonic[shortest - rounds], 1 / np.maximum(rounds, 1)
    weight = (harmonic[shortest] - last) * per_round
    # A score lowers the mean that every later round is tested at.
    later = (harmonic[shortest[drawn.pair] - turns - 1] - last[drawn.pair]) * per_round[drawn.pair]
    offset = weight[:, None] * _sums(fixed, size)[1] + _totals(drawn, later, size)
    return np.where(rounds > 0, items * weight, 1.0), offset


def _sums(samples: Samples, size: int) -> tuple[Floats, Floats, Floats]:
    ties = np.fmax(1 - np.abs(2 * samples.score - 1), 0)
    count = np.bincount(samples.pair, minlength=size).astype(float)
    return count, _totals(samples, 1.0, size), np.bincount(samples.pair, ties, size).astype(float)


def _totals(samples: Samples, weights: Floats | float, size: int) -> Floats:
    """A missing score is 0 for both sides."""
    sides = np.fmax(samples.score, 0), np.fmax(1 - samples.score, 0)
    totals = [np.bincount(samples.pair, weights * side, size) for side in sides]
    return np.stack(totals, axis=1).astype(float)


def _pick(samples: Samples, which: Flags | Ints) -> Samples:
    return Samples._make(field[which] for field in samples)


def _ranks(groups: Ints) -> Ints:
    """Each entry's position within its group. `groups` is sorted."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)
