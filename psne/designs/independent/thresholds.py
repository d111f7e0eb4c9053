"""How δ is spent on independent samples. Parts 2 to 4 of docs/theory/proof.md add it up."""

from functools import lru_cache
from math import log

import numpy as np

from ...judge.base import Thresholds
from ...judge.bets import Bets, bets_for
from ...matrix.problem import History, Problem
from .overshoot import crossing_chances

# Where the counting argument leaves nothing over, this share of δ guards `no_solution`.
REFUTING_SHARE = 0.2
# The same once options were added to a duel, where it is taken from the counting argument.
_GROWN_REFUTING_SHARE = 0.1
# Shares for cells that fail against one rival, against two, and against three or more.
_TIER_SHARES = (0.8, 0.05, 0.15)
# A game's `no_solution` can come from loose samples or from batches. Whichever kind came second
# gets this part of the share for it.
SECOND_KIND_SHARE = 0.1
# Of the chance of a false `identified`: kept for starting afresh once the level is seen to drift.
DRIFT_SHARE = 0.05
_STRETCHES = 1.01 ** np.arange(30)


def thresholds_for(problem: Problem) -> Thresholds:
    if problem.history:
        changed = _changed_duel if problem.is_duel else _changed_game
        chances, refuting = changed(problem, problem.history)
    else:
        chances, refuting = _duel(problem) if problem.is_duel else _game(problem)
    if not problem.is_duel:
        chances = [(1 - DRIFT_SHARE) * chance for chance in chances]
    return in_nats(chances, refuting)


def each_pair_alone(problem: Problem) -> Thresholds:
    """A duel's thresholds when its pairs share items or raters."""
    if problem.history:
        return in_nats(*every_ordered_pair(problem.delta, problem.history.rows))
    return in_nats(*pair_by_pair(problem))


def in_nats(chances: list[float], refuting: float) -> Thresholds:
    return Thresholds(tuple(-log(chance) for chance in chances), -log(refuting))


def _duel(problem: Problem) -> tuple[list[float], float]:
    delta, options = problem.delta, problem.rows
    if not problem.epsilon:
        alpha, refuting = _exact_duel(bets_for(problem), delta, min(options, 3))
        return [alpha], refuting
    return pair_by_pair(problem)


def pair_by_pair(problem: Problem) -> tuple[list[float], float]:
    """A duel's chances by a plain union bound, which multiplies no two pairs' evidence."""
    delta, options = problem.delta, problem.rows
    if options == 2:
        # With ε only one of two options can be a false winner. They cannot both be refuted.
        return [delta if problem.epsilon else delta / 2], delta / 2
    refuting = REFUTING_SHARE * delta
    return [min(delta / options, (delta - refuting) / (options - 1))], refuting


@lru_cache(maxsize=1024)
def _exact_duel(bets: Bets, delta: float, near_winners: int) -> tuple[float, float]:
    """The largest α that the counting argument allows, and what it leaves for refuting.

    At most `near_winners` options can be named falsely through one lucky pair.
    """
    is_pair = near_winners == 2
    # The first candidate is allowed by Ville's inequality alone.
    alphas = (delta / 2 if is_pair else delta / (near_winners + delta)) * _STRETCHES
    one_lucky_pair = np.maximum(crossing_chances(bets, 1 / alphas), alphas**2)
    several = 0 if is_pair else 2 * alphas**2 / (1 - alphas)
    without_a_winner = near_winners * one_lucky_pair + several
    best = np.flatnonzero(without_a_winner <= delta).max(initial=0)
    return float(alphas[best]), float(delta - (one_lucky_pair + several)[best])


def _game(problem: Problem) -> tuple[list[float], float]:
    cells, lines = problem.rows * problem.columns, problem.rows + problem.columns
    one, two, more = _TIER_SHARES
    if cells == lines - 1:
        # A single line always has a solution, so its bounds only inform the status.
        delta, refuting = problem.delta, problem.delta / lines
        even = delta / (cells - 1 if problem.epsilon else cells)
        # The count of cells in a line needs the tiers to fall.
        tiers = [one * delta / 2, two * delta, min(two, more / max(cells - 3, 1)) * delta]
    else:
        delta = (1 - REFUTING_SHARE) * problem.delta
        refuting = (1 - SECOND_KIND_SHARE) * REFUTING_SHARE * problem.delta / lines
        even = delta / cells
        tiers = [one * delta / (5 + 2 * delta), two * delta / min(cells, 25), more * delta / cells]
    # Tiers need ε = 0, and pay only where an even split is much stricter than their first.
    return [even] if problem.epsilon or 1.5 * even >= tiers[0] else tiers, refuting


def _changed_duel(problem: Problem, history: History) -> tuple[list[float], float]:
    """Whoever changed the options may have looked at the votes."""
    delta, options, added = problem.delta, history.rows, history.rows - history.first_rows
    if history.has_retired:
        return every_ordered_pair(delta, options)
    refuting = _GROWN_REFUTING_SHARE * delta
    if problem.epsilon:
        alpha = (delta - refuting) / options
    else:
        near_winners = min(history.first_rows, 3) + added
        alpha, _ = _exact_duel(bets_for(problem), delta - refuting, near_winners)
    return [alpha], refuting / (1 + added)


def every_ordered_pair(delta: float, options: int) -> tuple[list[float], float]:
    """A duel's chances when any subset of its options may be the one in play."""
    chance = delta / (options * (options - 1))
    return [chance], chance


def _changed_game(problem: Problem, history: History) -> tuple[list[float], float]:
    """A union bound over the pairs of cells whose comparison could make a verdict false."""
    cells, rivals = history.rows * history.columns, history.rows + history.columns - 2
    is_a_line = cells == rivals + 1
    pairs = cells * rivals
    if not history.has_retired:
        first = history.first_rows * history.first_columns
        added, lines = cells - first, 1 if is_a_line else 2
        pairs = min(pairs, lines * first + added * min(added - 1 + lines, rivals))
    # A single line always has a solution, so its bounds only inform the status.
    refuting = problem.delta if is_a_line else REFUTING_SHARE * problem.delta
    passing = problem.delta if is_a_line else problem.delta - refuting
    return [passing / pairs], (1 if is_a_line else 1 - SECOND_KIND_SHARE) * refuting / (2 * cells)
