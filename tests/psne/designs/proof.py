"""The chances that docs/theory/proof.md allows, and the sums that it takes of them.

Nothing here reads a threshold from the source. The parts are those of that page.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

# Of a game's chance of a false `identified`, the twentieth that is kept for after drift.
KEPT_FOR_DRIFT = 0.05


class Chances(NamedTuple):
    """The proof's α for each tier, and its β."""

    alphas: list[float]
    beta: float


@cache
def one_lucky_pair(bets, alpha):
    """Part 2's p: the chance that a fair coin's e-value ever reaches 1/α."""
    paths, overshoot = np.ones(1), 0.0
    win, loss = (1 + bets.stakes) / (1 + bets.stakes / 2), 1 / (1 + bets.stakes / 2)
    # Each bet's wealth, by the number of wins so far.
    wealth = np.exp(bets.log_weights)[None]
    for _ in range(320):
        paths = np.convolve(paths, [0.5, 0.5])
        wealth = np.vstack([wealth * loss, wealth[-1] * win])
        excess = wealth.sum(axis=1) - 1 / alpha
        overshoot += paths @ np.maximum(excess, 0)
        paths *= excess < 0
    return max(alpha * (1 - overshoot), alpha**2)


def _is_plain(shape):
    return shape.claim == "long-run" and pools_rivals(shape)


def counts_lucky_pairs(shape):
    """Whether a duel's α comes from the search of part 2, and not from a formula."""
    return _is_plain(shape) and not shape.epsilon and not shape.change.retires


def near_winners(shape):
    """How many options one lucky pair could make a false winner."""
    return min(shape.first[0], 3) + shape.change.rows


def pools_rivals(shape):
    """Whether pairs are independent, so that their evidence may be averaged or multiplied."""
    return shape.claim in ("long-run", "these-items") and not shape.panel and shape.unit == "vote"


def _covers_every_pair(shape):
    return shape.change.retires or (shape.has_changed and not _is_plain(shape))


def duel_chances(shape):
    """Parts 2, 4, 6 and 9, for a shape that does not count lucky pairs."""
    delta, options = shape.delta, shape.ever[0]
    if _covers_every_pair(shape):
        each = delta / (options * (options - 1))
        return Chances([each], each)
    if shape.has_changed:
        return Chances([0.9 * delta / options], 0.1 * delta / (1 + shape.change.rows))
    if options == 2:
        return Chances([delta if shape.epsilon else delta / 2], delta / 2)
    if pools_rivals(shape) and not shape.epsilon:
        alpha = delta / (3 + delta)
        return Chances([alpha], delta - alpha - 2 * alpha**2 / (1 - alpha))
    return Chances([min(delta / options, 0.8 * delta / (options - 1))], 0.2 * delta)


def duel_sums(shape, alpha, beta, bets):
    """The chance of a false verdict where there is no winner, and where there is one."""
    options, added = shape.ever[0], shape.change.rows
    if _covers_every_pair(shape):
        return [options * (options - 1) * max(alpha, beta)] * 2
    single = one_lucky_pair(bets, alpha) if counts_lucky_pairs(shape) else alpha
    several = 2 * alpha**2 / (1 - alpha)
    if shape.has_changed:
        named = options * alpha if shape.epsilon else near_winners(shape) * single + several
        return named, named + (1 + added) * beta
    if options == 2:
        # Two options cannot both be refuted, and with ε at most one is a false winner.
        return single if shape.epsilon else 2 * single, single
    if pools_rivals(shape) and not shape.epsilon:
        return 3 * single + several, single + several + beta
    return options * alpha, (options - 1) * alpha + beta


def is_a_line(shape):
    return 1 in shape.ever


def _pairs_that_matter(shape):
    """Part 4's P."""
    (n, m), first = shape.ever, shape.first[0] * shape.first[1]
    if shape.change.retires:
        return n * m * (n + m - 2)
    lines, added = 1 if is_a_line(shape) else 2, n * m - first
    return lines * first + added * min(added - 1 + lines, n + m - 2)


def _false_cells(shape):
    """How many events a single tier must cover."""
    if shape.has_changed:
        return _pairs_that_matter(shape)
    return shape.ever[0] * shape.ever[1] - bool(is_a_line(shape) and shape.epsilon)


def for_identified(shape):
    """Part 3's δ′."""
    return shape.delta if is_a_line(shape) else 0.8 * shape.delta


def game_alphas(shape, *, batches_came_first=False, has_drifted=False):
    """Parts 3 to 5."""
    delta, cells = for_identified(shape), shape.ever[0] * shape.ever[1]
    alphas = [delta / _false_cells(shape)]
    if has_drifted:
        return [KEPT_FOR_DRIFT * alphas[0]]
    if is_a_line(shape):
        tiers = [0.8 * delta / 2, 0.05 * delta, 0.15 * delta / max(cells - 3, 3)]
    else:
        tiers = [0.8 * delta / (5 + 2 * delta), 0.05 * delta / min(cells, 25), 0.15 * delta / cells]
    has_few_cells = tiers[0] <= 1.5 * alphas[0]
    if not (shape.epsilon or shape.has_changed or batches_came_first or has_few_cells):
        alphas = tiers
    return [(1 - KEPT_FOR_DRIFT) * alpha for alpha in alphas]


def identified_sum(shape, alphas):
    """The chance that a game or arms names a false cell."""
    if len(alphas) == 1:
        return _false_cells(shape) * alphas[0]
    assert not shape.epsilon, "the tiers count cells by strict failures"
    assert not shape.has_changed, "the tiers need options that were chosen in advance"
    (one, two, more), cells = alphas, shape.ever[0] * shape.ever[1]
    if is_a_line(shape):
        assert one >= two >= more, "the count of a line's cells needs the tiers to fall"
        return 2 * one + two + (cells - 3) * more
    return 5 * one + 9 * one**2 + min(cells, 25) * two + cells * more


def refuting_events(shape):
    """How many events could rule a true solution out: among loose samples, and among batches."""
    n, m = shape.ever
    if shape.has_changed:
        return 2 * n * m, (n + m - 2) * n * m
    return n + m, n + m - 2


def game_betas(shape, *, batches_came_first=False):
    """For loose samples and for batches, in a game that is more than a single line."""
    shares = (0.1, 0.9) if batches_came_first else (0.9, 0.1)
    events = refuting_events(shape)
    return [share * shape.delta / 5 / n for share, n in zip(shares, events, strict=True)]


def ranking_events(shape):
    """Part 7's L, and the number of ordered pairs."""
    options = shape.ever[0]
    ordered = options * (options - 1)
    if shape.has_changed:
        return ordered // 2 if shape.epsilon else ordered, ordered
    on_one_cycle = 2 * options - 3 if shape.epsilon else 2 * options - 2
    links = max(options * options // 4, on_one_cycle)
    return min(links, options * shape.top) if shape.top else links, ordered


def mix_chances(shape):
    """Part 8. For each player: the lines faced, and by size, the number of sets and their α."""
    n, m = shape.ever
    players = [(n, n)] if shape.kind == "duel" else [(n, m), (m, n)]
    lines = sum(faced for _, faced in players)
    for choices, faced in players:
        weights = {size: 1 / (size + 1) ** 2 for size in range(1, choices + 1)}
        part = shape.delta / lines / sum(weights.values())
        sets = {size: comb(choices, size) for size in weights}
        yield faced, sets, {size: part * weights[size] / sets[size] for size in sets}
