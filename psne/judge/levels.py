"""How δ is spent. Each threshold is a log e-value; docs/theory/proof.md adds the chances up."""

from dataclasses import dataclass
from functools import lru_cache
from math import log

import numpy as np

from ..matrix.problem import History, Problem
from .bets import Bets, bets_for
from .overshoot import crossing_chances

# Where the counting argument leaves nothing over, this share of δ guards `no_solution`.
_REFUTING_SHARE = 0.2
# The same once options were added to a duel, where it is taken from the counting argument.
_GROWN_REFUTING_SHARE = 0.1
# Shares for cells that fail against one rival, against two, and against three or more.
_TIER_SHARES = (0.8, 0.05, 0.15)
# A game's `no_solution` can come from loose samples or from batches. Whichever kind came second
# gets this part of the share for it.
_SECOND_KIND_SHARE = 0.1
# Of the chance of a false `identified`: kept for starting afresh once the level is seen to drift.
_DRIFT_SHARE = 0.05
_STRETCHES = 1.01 ** np.arange(30)


@dataclass(frozen=True, slots=True)
class Levels:
    """`passing[r - 1]` is what a candidate needs against any r of its rivals, pooled.

    `refuting` rules a duel's option out, or bounds one cell of a game on one side.
    """

    passing: tuple[float, ...]
    refuting: float


def levels_for(problem: Problem) -> Levels:
    if not problem.counts_every_vote:
        chances, refuting = _counted_duel(problem)
    elif problem.history:
        changed = _changed_duel if problem.is_duel else _changed_game
        chances, refuting = changed(problem, problem.history)
    else:
        chances, refuting = _duel(problem) if problem.is_duel else _game(problem)
    if not problem.is_duel:
        chances = [(1 - _DRIFT_SHARE) * chance for chance in chances]
    return Levels(tuple(-log(chance) for chance in chances), -log(refuting))


def levels_with_batches(
    problem: Problem, *, came_first: bool, has_drifted: bool
) -> tuple[Levels, Levels]:
    """For the evidence of pairs, where `refuting` rules a cell out, and for the loose samples.

    If batches `came_first`, nothing was spent on the tiers, which pairs could not use as well.
    """
    loose, history = levels_for(problem), problem.history
    rows, columns = (history.rows, history.columns) if history else (problem.rows, problem.columns)
    cells, rivals = rows * columns, rows + columns - 2
    is_a_line = cells == rivals + 1
    passing = loose.passing
    if len(passing) > 1 and (came_first or has_drifted):
        chance = (1 - _DRIFT_SHARE) * (1 if is_a_line else 1 - _REFUTING_SHARE) * problem.delta
        passing = (log(cells / chance),)
    if has_drifted:
        passing = (passing[0] + log(1 / _DRIFT_SHARE - 1),)
    share = 1 - _SECOND_KIND_SHARE if came_first else _SECOND_KIND_SHARE
    # A line's bounds only inform the status. Those on loose samples leave this much of δ.
    left_in_a_line = 1 if came_first else 1 / (cells + 1)
    chance = problem.delta * (left_in_a_line if is_a_line else share * _REFUTING_SHARE)
    # After a change of options any cell may be the solution.
    refuting = log(rivals * (cells if history else 1) / chance)
    second = log(1 / _SECOND_KIND_SHARE - 1) if came_first else 0
    return Levels(passing, refuting), Levels(passing, loose.refuting + second)


def _duel(problem: Problem) -> tuple[list[float], float]:
    delta, options = problem.delta, problem.rows
    if not problem.epsilon:
        alpha, refuting = _exact_duel(bets_for(problem), delta, min(options, 3))
        return [alpha], refuting
    if options == 2:
        # Only one of two options can be a false winner, and they cannot both be refuted.
        return [delta], delta / 2
    refuting = _REFUTING_SHARE * delta
    return [min(delta / options, (delta - refuting) / (options - 1))], refuting


def _counted_duel(problem: Problem) -> tuple[list[float], float]:
    """Under a claim or with a panel. Only `these-items` alone can multiply two pairs' evidence."""
    delta, options = problem.delta, problem.history.rows if problem.history else problem.rows
    if problem.history:
        each_ordered_pair = delta / (options * (options - 1))
        return [each_ordered_pair], each_ordered_pair
    if options == 2:
        return [delta if problem.epsilon else delta / 2], delta / 2
    if problem.claim == "these-items" and not (problem.has_panel or problem.epsilon):
        alpha = delta / (3 + delta)
        return [alpha], delta - alpha - 2 * alpha**2 / (1 - alpha)
    refuting = _REFUTING_SHARE * delta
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
        delta = (1 - _REFUTING_SHARE) * problem.delta
        refuting = (1 - _SECOND_KIND_SHARE) * _REFUTING_SHARE * problem.delta / lines
        even = delta / cells
        tiers = [one * delta / (5 + 2 * delta), two * delta / min(cells, 25), more * delta / cells]
    # Tiers need ε = 0, and pay only where an even split is much stricter than their first.
    return [even] if problem.epsilon or 1.5 * even >= tiers[0] else tiers, refuting


def _changed_duel(problem: Problem, history: History) -> tuple[list[float], float]:
    """Whoever changed the options may have looked at the votes."""
    delta, options, added = problem.delta, history.rows, history.rows - history.first_rows
    if history.has_retired:
        each_ordered_pair = delta / (options * (options - 1))
        return [each_ordered_pair], each_ordered_pair
    refuting = _GROWN_REFUTING_SHARE * delta
    if problem.epsilon:
        alpha = (delta - refuting) / options
    else:
        near_winners = min(history.first_rows, 3) + added
        alpha, _ = _exact_duel(bets_for(problem), delta - refuting, near_winners)
    return [alpha], refuting / (1 + added)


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
    refuting = problem.delta if is_a_line else _REFUTING_SHARE * problem.delta
    passing = problem.delta if is_a_line else problem.delta - refuting
    return [passing / pairs], (1 if is_a_line else 1 - _SECOND_KIND_SHARE) * refuting / (2 * cells)
