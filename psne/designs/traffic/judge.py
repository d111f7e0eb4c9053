"""Judges a game or arms whose samples came in batches, between which the level may drift."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from math import log
from typing import Any, TypeVar, cast

import numpy as np

from ...judge.base import Rivals, Thresholds
from ...judge.bets import bets_for
from ...judge.estimates import Estimates
from ...judge.game import GameJudge
from ...matrix.arrays import Flags, Floats, Ints
from ...matrix.problem import Cell, Problem, Verdict
from ...matrix.tallies import Block, Tallies
from ..independent.thresholds import DRIFT_SHARE, REFUTING_SHARE, SECOND_KIND_SHARE, thresholds_for
from .batches import LOOSE, Batch, Batches
from .effects import Effects
from .pairs import Pairs

ToActive = Callable[[Cell], Cell | None]
T = TypeVar("T")


class BatchJudge(GameJudge):
    """Two cells are compared only within the batches that hold both.

    A verdict rests on the batches before the first that is still open, so no delay can bias it.
    So does whatever the status promises. The later batches only guide the choice of samples.
    Loose samples add their own evidence. Once the level `has_drifted`, they are set aside.
    """

    def __init__(
        self, tallies: Tallies, batches: Batches, to_active: ToActive, *, has_drifted: bool
    ) -> None:
        self._both_thresholds = partial(
            thresholds_with_batches, came_first=batches.came_first, has_drifted=has_drifted
        )
        super().__init__(tallies, lambda problem: self._both_thresholds(problem)[0])
        self._batches, self._to_active, self._has_drifted = batches, to_active, has_drifted
        self._closed, self._closed_effects = Pairs(self.problem), Effects(self.problem)
        self._counted = LOOSE
        self._revision = self._loose_revision = -1
        self._loose: GameJudge | None = None
        self._answered = self._closed
        self._effects = self._closed_effects
        # What has been worked out since the batches last changed.
        self._known: dict[object, Any] = {}

    @property
    def effects(self) -> Effects:
        self._refresh()
        return self._effects

    @property
    def refuted(self) -> Flags:
        """By cell, in row order: some rival in its row or column beats it."""
        self._refresh()
        return self._beaten(self._answered)

    def leader(self) -> Cell:
        """The cell that its rivals seem to improve on least."""
        means = self.effects.means().reshape(self.problem.rows, -1)
        regrets = np.maximum(means.max(axis=0) - means, means - means.min(axis=1, keepdims=True))
        return divmod(int(regrets.argmin()), self.problem.columns)

    def evidence_of(self, number: int) -> Floats:
        """One cell's evidence against each cell, in row order; +∞ if they share no line."""
        self._refresh()
        rivals = self._rivals(divmod(number, self.problem.columns), self._answered)
        evidence = np.full(self.problem.unknown_cells, np.inf)
        evidence[rivals.i * self.problem.columns + rivals.j] = rivals.evidence
        return evidence

    def provisional(self) -> Verdict | None:
        return next(filter(self._holds, self._possible()), None)

    def verdict(self) -> Verdict | None:
        due = (verdict for verdict in self._possible() if not self.periods_missing(verdict))
        return next(filter(self._holds_guarded, filter(self._holds, due)), None)

    def periods_missing(self, verdict: Verdict) -> int:
        """How many more periods until each comparison behind `verdict` has had `min_periods`."""
        if self.problem.min_periods == 1:
            return 0
        self._refresh()
        pairs = self._closed
        met = pairs.meetings[self._against(verdict.cell)] if verdict.cell else self._losses(pairs)
        return max(self.problem.min_periods - int(met.min()), 0)

    def passes(self, cell: Cell, problem: Problem, *, guarded: bool = False) -> bool:
        self._refresh()
        pairs = self._closed if guarded else self._answered
        ahead, thresholds = self._against(cell), self._thresholds_for(problem).passing
        if not self._loose and len(thresholds) == 1:
            return pairs.all_reach(ahead, -problem.epsilon, thresholds[0])
        evidence = pairs.lead_above(ahead, -problem.epsilon)
        skipped = self._batches.all[self._counted + 1 : self._batches.all[LOOSE].follows + 1]
        if guarded and self._loose and any(batch.held or batch.tallies for batch in skipped):
            # The two kinds of evidence may be multiplied only as of one moment.
            return False
        loose = self._loose or GameJudge(Tallies(self.problem), self._thresholds_for)
        by_line = np.split(evidence, [self.problem.rows - 1])
        return all(
            line.passes(problem, thresholds, guarded=guarded, more=more)
            for line, more in zip(loose.lines(cell), by_line, strict=True)
        )

    def rivals(self, cell: Cell) -> Rivals:
        self._refresh()
        return self._rivals(cell, self._closed)

    def _rivals(self, cell: Cell, pairs: Pairs) -> Rivals:
        ahead, own = self._against(cell), self._number(cell)
        others = pairs.first[ahead] + pairs.second[ahead] - own
        i, j = np.divmod(others, self.problem.columns)
        evidence = pairs.lead_above(ahead, -self.problem.epsilon)
        if self._loose:
            evidence += _loose_evidence(self._loose, cell)
        means = self._effects.means()
        gaps = means[pairs.first[ahead]] - means[pairs.second[ahead]]
        block = self.tallies.block_at(list(zip(i.tolist(), j.tolist(), strict=True)))
        return Rivals(i, j, block, np.where(block.samples, gaps, 0), evidence, self.tallies[cell])

    def leads(self, cell: Cell, others: list[Cell], threshold: float) -> Estimates:
        def in_batches(threshold: float) -> Estimates:
            pairs, (ahead, behind) = self._closed, self._both_ways(cell, others)
            low, high = pairs.least_leads(ahead, threshold), -pairs.least_leads(behind, threshold)
            means = np.where(pairs.weights[ahead], pairs.leads(ahead), self._answered.leads(ahead))
            # A switchback's bets pass over a jump in the level, which the plain mean does not.
            return Estimates(means.clip(low, high), low, high)

        return self._joined(in_batches, lambda j, t: j.leads(cell, others, t), threshold, -1.0)

    def baselines(self, cell: Cell, others: list[Cell], threshold: float) -> Estimates:
        def in_batches(threshold: float) -> Estimates:
            pairs, (ahead, _) = self._closed, self._both_ways(cell, others)
            return Estimates(pairs.means(ahead), *pairs.mean_bounds(ahead, threshold))

        return self._joined(in_batches, lambda j, t: j.baselines(cell, others, t), threshold, 0.0)

    def ruled_out(self, *, guarded: bool = False) -> tuple[Flags, Flags]:
        self._refresh()
        refuted = self._beaten(self._closed if guarded else self._answered)
        refuted = refuted.reshape(self.problem.rows, -1)
        return np.min(refuted, axis=1), np.min(refuted, axis=0)

    def witness(self, axis: int, index: int) -> Cell:
        means = self.effects.means().reshape(self.problem.rows, -1)
        return (
            (int(means[:, index].argmax()), index) if axis else (index, int(means[index].argmin()))
        )

    def has_no_solution(self, *, guarded: bool) -> bool:
        if 1 in (self.problem.rows, self.problem.columns):
            return False
        if self._loose and self._loose.is_refuted(guarded=guarded):
            return True
        return bool(self._beaten(self._closed if guarded else self._answered).all())

    def _refresh(self) -> None:
        batches = self._batches
        if self._revision == batches.revision:
            return
        self._revision, self._known = batches.revision, {}
        while self._counted < batches.latest and batches.all[self._counted + 1].is_closed:
            self._counted += 1
            self._add(batches.all[self._counted], self._closed, self._closed_effects)
        if self._loose_revision != batches.loose_revision:
            self._loose_revision, self._loose = batches.loose_revision, self._judge_of_loose()
        later = [batch for batch in batches.all[self._counted + 1 :] if batch.tallies]
        self._answered = self._closed.copy() if later else self._closed
        self._effects = (
            deepcopy(self._closed_effects) if later or self._loose else self._closed_effects
        )
        for batch in later:
            self._add(batch, self._answered if batch.sealed else None, self._effects)
        if self._loose:
            self._add(batches.all[LOOSE], None, self._effects)

    def _remembered(self, key: object, compute: Callable[[], T]) -> T:
        self._refresh()
        if key not in self._known:
            self._known[key] = compute()
        return cast("T", self._known[key])

    def _possible(self) -> list[Verdict]:
        """Every verdict that may hold, in order."""
        winners = self._remembered("candidates", self._candidates)
        return [*(Verdict("identified", cell) for cell in winners), Verdict("no_solution")]

    def _holds(self, verdict: Verdict) -> bool:
        if (cell := verdict.cell) is None:
            return self.has_no_solution(guarded=False)
        return self._remembered(cell, lambda: self.passes(cell, self.problem))

    def _candidates(self) -> list[Cell]:  # type: ignore[override]
        if self._loose:
            return [self.leader()]
        pairs = self._answered
        evidence = pairs.lead_above_at_most(self._ahead(), -self.problem.epsilon)
        passing = np.flatnonzero(
            np.bincount(pairs.first, evidence < self.thresholds.passing[0]) == 0
        )
        means = self._effects.means()
        if self.problem.columns == 1:
            # With ε several arms may pass, and users expect the one that did best.
            passing = passing[np.argsort(-means[passing], kind="stable")]
        return [divmod(number, self.problem.columns) for number in passing.tolist()]

    def _add(self, batch: Batch, pairs: Pairs | None, effects: Effects) -> None:
        active = ((self._to_active(cell), tally) for cell, tally in batch.tallies.items())
        rows = [(self._number(cell), *tally, 0) for cell, tally in active if cell and tally.samples]
        if rows:
            cells, *sums = np.array(sorted(rows), float).T
            effects.add(cells.astype(np.int64), Block(*sums))
            if pairs and batch.form != "open":
                is_switchback = self._batches.is_switchback(batch)
                pairs.add(cells.astype(np.int64), Block(*sums), is_switchback=is_switchback)

    def _judge_of_loose(self) -> GameJudge | None:
        active = ((r, self._to_active((r.i, r.j))) for r in self._batches.all[LOOSE].records())
        records = [r._replace(i=cell[0], j=cell[1]) for r, cell in active if cell]
        tallies = Tallies(self.problem, records)
        has_any = tallies.answered or tallies.outstanding
        if self._has_drifted or not has_any:
            return None
        return GameJudge(tallies, lambda problem: self._both_thresholds(problem)[1])

    def _joined(
        self,
        in_batches: Callable[[float], Estimates],
        of_loose: Callable[[GameJudge, float], Estimates],
        threshold: float,
        least: float,
    ) -> Estimates:
        """Where both kinds of sample count, the overlap of their intervals, each at half of δ."""
        self._refresh()
        if not self._loose:
            mean, low, high = in_batches(threshold)
        else:
            ours, theirs = in_batches(threshold + log(2)), of_loose(self._loose, threshold + log(2))
            is_ours = np.isnan(theirs.mean) | (ours.high - ours.low < theirs.high - theirs.low)
            low, high = np.maximum(ours.low, theirs.low), np.minimum(ours.high, theirs.high)
            overlap = Estimates(
                np.where(is_ours, ours.mean, theirs.mean).clip(low, high), low, high
            )
            mean, low, high = overlap.where(low < high, ours)
        if self.problem.scale.bounded:
            low, high = np.maximum(low, least), np.minimum(high, 1)
        return Estimates(mean, low, high)

    def _beaten(self, pairs: Pairs) -> Flags:
        return self._losses(pairs) > 0

    def _losses(self, pairs: Pairs) -> Floats:
        """For each cell, the most batches that it has shared with a rival that rules it out."""
        return self._remembered(
            pairs, lambda: pairs.longest_losses(self._ahead(), self.thresholds.refuting)
        )

    def _ahead(self) -> Ints:
        """For each pair, the one whose lead shows that its first cell holds against its second.

        A cell holds in its column by being higher, and in its row by being lower.
        """
        pairs, columns = self._closed, self.problem.columns
        in_row = pairs.first // columns == pairs.second // columns
        return np.where(in_row, pairs.numbers[pairs.second, pairs.first], np.arange(len(in_row)))

    def _against(self, cell: Cell) -> Ints:
        """What `_ahead` gives for one cell's rivals: its column's, and then its row's."""
        (i, j), own = cell, self._number(cell)
        grid = np.arange(len(self._closed.numbers)).reshape(self.problem.rows, -1)
        numbers = self._closed.numbers
        return np.concatenate(
            [numbers[own, np.delete(grid[:, j], i)], numbers[np.delete(grid[i], j), own]]
        )

    def _both_ways(self, cell: Cell, others: list[Cell]) -> tuple[Ints, Ints]:
        own, theirs = self._number(cell), list(map(self._number, others))
        return self._closed.numbers[own, theirs], self._closed.numbers[theirs, own]

    def _number(self, cell: Cell) -> int:
        return cell[0] * self.problem.columns + cell[1]


def _loose_evidence(judge: GameJudge, cell: Cell) -> Floats:
    """With no range, a mean that has no sample can be anywhere, so the other's bets can be lost."""
    rivals = judge.rivals(cell)
    if judge.problem.scale.bounded:
        return rivals.evidence
    is_one_sided = (rivals.block.samples > 0) != (judge.tallies[cell].samples > 0)
    return np.where(is_one_sided, bets_for(judge.problem).log_reserve, rivals.evidence)


def thresholds_with_batches(
    problem: Problem, *, came_first: bool, has_drifted: bool
) -> tuple[Thresholds, Thresholds]:
    """The thresholds for evidence from batches, and for loose samples. See the proof, part 5.

    If batches `came_first`, before any loose sample, δ is split evenly over the cells.
    """
    loose, size = thresholds_for(problem), problem.history or problem
    cells, rivals = size.rows * size.columns, size.rows + size.columns - 2
    is_a_line = cells == rivals + 1
    passing = loose.passing
    if len(passing) > 1 and (came_first or has_drifted):
        chance = (1 - DRIFT_SHARE) * (1 if is_a_line else 1 - REFUTING_SHARE) * problem.delta
        passing = (log(cells / chance),)
    if has_drifted:
        passing = (passing[0] + log(1 / DRIFT_SHARE - 1),)
    share = 1 - SECOND_KIND_SHARE if came_first else SECOND_KIND_SHARE
    # A line's bounds only inform the status. Those on loose samples leave this much of δ.
    left_in_a_line = 1 if came_first else 1 / (cells + 1)
    chance = problem.delta * (left_in_a_line if is_a_line else share * REFUTING_SHARE)
    # After a change of options any cell may be the solution.
    refuting = log(rivals * (cells if problem.history else 1) / chance)
    second = log(1 / SECOND_KIND_SHARE - 1) if came_first else 0
    return Thresholds(passing, refuting), Thresholds(passing, loose.refuting + second)
