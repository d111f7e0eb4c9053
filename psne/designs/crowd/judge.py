"""Takes each rater's mean on a pair for one sample. See docs/theory/proof.md, part 9."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...judge.bets import bets_for
from ...judge.evidence import Evidence, rounding_of
from ...matrix.arrays import Flags, Floats, Ints, grown
from ...matrix.problem import Problem
from ..independent.thresholds import each_pair_alone
from ..recounting import RecountingJudge
from .votes import CrowdVotes

# Means vary less than single votes do, so the bets that suit them are bolder.
_BOLDEST_TILT = 5.0


class RaterJudge(RecountingJudge):
    """A rater who is still at work is an outstanding sample of each pair that they have met.

    Without `votes`, it knows only the means that it is told to `take`.
    """

    def __init__(
        self, problem: Problem, in_play: Sequence[int], votes: CrowdVotes | None = None
    ) -> None:
        super().__init__(problem, each_pair_alone, in_play)
        self.pools_rivals, self._votes = False, votes
        options = problem.history.first_rows if problem.history else problem.rows
        tilts = min(max(3 / options, 0.1), 0.5), _BOLDEST_TILT
        self._bets = bets_for(replace(problem, tilts=tilts))
        # By slot, by side and by bet: the sum of log(1 + stake·mean).
        self._gains = np.zeros((1, 2, len(self._bets.stakes)))

    def scores(self, slots: Ints, mirrored: Flags, *, guarded: bool = False) -> Evidence:
        block, bets = self._tallies.block(slots).mirrored(mirrored), self._bets
        gains = self._gains[slots, mirrored.astype(int)] + bets.log_weights
        gains -= rounding_of(self.problem, block)[:, None] * bets.stakes
        return Evidence(gains, block.samples + guarded * block.outstanding, bets, True, False)

    def take(self, pairs: Ints, which: Ints, means: Floats, at_work: Floats) -> None:
        """Replaces all that these pairs hold. Each of `means` is of the pair at `which`."""
        # Equal means are weighed once, which also makes the sums the same in any order.
        keys, raters = np.unique(which + 1j * means.round(12), return_counts=True)
        which, means = keys.real.astype(int), keys.imag
        samples, total, squares = (
            np.bincount(which, raters * means**power, len(pairs)).astype(float)
            for power in (0, 1, 2)
        )
        slots = self._put(pairs, samples, total, squares, at_work)
        self._gains = grown(self._gains, self._tallies.size)
        self._gains[slots] = 0
        logs = np.log1p(np.stack([means, 1 - means], axis=1)[..., None] * self._bets.stakes)
        np.add.at(self._gains, slots[which], raters[:, None, None] * logs)

    def _changed_pairs(self) -> list[int]:
        return self._votes.changed() if self._votes else []

    def _recount(self, pairs: Ints) -> None:
        assert self._votes
        self.take(pairs, *self._votes.means(pairs))
