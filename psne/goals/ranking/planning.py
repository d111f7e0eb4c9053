"""Guesses the ranking that will be cheapest to certify, and what it still lacks."""

from typing import NamedTuple

import numpy as np

from ...judge.duel import DuelJudge
from ...judge.strengths import strengths
from ...matrix.arrays import Flags, Floats, Ints
from ...matrix.problem import Places
from ..base import MIXTURE_COST
from .places import PlaceThresholds, components

# How far a pair's mean strays from what its options' strengths foretell.
_MISFIT = 0.04
# The spread of an option's strength, in mean score, before it has any samples.
_SPREAD = 0.15
_PRIOR_VOTES = 8
_NO_ERROR = 1e-9
# In standard errors. A cycle is looked for only if the likeliest option has such a loss.
_CLEAR_LOSS = 2.0


class Beliefs(NamedTuple):
    """Estimates of i's mean score against j. `variance` is that of one sample."""

    mean: Floats
    error: Floats
    variance: Floats
    is_exact: Flags

    @classmethod
    def of(cls, judge: DuelJudge) -> "Beliefs":
        tallies = judge.tallies
        size, slots = tallies.problem.rows, tallies.answered_since()
        (i, j), block = tallies.cells(slots), tallies.block(slots)
        samples, total, scatter = np.zeros((3, size, size))
        samples[i, j] = samples[j, i] = block.samples
        total[i, j], total[j, i] = block.total, block.samples - block.total
        scatter[i, j] = scatter[j, i] = block.squares - block.total + block.samples / 4
        usual = (scatter.sum() + 1) / (samples.sum() + 4)
        variance = (scatter + _PRIOR_VOTES * usual) / (samples + _PRIOR_VOTES)

        # A pair with thousands of samples says little more about strengths than one with hundreds.
        weights = 1 / (usual / block.samples + _MISFIT**2)
        fit = strengths(size, i, j, weights * usual, block.means, usual / (16 * _SPREAD**2))
        foretold = 1 / (1 + np.exp(fit - fit[:, None]))
        known = np.bincount(i, weights, size) + np.bincount(j, weights, size) + _SPREAD**-2
        prior = 1 / (_MISFIT**2 + 1 / known + 1 / known[:, None])
        precision, is_exact = prior + samples / variance, np.zeros((size, size), bool)
        is_exact[i, j] = is_exact[j, i] = judge.are_exact(slots)
        mean = (prior * foretold + total / variance) / precision
        mean[is_exact] = total[is_exact] / samples[is_exact]
        return cls(mean, np.where(is_exact, _NO_ERROR, precision**-0.5), variance, is_exact)

    def lead(self, bar: float) -> tuple[Floats, Floats]:
        """Gives each mean's expected lead if it is above `bar`, and the log chance that it is."""
        # Imported here, to keep SciPy out of every command's start.
        from scipy.special import log_ndtr

        z = np.maximum((self.mean - bar) / self.error, -30)
        chance = log_ndtr(z)
        return self.error * (z + np.exp(-(z**2) / 2 - chance) / (2 * np.pi) ** 0.5), chance


class Needs(NamedTuple):
    """What it takes to certify each ordered pair: the nats lacking, nats per sample, and cost.

    The cost is in samples. It is finite however unlikely the order is, so a pair that will not
    settle ends up dearer than any other way round.
    """

    shortfall: Floats
    rate: Floats
    cost: Floats
    penalty: Floats

    @classmethod
    def of(cls, beliefs: Beliefs, bar: float, evidence: Floats, threshold: float) -> "Needs":
        lead, chance = beliefs.lead(bar)
        rate, shortfall = lead**2 / (2 * beliefs.variance), threshold - evidence
        missing = shortfall + np.where(evidence < 0, MIXTURE_COST + evidence, 0)
        cost = np.where(shortfall > 0, missing / rate * np.exp(np.minimum(-chance, 50)), 0)
        np.fill_diagonal(cost, 0)
        return cls(shortfall, rate, cost, -chance)


class Plan(NamedTuple):
    """The guessed places, and the pairs that they still need certified, with what each needs."""

    places: Places
    i: Ints
    j: Ints
    shortfall: Floats
    rate: Floats
    penalty: Floats


class Planner:
    """`ahead` and `beats` are the evidence for each ordered pair."""

    def __init__(
        self, judge: DuelJudge, ahead: Floats, beats: Floats, needed: PlaceThresholds
    ) -> None:
        self._beliefs, self._epsilon = Beliefs.of(judge), judge.problem.epsilon
        self._ahead, self._beats, self._needed = ahead, beats, needed
        self._alone = Needs.of(self._beliefs, 0.5 - self._epsilon, ahead, needed.alone)

    def plan(self, certified: Places, wanted: int) -> Plan:
        """Gives each place in turn to whatever is cheapest to certify against the rest."""
        size, places = len(self._ahead), list(certified)
        left = np.ones(size, bool)
        left[[option for place in places for option in place]] = False
        loses = self._beliefs.mean <= 0.5 - self._epsilon / 2
        np.fill_diagonal(loses, False)
        mean, error, _, is_exact = self._beliefs
        is_beaten = loses & (is_exact | (mean < 0.5 - _CLEAR_LOSS * error))
        claims: list[tuple[Needs, Ints, Ints]] = []
        while size - left.sum() < wanted:
            options = np.flatnonzero(left)
            costs = self._alone.cost.sum(axis=1, where=left)[options]
            place = options[[costs.argmin()]]
            lacking = [(self._alone, place.repeat(len(options)), options)]
            if is_beaten[place[0], left].any() and (
                cycle := self._cycle(loses, options, costs.min())
            ):
                place, lacking = cycle
            claims += lacking
            places.append(tuple(place.tolist()))
            left[place] = False
        parts = [_lacking(*each) for each in claims] or [_lacking(self._alone, *_NO_PAIRS)]
        return Plan(tuple(places), *map(np.concatenate, zip(*parts, strict=True)))

    def _cycle(
        self, loses: Flags, options: Ints, most: float
    ) -> tuple[Ints, list[tuple[Needs, Ints, Ints]]] | None:
        """Finds a cycle that seems to lose to nobody else, if it costs less than `most`."""
        loses = loses[np.ix_(options, options)]
        numbers = components(loses)
        is_beaten = np.bincount(numbers, (loses & (numbers != numbers[:, None])).any(axis=1)) > 0
        found = np.flatnonzero(~is_beaten & (np.bincount(numbers) > 1))
        if not len(found):
            return None
        members, others = options[numbers == found[0]], options[numbers != found[0]]
        passing = Needs.of(self._beliefs, 0.5 - self._epsilon, self._ahead, self._needed.shared)
        winning = Needs.of(self._beliefs, 0.5, self._beats, self._needed.shared)
        victors, losers = _links(winning.cost[np.ix_(members, members)])
        lacking = [
            (passing, *_pairs(members, others)),
            (winning, members[victors], members[losers]),
        ]
        cost = sum(needs.cost[i, j].sum() for needs, i, j in lacking)
        return (members, lacking) if cost < most else None


_NO_PAIRS = np.zeros(0, np.int64), np.zeros(0, np.int64)


def _pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    return np.repeat(first, len(second)), np.tile(second, len(first))


def _lacking(needs: Needs, i: Ints, j: Ints) -> tuple[Ints | Floats, ...]:
    is_open = (needs.shortfall[i, j] > 0) & (i != j)
    at = i[is_open], j[is_open]
    return *at, needs.shortfall[at], needs.rate[at], needs.penalty[at]


def _links(costs: Floats) -> tuple[Ints, Ints]:
    """Finds cheap wins that join all the options in cycles, by paths from and to the first."""
    from scipy.sparse.csgraph import dijkstra

    # A cost of 0 would mean that there is no such link.
    before, after = (
        dijkstra(each + 1e-6, indices=0, return_predecessors=True)[1][1:]
        for each in (costs, costs.T)
    )
    rest = np.arange(1, len(costs))
    links = np.unique(np.stack([np.append(before, rest), np.append(rest, after)]), axis=1)
    return links[0], links[1]
