"""How δ is spent. Each threshold is a log e-value; docs/guarantee.md adds the chances up."""

from dataclasses import dataclass
from math import log

from ..problem import Problem

# Where the counting argument leaves nothing over, this share of δ guards `no_solution`.
_REFUTING_SHARE = 0.2
# Shares for cells that fail against one rival, against two, and against three or more.
_TIER_SHARES = (0.8, 0.1, 0.1)


@dataclass(frozen=True, slots=True)
class Levels:
    """`passing[r - 1]` is what a candidate needs against any r of its rivals, pooled.

    `refuting` rules a duel's option out, or bounds one cell of a game on one side.
    """

    passing: tuple[float, ...]
    refuting: float


def levels_for(problem: Problem) -> Levels:
    chances, refuting = _duel(problem) if problem.is_duel else _game(problem)
    return Levels(tuple(-log(chance) for chance in chances), -log(refuting))


def _duel(problem: Problem) -> tuple[list[float], float]:
    delta, options = problem.delta, problem.rows
    if options == 2:
        # Two options cannot both be refuted, and with ε > 0 only one can be a false winner.
        return [delta if problem.epsilon else delta / 2], delta / 2
    if problem.epsilon:
        refuting = _REFUTING_SHARE * delta
        return [min(delta / options, (delta - refuting) / (options - 1))], refuting
    alpha = delta / (3 + delta)
    return [alpha], delta - alpha * (1 + alpha) / (1 - alpha)


def _game(problem: Problem) -> tuple[list[float], float]:
    cells, lines = problem.rows * problem.columns, problem.rows + problem.columns
    one, two, more = _TIER_SHARES
    if cells == lines - 1:
        # A single line always has a solution, so its bounds only inform the status.
        delta, refuting = problem.delta, problem.delta / lines
        even = delta / (cells - 1 if problem.epsilon else cells)
        tiers = [one * delta / 2, two * delta, more * delta / max(cells - 3, 1)]
    else:
        delta = (1 - _REFUTING_SHARE) * problem.delta
        refuting = _REFUTING_SHARE * problem.delta / lines
        even = delta / cells
        tiers = [one * delta / (5 + 2 * delta), two * delta / min(cells, 25), more * delta / cells]
    # Tiers need ε = 0, and pay only where an even split is much stricter than their first.
    return [even] if problem.epsilon or 1.5 * even >= tiers[0] else tiers, refuting
