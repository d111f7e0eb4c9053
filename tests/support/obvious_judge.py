"""docs/theory/proof.md, written out with loops over single samples and no caches or shortcuts.

A table maps each cell to (its samples, how many more are outstanding). Each function returns
a margin, which is at least 0 exactly when the rule holds.
"""

import itertools
import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import logsumexp

from psne.designs.independent.thresholds import thresholds_for
from psne.judge.bets import bets_for


def log_e_above(problem, cell, level):
    values, outstanding = cell
    bets = bets_for(problem)
    if problem.scale.bounded:
        x = np.array([*values, *[0.0] * outstanding])[:, None]
        factors = np.log((1 + bets.stakes * x) / (1 + bets.stakes * level))
    elif outstanding:
        return bets.log_weights[-1]
    else:
        slopes = bets.tilts / 2
        factors = slopes * (np.array(values)[:, None] - level) - slopes**2 / 2
    return np.logaddexp.reduce(bets.log_weights + factors.sum(axis=0))


def mirror(cell):
    return [1 - x for x in cell[0]], cell[1]


def log_e_below(problem, cell, level):
    return log_e_above(problem, mirror(cell), 1 - level)


def duel_margins(problem, table):
    options, delta, epsilon = problem.rows, problem.delta, problem.epsilon
    if not epsilon:
        # These two come from a search, which test_thresholds.py checks on its own.
        levels = thresholds_for(problem)
        alpha, beta = math.exp(-levels.passing[0]), math.exp(-levels.refuting)
    elif options == 2:
        alpha, beta = delta, delta / 2
    else:
        alpha, beta = min(delta / options, 0.8 * delta / (options - 1)), 0.2 * delta

    def scores(i):
        return [table[i, j] if i < j else mirror(table[j, i]) for j in range(options) if j != i]

    margins = {
        (i, i): min(log_e_above(problem, pair, 0.5 - epsilon) for pair in scores(i))
        + math.log(alpha)
        for i in range(options)
    }
    margins[None] = min(
        logsumexp([log_e_below(problem, pair, 0.5) for pair in scores(i)], b=beta / (options - 1))
        for i in range(options)
    )
    return margins


def game_chances(problem):
    """The chance allowed to each tier, and to each one-sided bound."""
    n, m = problem.rows, problem.columns
    if min(n, m) == 1:
        delta = problem.delta
        even = delta / (n * m - bool(problem.epsilon))
        tiers = [0.4 * delta, 0.05 * delta, 0.15 * delta / max(n * m - 3, 3)]
    else:
        delta = 0.8 * problem.delta
        even = delta / (n * m)
        tiers = [
            0.8 * delta / (5 + 2 * delta),
            0.05 * delta / min(25, n * m),
            0.15 * delta / (n * m),
        ]
    tiered = not problem.epsilon and tiers[0] > 1.5 * even
    return tiers if tiered else [even], 0.2 * problem.delta / (n + m)


def line_margin(problem, centre, rivals, chances):
    ends = (0, 1 - problem.epsilon) if problem.scale.bounded else (-50, 50)
    margin = math.inf
    for size, chance in enumerate(chances, start=1):
        for group in itertools.combinations(rivals, size):

            def evidence(m, group=group):
                theirs = sum(log_e_below(problem, rival, m + problem.epsilon) for rival in group)
                return log_e_above(problem, centre, m) + theirs

            least = minimize_scalar(evidence, bounds=ends, method="bounded").fun
            margin = min(margin, min(least, *map(evidence, ends)) + math.log(chance))
            if margin < -1:
                return margin
    return margin


def lower_bound(problem, cell, chance):
    def surplus(m):
        return log_e_above(problem, cell, m) + math.log(chance)

    low, high = (0, 1) if problem.scale.bounded else (-1e3, 1e3)
    return brentq(surplus, low, high) if surplus(low) > 0 else low


def game_margins(problem, table):
    rows, columns = range(problem.rows), range(problem.columns)
    chances, chance = game_chances(problem)
    margins = {}
    for i, j in table:
        column = [table[k, j] for k in rows if k != i]
        row = [mirror(table[i, k]) for k in columns if k != j]
        margins[i, j] = min(
            line_margin(problem, table[i, j], column, chances),
            line_margin(problem, mirror(table[i, j]), row, chances),
        )
        if not all(values for values, _ in [table[i, j], *column, *row]):
            margins[i, j] = -math.inf
    lows = {cell: lower_bound(problem, table[cell], chance) for cell in table}
    highs = {cell: 1 - lower_bound(problem, mirror(table[cell]), chance) for cell in table}
    minimax = min(max(lows[i, j] for i in rows) for j in columns)
    maximin = max(min(highs[i, j] for j in columns) for i in rows)
    # Scaled, so that the tolerance that suits nats suits this too.
    margins[None] = 100 * (minimax - maximin)
    return margins


def margins(problem, table):
    """For each cell that could be identified, in order, and then None for `no_solution`."""
    return (duel_margins if problem.is_duel else game_margins)(problem, table)
