"""The design of arms or a game whose outcomes come as totals for each period."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import InvalidInputError, WrongStateError
from ...goals import GOALS
from ...matrix.arrays import Flags, Floats
from ...matrix.problem import Cell, Problem
from ...matrix.tallies import Tally
from ...samplers.auto import Auto
from ...samplers.base import Sampler
from ..base import Finding, Subject, Way
from .design import Traffic
from .judge import BatchJudge
from .limits import TOO_LARGE, fits_batches
from .shares import starved

# Traffic that is assigned at random fits its split this badly once in so many periods.
_SKEW_CHANCE = 1e-4
# Many systems take their weights in whole percent.
_ROUNDED_SHARE = 0.005
# With no control, an arm does harm once it is behind by this part of the leader's mean.
_HARM = 0.1
# What each other way in is for, and what to do in its place.
_IN_PLACE_OF = {
    "ask": (
        "it has no queries",
        "read its split{@split}, and report each period's totals{@report}",
    ),
    "import": ("it cannot import votes", "report the file's periods{@report}"),
    "void": ("it cannot void an outcome", "report the period again{@report} with {replace=true}"),
    "items": ("it cannot show items", "create one that takes queries, as items are for raters"),
}


class Periods(Traffic):
    @classmethod
    def is_asked_for(cls, problem: Problem) -> bool:
        return problem.by_period or bool(_settings_of_periods(problem))

    @classmethod
    def check(cls, problem: Problem, sampler: type[Sampler[Any]]) -> None:
        if not problem.by_period:
            remedy = "set {periods}, or remove it"
            field = _settings_of_periods(problem)[0]
            cause = "this counts periods" if field == "min_periods" else "this is about periods"
            raise InvalidInputError(cause, remedy, field=field)
        if problem.is_duel:
            remedy = "leave it out"
            raise InvalidInputError("a duel's answers come by query", remedy, field="periods")
        if sampler is not Auto:
            cause = "only auto can split traffic by period"
            raise InvalidInputError(cause, "use that", field="algorithm")
        if not fits_batches(problem):
            raise InvalidInputError(TOO_LARGE, "use fewer", field="periods")
        if not GOALS[problem.goal].allows_batches:
            raise InvalidInputError(
                f"{problem.goal} is not proved for traffic that drifts between periods",
                "keep the goal winner, or take samples by query",
                field="goal",
            )

    def check_way(self, way: Way) -> None:
        if way != "report":
            cause, remedy = _IN_PLACE_OF[way]
            cause = f"this experiment goes by periods, so {cause}"
            raise WrongStateError(cause, remedy, field="periods")

    @property
    def periods(self) -> int:
        """Those that count."""
        return sum(bool(batch.tallies) for batch in self.records.batches.periods)

    def next_split(self, earlier: Floats, rng: np.random.Generator) -> Floats:
        if self._keeps_its_split:
            return earlier
        return super().next_split(earlier, rng)

    def without_harm(self, shares: Floats) -> Floats:
        """This is not stored, so an arm has its traffic back once a wrong total is corrected."""
        if self._keeps_its_split or self.problem.min_periods == 1:
            return shares
        assert isinstance(self.judge, BatchJudge)
        return starved(shares, self._harmful(self.judge))

    @property
    def _keeps_its_split(self) -> bool:
        """Running totals book late orders to later periods, which a moving split would bias."""
        return self.problem.is_cumulative or self.problem.has_own_split or not self.periods

    def _harmful(self, judge: BatchJudge) -> Flags:
        """The arms that only `min_periods` still keeps in the test, and that are shown to do harm.

        A leader may owe its lead to novelty, so the control keeps the traffic that would show that.
        """
        harmful, verdict = np.zeros(self.problem.unknown_cells, bool), judge.provisional()
        if self.problem.columns > 1 or not (verdict and verdict.cell):
            return harmful
        if self.problem.control is None:
            own, scale = self.tallies[verdict.cell], self.problem.scale
            level = scale.origin / scale.unit + own.total / max(own.samples, 1)
            base, margin = verdict.cell, _HARM * abs(level)
        else:
            base, margin = self.lineup.active((self.problem.control, 0)) or verdict.cell, 0.0
        others = [i for i in range(self.problem.rows) if i not in (base[0], verdict.cell[0])]
        if others:
            leads = judge.leads(base, [(i, 0) for i in others], judge.interval_threshold)
            harmful[others] = leads.low > margin
        return harmful

    def findings(self, subject: Subject) -> Iterator[Finding | None]:
        yield from super().findings(subject)
        yield _counts_miss_the_split(subject)
        yield self._periods_are_missing(subject)

    def _periods_are_missing(self, subject: Subject) -> Finding | None:
        """Until there are `min_periods` in all, the status's message says so itself."""
        least = self.problem.min_periods
        if least == 1 or subject.has_ended or self.periods < least:
            return None
        assert isinstance(self.judge, BatchJudge)
        verdict = self.judge.provisional()
        if not (verdict and (missing := self.judge.periods_missing(verdict))):
            return None
        return Finding(
            "The totals so far would settle it, but some options have had visitors together in "
            f"only {least - missing:,} of the {least:,} periods that min_periods asks for:",
            f"report {missing:,} more, with visitors for every option.",
        )


def _settings_of_periods(problem: Problem) -> list[str]:
    given = {"min_periods": problem.min_periods > 1, "cumulative": problem.is_cumulative}
    given |= {"matures_after": problem.matures_after > 0, "split": problem.has_own_split}
    return [name for name in given if given[name]]


def _counts_miss_the_split(subject: Subject) -> Finding | None:
    if not (skewed := subject.skewed):
        return None
    name, tallies, asked = skewed[-1]
    counts = {cell: tallies.get(cell, Tally()).samples for cell, _ in asked}
    total = sum(counts.values())
    cell, share = max(asked, key=lambda each: abs(counts[each[0]] / total - each[1]))
    others = f", and in {len(skewed) - 1:,} more," if len(skewed) > 1 else ""
    return Finding(
        f"In the period {name!r}{others} the counts are too far from the split to be "
        f"chance: {subject.name(cell)} got {counts[cell] / total:.1%} of the traffic, and "
        f"its share was {share:.1%}. If visitors are not assigned at random, or some are not "
        "logged, a verdict can be false:",
        "check the assignment, and restate the period. If you chose the shares yourself, say so "
        "with {split=own}.",
        "sample_ratio_mismatch",
    )


def fits_split(tallies: dict[Cell, Tally], split: Sequence[tuple[Cell, float]]) -> bool:
    """Whether chance could put every count this far from its share."""
    counts = np.array([tallies.get(cell, Tally()).samples for cell, _ in split], float)
    if not counts.sum():
        return True
    seen, shares = counts / counts.sum(), np.array([share for _, share in split])
    nearest = np.clip(seen, shares - _ROUNDED_SHARE, shares + _ROUNDED_SHARE).clip(1e-12, 1 - 1e-12)
    # Chernoff's bound on each count, from either side.
    nats = counts.sum() * (
        seen * np.log(np.maximum(seen, 1e-300) / nearest)
        + (1 - seen) * np.log(np.maximum(1 - seen, 1e-300) / (1 - nearest))
    )
    return bool(nats.max() < np.log(len(split) / _SKEW_CHANCE))
