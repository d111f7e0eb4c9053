"""Each arm against the control, in percent, with intervals that are valid at any time."""

from collections.abc import Iterator
from math import log

import numpy as np

from ..designs.traffic.periods import Periods
from ..judge.estimates import Estimates
from ..judge.game import BASELINE_SHARE, GameJudge
from ..ledger import Ledger
from ..ledger.periods import by_date
from ..matrix.problem import Cell
from ..models.status import Estimate, Lift
from ..run import Run
from .rivals import Rivalry


def lifts_by_period(ledger: Ledger, most: int, points: int) -> Iterator[tuple[str, list[Lift]]]:
    """Yields the lifts as they stood after each period, or after about `points` of them."""
    periods, settings = [p for p in by_date(ledger) if p.evidence], ledger.settings
    run = Run(settings.problem, settings.algorithm, 0, changes=ledger.amendments.options)
    assert isinstance(run.design, Periods)
    shown = set(np.linspace(0, len(periods) - 1, points).round().tolist())
    for number, period in enumerate(periods):
        run.design.add_period(dict(period.evidence))
        if number in shown:
            yield period.name, lifts_of(ledger, run, None, most)


def lifts_of(ledger: Ledger, run: Run, rivalry: Rivalry | None, most: int) -> list[Lift]:
    judge, problem, labels = run.judge, run.problem, ledger.labels.row_labels
    if ledger.settings.control is None or not isinstance(judge, GameJudge):
        return []
    control = run.lineup.active((labels.index(ledger.settings.control), 0))
    assert control
    block = run.tallies.block(run.tallies.column(0))
    by_mean = np.argsort(np.where(block.samples > 0, -block.means, np.inf), kind="stable").tolist()
    others = [(i, 0) for i in by_mean if i != control[0]][:most]
    gains = judge.leads(control, others, judge.interval_threshold).negated()
    if rivalry:
        gains = _agreeing(gains, rivalry, control, others)
    baselines = judge.baselines(control, others, log(2 / problem.delta / BASELINE_SHARE))
    lifts = []
    for k, cell in enumerate(others):
        difference = Estimate(**gains.fields(k, 0.0, problem.scale.unit))
        baseline = Estimate(**baselines.fields(k, problem.scale.origin, problem.scale.unit))
        lifts.append(
            Lift(
                option=labels[run.lineup.permanent(cell)[0]],
                samples=run.tallies[cell].samples,
                difference=difference,
                **dict(_in_percent(difference, baseline)),
            )
        )
    sign = 1 if problem.scale.unit > 0 else -1
    return sorted(
        lifts,
        key=lambda lift: np.inf if lift.difference.mean is None else -sign * lift.difference.mean,
    )


def _agreeing(gains: Estimates, rivalry: Rivalry, control: Cell, others: list[Cell]) -> Estimates:
    """A gap that the list of rivals shows too gets the very interval that it has there."""
    if control == rivalry.leader:
        return rivalry.advantages_over(others).negated()
    is_leader = np.array([cell == rivalry.leader for cell in others])
    lead = rivalry.advantages_over([control])
    return Estimates(*(np.where(is_leader, *both) for both in zip(lead, gains, strict=True)))


def _in_percent(difference: Estimate, baseline: Estimate) -> Estimate:
    mean = None
    if difference.mean is not None and baseline.mean:
        mean = 100 * difference.mean / abs(baseline.mean)
    if baseline.low is None or baseline.high is None or baseline.low <= 0 <= baseline.high:
        return Estimate(mean=mean, low=None, high=None)
    sizes = abs(baseline.low), abs(baseline.high)
    low, high = (
        None if end is None else extreme(100 * end / size for size in sizes)
        for end, extreme in ((difference.low, min), (difference.high, max))
    )
    return Estimate(mean=mean, low=low, high=high)
