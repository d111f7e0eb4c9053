"""The leader against its rivals: what is settled, what blocks a verdict, and near-ties."""

from dataclasses import replace
from math import floor, log10, sqrt

import numpy as np

from ..judge.estimates import Estimates
from ..ledger import Ledger
from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Cell
from ..models.status import MOST_LISTED, NearTie, Rival
from .tables import name_active, name_cell

# In standard deviations of one sample, or means if those are smaller: the widest
# lead that is a near-tie, and the widest ε in a duel.
_NEAR, _WIDEST_EPSILON = 0.1, 0.2
# In standard errors. A lead that is this plain only needs more samples.
_PLAIN_LEAD = 3.0
_HALVINGS = 9
_TOSSES_SEEN = 10


class Rivalry:
    def __init__(self, ledger: Ledger, leader: Cell) -> None:
        self._ledger = ledger
        self._judge = judge = ledger.run.judge
        self.leader = leader
        self.comparisons = judge.rivals(leader)
        self._by_threat = np.argsort(self.comparisons.evidence, kind="stable")
        is_enough = self.comparisons.evidence >= judge.thresholds.passing[0]
        self._settled = is_enough & ledger.run.judged
        # A verdict stands, but later answers can undo its evidence, and the intervals must show it.
        self._is_shown = self._settled
        if ledger.run.state == "identified":
            self._is_shown = self._settled | judge.passes(leader, judge.problem)
            self._settled[:] = True
        elif self._settled.all():
            if judge.passes(leader, judge.problem, guarded=True):
                # The verdict waits for something other than evidence, such as more periods.
                self._is_shown = self._settled.copy()
            # Outstanding samples or the pooled test hold it up, and the weakest pair is the key.
            self._settled[self._by_threat[0]] = False
        # Positions in `comparisons`, the most threatening first.
        self.unsettled = self._by_threat[~self._settled[self._by_threat]]

    def __len__(self) -> int:
        return len(self._settled)

    def blocking(self) -> list[Cell]:
        return [self._cell(k) for k in self.unsettled.tolist()]

    def by_threat(self) -> list[tuple[Cell, bool]]:
        """Lists the cell that measures each rival, and whether that rival is settled."""
        return [(self._cell(k), bool(self._settled[k])) for k in self._by_threat.tolist()]

    def rivals(self) -> list[Rival]:
        judge, listed = self._judge, self._by_threat[:MOST_LISTED]
        advantages = self._advantages(listed)
        return [
            Rival(
                **dict(name_active(self._ledger, *self._line(k))),
                **advantages.fields(position, 0.0, judge.problem.scale.size),
                cell=name_cell(self._ledger, self._cell(k)),
                samples=int(self.comparisons.block.samples[k]),
                settled=bool(self._settled[k]),
            )
            for position, k in enumerate(listed.tolist())
        ]

    def advantages_over(self, cells: list[Cell]) -> Estimates:
        """The leader's advantage over these rivals, exactly as the list of rivals gives it."""
        positions = {self._cell(k): k for k in range(len(self))}
        return self._advantages(np.array([positions[cell] for cell in cells], np.int64))

    def _advantages(self, which: Ints) -> Estimates:
        """An interval clears the bar just when its rival is settled, whatever else played a part.

        Widening one is always safe, and cutting one errs only where `settled` does.
        """
        bar = self._ledger.kind.even - self._judge.problem.epsilon
        mean, low, high = self._judge.advantages(self.leader, self.comparisons, which)
        low = np.where(self._is_shown[which], np.maximum(low, bar), np.minimum(low, bar))
        return Estimates(np.maximum(mean, low), low, np.maximum(high, low))

    def standard_errors(self) -> Floats:
        """Gives the leader's lead over each rival in standard errors, by the observed spread."""
        rivals = self.comparisons
        own, theirs = rivals.centre.samples if rivals.centre else np.inf, rivals.block.samples
        return rivals.gaps / self.deviation() / np.sqrt(1 / max(own, 1) + 1 / np.maximum(theirs, 1))

    def near_tie(self) -> NearTie | None:
        """Finds, within a few percent, the least ε that would give a verdict, if it is small."""
        problem = self._judge.problem
        if not len(self.unsettled) or self._judge.provisional():
            return None
        gaps, tie_scale = self.comparisons.gaps[self.unsettled], self._tie_scale()
        enough = (_WIDEST_EPSILON if problem.is_duel else _NEAR) * tie_scale
        is_near = gaps.min() <= _NEAR * tie_scale and problem.epsilon < enough
        is_plain = self.standard_errors()[self.unsettled].min() > _PLAIN_LEAD
        if is_plain or not (is_near and self._would_settle(enough)):
            return None
        # A real lift also starts as a small lead, and only its interval tells it from a tie.
        nearest = self.unsettled[[gaps.argmin()]]
        if not problem.is_duel and self._advantages(nearest).high[0] > _NEAR * tie_scale:
            return None
        too_little = max(problem.epsilon, enough * 1e-6)
        for _ in range(_HALVINGS):
            middle = sqrt(too_little * enough)
            too_little, enough = (
                (too_little, middle) if self._would_settle(middle) else (middle, enough)
            )
        close = self.unsettled[gaps <= max(enough, gaps.min())]
        lines = (self._line(k) for k in close[:MOST_LISTED].tolist())
        return NearTie(
            epsilon=_rounded_up(enough * problem.scale.size),
            rivals=[name_active(self._ledger, *line).label for line in lines],
        )

    def _would_settle(self, epsilon: float) -> bool:
        return self._judge.passes(self.leader, replace(self._judge.problem, epsilon=epsilon))

    def deviation(self) -> float:
        """Estimates the standard deviation of one sample of the leader or a rival."""
        block, own = self.comparisons.block, self.comparisons.centre
        if own is None or not self._judge.problem.scale.bounded:
            return 1.0 if own else 0.5
        theirs = float(block.variances @ block.samples)
        scatter = theirs + own.squares - own.total**2 / max(own.samples, 1)
        # One imagined toss keeps it above 0. It is no larger than what has been seen, or else a
        # range that is far too wide would pass for noise.
        toss = min(scatter / _TOSSES_SEEN, 0.25) if scatter > 0 else 0.25
        return sqrt((max(scatter, 0) + toss) / (block.samples.sum() + own.samples + 1))

    def _tie_scale(self) -> float:
        """A tenth of a rare event's deviation can be most of its rate, which is no tie."""
        own, problem = self.comparisons.centre, self._judge.problem
        if own is None:
            return self.deviation()
        mean = own.total / max(own.samples, 1)
        sizes = [self.deviation(), *([mean, 1 - mean] if problem.scale.bounded else [])]
        if problem.by_period or self._ledger.settings.control:
            # A shop thinks in lifts, which go by the mean in the outcome's own units.
            sizes.append(abs(problem.scale.origin / problem.scale.unit + mean))
        return min(sizes)

    def _cell(self, k: int) -> Cell:
        return self.comparisons.i.item(k), self.comparisons.j.item(k)

    def _line(self, k: int) -> tuple[int, int]:
        i, j = self._cell(k)
        return (1, j) if i == self.leader[0] else (0, i)


def _rounded_up(value: float) -> float:
    """Rounds up to two significant digits."""
    decimals = 1 - floor(log10(value))
    return round(floor(value * 10.0**decimals + 1) / 10.0**decimals, decimals)
