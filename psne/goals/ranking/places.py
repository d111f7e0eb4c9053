"""Finds the places that follow from the certified pairs. See docs/theory/proof.md, part 7."""

from math import log
from typing import NamedTuple

import numpy as np

from ...matrix.arrays import Flags, Ints
from ...matrix.problem import Places, Problem

# The share of δ that is spent on places that several options share.
_CYCLE_SHARE = 0.05


class PlaceThresholds(NamedTuple):
    """The nats that a pair needs: for a place of one option, and for a shared place."""

    alone: float
    shared: float


class Certified(NamedTuple):
    """Each [i, j] says whether i is ahead of j, is so by the stricter test, or beats j."""

    ahead: Flags
    well_ahead: Flags
    beats: Flags


def wanted_of(problem: Problem) -> int:
    """Counts the options that must be placed."""
    return min(problem.top or problem.rows, problem.rows)


def place_thresholds(problem: Problem) -> PlaceThresholds:
    options = problem.history.rows if problem.history else problem.rows
    ordered_pairs = options * (options - 1)
    if problem.history:
        # With ε above 0, at most one of two options can fail to be ahead of the other.
        risks = ordered_pairs // 2 if problem.epsilon else ordered_pairs
    else:
        # A ranking that reverses a chain of pairs reverses one of its links, so only links count.
        links = max(options**2 // 4, 2 * options - (3 if problem.epsilon else 2))
        risks = min(links, options * (problem.top or options))
    alone = log(risks / ((1 - _CYCLE_SHARE) * problem.delta))
    return PlaceThresholds(alone, log(ordered_pairs / (_CYCLE_SHARE * problem.delta)))


def certified_places(certified: Certified, wanted: int, lots: Ints) -> Places:
    """Fills places until they hold `wanted` options. Among equals, the lowest lot goes first."""
    size = len(certified.ahead)
    left = np.ones(size, bool)
    unpassed = size - 1 - certified.ahead.sum(axis=1)
    places: list[tuple[int, ...]] = []
    while size - left.sum() < wanted:
        if len(free := np.flatnonzero(left & (unpassed == 0))):
            place = free[[lots[free].argmin()]]
        elif not len(place := _shared_place(certified, np.flatnonzero(left), left)):
            break
        places.append(tuple(place.tolist()))
        left[place] = False
        unpassed -= (~certified.ahead[:, place]).sum(axis=1)
    return tuple(places)


def holds(places: Places, certified: Certified) -> bool:
    left = np.ones(len(certified.ahead), bool)
    for place in map(np.array, places):
        left[place] = False
        passed = certified.ahead if len(place) == 1 else certified.well_ahead
        if not passed[place][:, left].all():
            return False
        if len(place) > 1 and components(certified.beats[np.ix_(place, place)]).any():
            return False
    return True


def components(beats: Flags) -> Ints:
    """Numbers the options from 0, giving the same number to those that lie on one cycle."""
    # Imported here, to keep SciPy out of every command's start.
    from scipy.sparse.csgraph import connected_components

    numbers: Ints = connected_components(beats, connection="strong")[1]
    return numbers


def _shared_place(certified: Certified, among: Ints, left: Flags) -> Ints:
    """Finds options on one cycle that are ahead of all the others `left`, if there are any.

    Whoever fails against an outsider is dropped, and what remains is searched again.
    """
    beats = certified.beats[np.ix_(among, among)]
    if (beats.any(axis=0) & beats.any(axis=1)).sum() < 2:
        return among[:0]
    numbers = components(beats)
    for number in np.flatnonzero(np.bincount(numbers) > 1):
        members, outside = among.compress(numbers == number), left.copy()
        outside[members] = False
        passes = certified.well_ahead[members][:, outside].all(axis=1)
        if passes.all():
            return members
        if len(place := _shared_place(certified, members[passes], left)):
            return place
    return among[:0]
