"""The split of an experiment that goes by periods: each cell's share of the traffic."""

from dataclasses import replace

import numpy as np

from ..designs.traffic.periods import Periods
from .entries import PeriodReported
from .ledger import Ledger
from .totals import Shares


def check_by_periods(ledger: Ledger) -> Periods:
    """The experiment's design, if it takes periods."""
    design = ledger.design
    design.check_way("report")
    assert isinstance(design, Periods)
    return design


def split_of(ledger: Ledger) -> Shares:
    """The share of each cell in play. A newcomer gets an even share, and a winner gets all."""
    design, verdict = check_by_periods(ledger), ledger.verdict
    cells, shares = zip(*standing_split(ledger), strict=True)
    if verdict and verdict.state == "identified":
        return [(cell, float(cell == verdict.cell)) for cell in cells]
    return [*zip(cells, design.without_harm(np.array(shares)).tolist(), strict=True)]


def standing_split(ledger: Ledger) -> Shares:
    cells = [(i, j) for i in ledger.in_play(0) for j in ledger.in_play(1)]
    periods = ledger.registers.periods
    earlier = dict(periods[-1].split) if periods else {}
    kept = [earlier[cell] for cell in cells if cell in earlier]
    if not sum(kept):
        return [(cell, 1 / len(cells)) for cell in cells]
    scale = len(kept) / len(cells) / sum(kept)
    return [(cell, earlier[cell] * scale if cell in earlier else 1 / len(cells)) for cell in cells]


def with_next_split(ledger: Ledger, period: PeriodReported) -> PeriodReported:
    """However many periods come together, the split moves once."""
    stated = dict(period.asked) if period.has_shares and ledger.settings.split == "own" else None
    cells, shares = zip(*period.split, strict=True)
    if stated and any(stated.get(cell) for cell in cells):
        shares = tuple(stated.get(cell, 0.0) for cell in cells)
    rng = np.random.default_rng([ledger.seed, ledger.registers.batches.latest])
    moved = check_by_periods(ledger).next_split(np.array(shares), rng).tolist()
    ledger.registers.put_period(period := replace(period, split=[*zip(cells, moved, strict=True)]))
    return period


def note_the_split(
    ledger: Ledger, after: dict[str, PeriodReported], before: dict[str, PeriodReported]
) -> None:
    """A split that follows a lead may go with a correction, while the shop is still using it."""
    served, kept = split_of(ledger), [name for name in before if after[name].totals]
    if kept and served != standing_split(ledger):
        last = after[kept[-1]]
        if served not in last.withdrawn_splits:
            after[last.name] = replace(last, withdrawn_splits=(*last.withdrawn_splits[-2:], served))
