"""What counts of each period, when totals are running ones, or a period takes time to mature."""

import math
from collections.abc import Sequence

from ...errors import InvalidInputError
from ...matrix.problem import Cell, Problem
from ...matrix.tallies import Tally

Totals = dict[Cell, Tally]

# Running totals are revised, for refunds and for bots. A fall of more than this share, and this
# many samples, is no revision.
_REVISED_SHARE, _REVISED_SAMPLES = 0.05, 3


def own_parts(periods: Sequence[tuple[str, Totals]], problem: Problem) -> list[Totals]:
    """What each period, oldest first, added. What a running total cannot have added is carried."""
    if not problem.is_cumulative:
        return [totals for _, totals in periods]
    so_far: Totals = {}
    parts = []
    for name, totals in periods:
        part = {}
        for cell, total in totals.items():
            before = so_far.get(cell, Tally())
            if _has_fallen(before, total, problem):
                raise InvalidInputError(
                    f"the totals of {name!r} are well below those before it, so they are not "
                    "running totals",
                    "correct them, or if each stands alone, use {cumulative=false}{@set_goal}",
                )
            if total.samples > before.samples:
                part[cell] = more = _increase(before, total, problem)
                so_far[cell] = Tally(total.samples, before.total + more.total, total.squares)
        parts.append(part)
    return parts


def matured(parts: list[Totals], problem: Problem) -> list[Totals]:
    """The same, with nothing for the newest `matures_after`."""
    mature = max(len(parts) - problem.matures_after, 0)
    return parts[:mature] + [{} for _ in parts[mature:]]


def is_a_revision(old: Totals, new: Totals) -> bool:
    """Whether running totals differ only as much as a shop's reports do from day to day."""
    return old.keys() == new.keys() and all(
        abs(ours - theirs) <= _slack(ours)
        for cell in old
        for ours, theirs in zip(old[cell][:2], new[cell][:2], strict=True)
    )


def _slack(amount: float) -> float:
    return _REVISED_SHARE * abs(amount) + _REVISED_SAMPLES


def _has_fallen(before: Tally, now: Tally, problem: Problem) -> bool:
    if before.samples - now.samples > _slack(before.samples):
        return True
    # Of a few orders, a refund or two are a large share.
    slack = _slack(before.total) + math.sqrt(abs(before.total))
    return problem.scale.bounded and before.total - now.total > slack


def _increase(before: Tally, now: Tally, problem: Problem) -> Tally:
    samples, total = now.samples - before.samples, now.total - before.total
    if not problem.scale.bounded:
        return Tally(samples, total)
    possible = min(max(total, 0.0), samples)
    squares = now.squares - before.squares
    # Where the squares are unknown, or do not fit, the widest spread is assumed.
    is_known = all(each.squares < _widest(each.total) for each in (before, now) if each.samples)
    if not (is_known and possible == total and total**2 / samples <= squares <= _widest(total)):
        squares = _widest(possible)
    return Tally(samples, possible, squares)


def _widest(total: float) -> float:
    return math.floor(total) + (total % 1) ** 2
