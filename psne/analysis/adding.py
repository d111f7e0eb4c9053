"""Adds a file's batches up, to sums that do not depend on the order of its rows."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..errors import InvalidInputError, OutcomeRefusedError
from ..files.facts import offer_of_a_cap
from ..files.tables.spans import hashes_of
from ..files.votes import VoteBatch, VoteFile
from ..files.votes.meanings import Meaning
from ..files.votes.numbers import to_exact
from ..ledger.outcomes import lacks_squares, tally_of
from ..matrix.problem import MOST_SAMPLES_IN_A_QUERY, Problem
from ..matrix.tallies import Tally
from ..models.ask_tell import Outcome
from ..models.votes import Duels, RowResult, Shares, Values
from .groups import Groups, Raters

_RESULTS_REMEMBERED = 1024
_MOST_WAITING = 100_000

Labels = tuple[str, str]


@dataclass(slots=True)
class Sums:
    """`total` and `squares` are exact. A share counts in `wins` if it is over a half."""

    samples: int = 0
    total: int = 0
    squares: int = 0
    unsquared: int = 0
    wins: int = 0
    ties: int = 0

    def add(self, other: "Sums", times: int = 1) -> None:
        self.samples += times * other.samples
        self.total += times * other.total
        self.squares += times * other.squares
        self.unsquared += times * other.unsquared
        self.wins += times * other.wins
        self.ties += times * other.ties


class Adder:
    """A duel's labels are in sorted order, and its sums are the first's.

    `sums` are by labels, and by whether they were swapped to sort them, and `periods` by period and
    labels. To `trace` the votes, it sums by `items` and `raters` too, and numbers their `cells`.
    """

    def __init__(self, votes: VoteFile, problem: Problem, remedy: str, *, trace: bool) -> None:
        self._unit, self._remedy, self._scale = votes.unit, remedy, problem.scale
        self._sums_of = lru_cache(_RESULTS_REMEMBERED, typed=True)(partial(_sums_of, problem))
        self.sums: defaultdict[tuple[Labels, bool], Sums] = defaultdict(Sums)
        self.cells: dict[Labels, int] = {}
        self.items, self.raters = Groups(), Raters()
        self.periods: defaultdict[tuple[str, Labels], Sums] = defaultdict(Sums)
        self._trace = trace
        self._start([])

    def add(self, batch: VoteBatch) -> None:
        if batch.meanings is not self._meanings:
            self.flush()
            self._start(batch.meanings)
        codes = np.fromiter(batch.codes, np.intp, len(batch.codes))
        if codes.max() >= len(self._known):
            self._learn(batch, codes.max() + 1)
        np.add.at(self._times, codes, 1)
        if "period" in batch.names:
            self._by_period.update(zip(batch.codes, batch.names["period"], strict=True))
            if len(self._by_period) > _MOST_WAITING:
                self.flush()
        if self._trace and batch.names:
            cells, samples, totals = (own[codes] for own in self._arrays)
            if "item" in batch.names:
                self.items.add(hashes_of(batch.names["item"]), cells, samples, totals)
            if "rater" in batch.names:
                self.raters.add(batch.names["rater"], cells, samples, totals)

    def flush(self) -> None:
        for code in np.flatnonzero(self._times).tolist():
            key, sums = self._known[code]
            self.sums[key].add(sums, int(self._times[code]))
        self._times[:] = 0
        for (code, period), times in self._by_period.items():
            (labels, _), sums = self._known[code]
            self.periods[period, labels].add(sums, times)
        self._by_period.clear()

    def _start(self, meanings: list[Meaning]) -> None:
        self._meanings = meanings
        self._known: list[tuple[tuple[Labels, bool], Sums]] = []
        self._by_period: Counter[tuple[int, str]] = Counter()
        self._times = np.zeros(0, np.int64)
        # For each meaning: its cell, its samples and their total.
        self._arrays: tuple[Any, Any, Any] = np.zeros(0, np.int32), np.zeros(0), np.zeros(0)

    def _learn(self, batch: VoteBatch, end: int) -> None:
        new = []
        for code in range(len(self._known), end):
            first, second, result = self._meanings[code]
            is_swapped = not isinstance(result, Values) and str(second) < first
            labels = (str(second), first) if is_swapped else (first, second or "")
            try:
                sums, total = self._sums_of(result, is_swapped)
            except (OutcomeRefusedError, InvalidInputError) as error:
                line = batch.lines[batch.codes.index(code) if code in batch.codes else 0]
                remedies = filter(None, (self._remedy, offer_of_a_cap(result, self._scale)))
                raise error.at(f"{self._unit} {line}", otherwise=", or ".join(remedies)) from None
            self._known.append(((labels, is_swapped), sums))
            new.append((self.cells.setdefault(labels, len(self.cells)), sums.samples, total))
        self._times = np.append(self._times, np.zeros(len(new), np.int64))
        cells, samples, totals = (
            np.append(own, np.array(more, own.dtype))
            for own, more in zip(self._arrays, zip(*new, strict=True), strict=True)
        )
        self._arrays = cells, samples, totals


def _sums_of(problem: Problem, result: RowResult, is_swapped: bool) -> tuple[Sums, float]:
    """With its total as a float."""
    step, unsquared, wins, ties = -1 if is_swapped else 1, 0, 0, 0
    if isinstance(result, Shares):
        won, tied, lost = result.as_duels()[::step]
        tally = Tally(result.samples, won + tied / 2, won + tied / 4)
        wins = result.samples * (won > lost)
    else:
        if isinstance(result, Duels):
            wins, ties, _ = result = Duels(*result[::step])
        is_single = isinstance(result, Values) and result.count == 1
        fields = {"value": result[1]} if is_single else result._asdict()
        outcome = Outcome.parse({"query_id": "row", **fields})
        tally = tally_of(outcome, problem, MOST_SAMPLES_IN_A_QUERY)
        unsquared = tally.samples * lacks_squares(outcome, tally)
    exact = to_exact(tally.total), to_exact(tally.squares)
    return Sums(tally.samples, *exact, unsquared, wins, ties), tally.total
