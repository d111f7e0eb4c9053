"""Verdicts from a simulated shop's totals, as shops really report them.

Each case is reported as it would be by someone who set nothing, and then with the right setting.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import psne

from .shared import print_header, print_row

DAYS = 14
ARMS = ("old", "new")
# What share of an arm's orders come on the day of the visit, and on each day after.
_QUICK, _SLOW = (0.9, 0.1, 0.0), (0.5, 0.3, 0.2)
# Two prices that earn the same: the margin on an order, and the share of visitors who buy.
_MARGINS, _BUYERS = (9.99, 19.98), (0.05, 0.025)


class Case(NamedTuple):
    """`habit` says how the shop reports, and `setting` is what suits that.

    `visitors` come on an ordinary day. `exposure` is the share of them in the test on each of the
    first days, and `shares` those of the new arm, if the shop chooses them.
    """

    habit: str = "daily"
    setting: dict[str, Any] | None = None
    lift: float = 0.0
    visitors: int = 4000
    exposure: tuple[float, ...] = (1,)
    shares: tuple[float, ...] = ()
    always: dict[str, Any] | None = None


_WEEK = {"min_periods": 7}
EQUAL = {
    "running totals": Case("running", {"cumulative": True}),
    "running totals, revised a little": Case("revised", {"cumulative": True}),
    "running totals, in which half of both arms' orders come late": Case(
        "lagging", {"cumulative": True}
    ),
    "late orders, restated each morning, with no verdict on the first day": Case(
        "restated", {"matures_after": 2}, always={"min_periods": 2}
    ),
    "the same, with each day sent in a request of its own": Case(
        "restated singly", {"matures_after": 2}, always={"min_periods": 2}
    ),
    "the last 7 days, each morning": Case("window"),
    "profit, under 1 a visitor": Case("profit", {"outcome": {"low": 0, "high": 20}}),
    "each day typed, and sent again as Excel spells it": Case("respelt", {}),
    "each day sent again under another name": Case("renamed"),
    "hourly totals under a moving split": Case("hourly", {"split": "own"}, shares=(0.1, 0.9) * 7),
}
_RAMP = (0.05, 0.1, 0.25, 0.5)
HEALTHY = {
    "a lift of 10%": Case(lift=0.1, visitors=10_000),
    "no lift": Case(),
    "a lift of 10%, as the new arm is ramped up": Case(
        lift=0.1, visitors=10_000, shares=_RAMP, always={"split": "own"}
    ),
    "a lift of 10%, as both arms are ramped up": Case(
        lift=0.1, visitors=10_000, exposure=(*_RAMP, 1)
    ),
    "a lift of 30%, as both arms are ramped up": Case(
        lift=0.3, visitors=10_000, exposure=(*_RAMP, 1)
    ),
    "a lift of 10%, with a tenth held out": Case(
        lift=0.1, visitors=30_000, shares=(0.9,), always={"split": "own"}
    ),
    "a lift of 10%, by running totals": Case(
        "revised", lift=0.1, visitors=10_000, always={"cumulative": True}
    ),
    "a lift of 10%, with late orders": Case(
        "restated", lift=0.1, visitors=10_000, always={"matures_after": 2} | _WEEK
    ),
}


class Result(NamedTuple):
    is_certified: bool
    is_false: bool
    is_doubted: bool
    was_a_near_tie: bool


def _totals(counts: np.ndarray, sums: np.ndarray) -> list[dict[str, Any]]:
    each = zip(ARMS, counts.tolist(), sums.tolist(), strict=True)
    return [{"option": arm, "count": count, "sum": total} for arm, count, total in each]


def _reports(case: Case, study: psne.Experiment, rng: np.random.Generator) -> Iterator[list[Any]]:
    """The periods that the shop sends each morning."""
    counts, orders = np.zeros((DAYS, 2), int), np.zeros((DAYS, 2, len(_SLOW)), int)
    if case.habit == "window":
        visits = rng.poisson(case.visitors / 2, (6, 2))
        before = np.stack([visits, rng.binomial(visits, 0.05)])
    for day in range(DAYS):
        name, share = f"2027-01-{day + 13}", study.split().weights()["new"]
        share = case.shares[min(day, len(case.shares) - 1)] if case.shares else share
        exposure = case.exposure[min(day, len(case.exposure) - 1)]
        visitors = int(case.visitors * exposure * rng.uniform(0.8, 1.2))
        counts[day] = rng.multinomial(visitors, [1 - share, share])
        rates = np.array(_BUYERS if case.habit == "profit" else (0.05, 0.05 * (1 + case.lift)))
        level = 1 + 0.5 * (day % 2) if case.habit == "hourly" else rng.uniform(0.9, 1.1)
        bought = rng.binomial(counts[day], level * rates)
        orders[day] = rng.multinomial(bought, [_SLOW if case.habit == "lagging" else _QUICK, _SLOW])
        totals = _totals(counts[day], bought)
        if case.habit in ("running", "revised"):
            refunds = rng.binomial(orders.sum(axis=(0, 2)), 0.01 * (case.habit == "revised"))
            totals = _totals(counts.sum(axis=0), orders.sum(axis=(0, 2)) - refunds)
        elif case.habit == "lagging":
            so_far = sum(orders[k, :, : day - k + 1].sum(axis=1) for k in range(day + 1))
            totals = _totals(counts.sum(axis=0), np.asarray(so_far))
        elif case.habit == "window":
            week = slice(max(day - 6, 0), day + 1)
            seen, sold = before[:, day:].sum(axis=1)
            totals = _totals(seen + counts[week].sum(axis=0), sold + orders[week].sum(axis=(0, 2)))
        elif case.habit == "profit":
            totals = _totals(counts[day], (bought * _MARGINS).round(2))
        elif case.habit == "hourly":
            name = f"2027-01-13 {day + 8:02}:00"
        periods = {name: totals}
        if case.habit.startswith("restated"):
            periods = {
                f"2027-01-{k + 13}": _totals(counts[k], orders[k, :, : day - k + 1].sum(axis=1))
                for k in range(day + 1)
            }
        sent = [{"period": name, "totals": totals} for name, totals in periods.items()]
        yield from ([each] for each in sent[-3:]) if case.habit.endswith("singly") else [sent]
        if case.habit in ("respelt", "renamed"):
            spelt = (f"1/{day + 13}/2027", f"{day + 13}-Jan", str(46400 + day))[day % 3]
            yield [{"period": spelt if case.habit == "respelt" else f"{name} b", "totals": totals}]


def play(case: Case, is_set: bool, delta: float, seed: int) -> Result:
    """The shop stops at its first verdict."""
    settings = {"periods": True, "control": "old", "delta": delta, "seed": seed}
    settings |= (case.always or {}) | ((case.setting or {}) if is_set else {})
    study, was_a_near_tie = psne.Experiment.arms(options=ARMS, **settings), False
    for periods in _reports(case, study, np.random.default_rng([seed, 1])):
        status = study.report_periods(periods, replace=True)
        was_a_near_tie |= status.near_tie is not None
        if status.certified:
            break
    is_false = status.certified and (not case.lift or str(status.answer) != "new")
    return Result(status.certified, is_false, bool(status.doubts), was_a_near_tie)


def _played(pool: Executor, case: Case, is_set: bool, trials: int) -> Result:
    """Each field of the result is an array, with an entry for each trial."""
    results = pool.map(partial(play, case, is_set, 0.05), range(trials), chunksize=10)
    return Result(*map(np.array, zip(*results, strict=True)))


def report(pool: Executor, trials: int, only: str = "") -> None:
    headers = "false verdicts", "with no doubt", "false, with the right setting"
    print_header(f"equal options, of {trials:,} trials", *headers)
    for name, case in EQUAL.items():
        if only in name:
            found = _played(pool, case, False, trials)
            rightly = _played(pool, case, True, trials).is_false.sum() if case.setting else ""
            silent = found.is_false & ~found.is_doubted
            print_row(name, found.is_false.sum(), silent.sum(), rightly)
    print()
    print_header("healthy case", "verdicts", "false", "in doubt", "ever called a near-tie")
    for name, case in HEALTHY.items():
        if only in name:
            print_row(name, *(each.sum() for each in _played(pool, case, False, trials)))
