"""When each period was. What one name leaves open, the names around it settle."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from ..errors import InvalidInputError
from .spellings import SECONDS_IN_A_DAY, Spelling, day_number, spelling_of

ORDERS = ("day-first", "month-first")
# A date within this many days of the others carries on from them, as the next week does.
_NEAR = 7
# Dates that have no year, and none to borrow, are put around this one. It had a 29 February.
_ANY_YEAR = 2000

_Spellings = Mapping[str, Spelling]
_Days = dict[str, int]


class When(NamedTuple):
    """A whole day has no `time`. The units are those of a `Spelling`."""

    day: int
    time: float | None
    zone: int

    @property
    def start(self) -> float:
        return self.day * SECONDS_IN_A_DAY + (self.time or 0) - self.zone


def timeline(
    stored: Sequence[str],
    new: Iterable[str] = (),
    order: str | None = None,
    *,
    may_guess: bool = True,
) -> dict[str, When]:
    """For each name that is a date. `order` says how to read a new one such as `3/4/2027`."""
    old = {name: found for name in stored if (found := spelling_of(name))}
    fresh = {name: found for name in new if name not in old and (found := spelling_of(name))}
    if order:
        fresh = _read_as(order, fresh)
    spellings = old | fresh
    days = _with_months(spellings, fresh, may_guess)
    if len(days) < len(spellings):
        days = _with_years(days, old, fresh)
    return _with_times(days, spellings)


def _read_as(order: str, spellings: _Spellings) -> dict[str, Spelling]:
    way = ORDERS.index(order)
    if any(any(each.days) and not each.days[way] for each in spellings.values()):
        raise InvalidInputError(f"not every date can be {order}", "correct them, or change {dates}")
    return {name: each._replace(days=(each.days[way],) * 2) for name, each in spellings.items()}


def _with_months(spellings: _Spellings, new: Collection[str], may_guess: bool) -> _Days:
    """The days of the names that have a year, read in the order that keeps them closest."""
    both = {name: each.days for name, each in spellings.items() if not each.month_and_day}
    ways = [{name: days[k] or days[1 - k] or 0 for name, days in both.items()} for k in (0, 1)]
    if ways[0] == ways[1]:
        return ways[0]
    possible = [way for k, way in enumerate(ways) if all(days[k] for days in both.values())]
    if len(possible) == 1:
        return possible[0]
    doubtful = [name for name in both if ways[0][name] != ways[1][name]]
    old = [name for name in both if name not in new]
    if doubted := [name for name in doubtful if name in new]:
        others = [name for name in both if name not in new or ways[0][name] == ways[1][name]]
        near = [way for way in ways if old and _adjoins(way, doubted, others)]
        if len(near) == 1 and doubted == doubtful:
            return near[0]
        # A guess between two dates of the experiment could overwrite the wrong one.
        if (len(near) == 2 and doubted == doubtful) or (len(near) != 1 and not may_guess):
            one, other = (date.fromordinal(way[doubted[0]]) for way in ways)
            raise InvalidInputError(
                f"the date {doubted[0]!r} could be {one} or {other}",
                "write it so"
                + ", or give {dates=day-first} or {dates=month-first}" * (not may_guess),
            )
    elif len(old) > 1:
        # Only the names that were stored beside one may settle it, so that it keeps its meaning.
        beside = [pair for pair in pairwise(old) if any(ways[0][n] != ways[1][n] for n in pair)]
        return min(ways, key=lambda way: sum(abs(way[one] - way[other]) for one, other in beside))
    # The doubtful names count twice, so that one other date does not turn them all around.
    own = [[way[name] for name in doubtful] for way in ways]
    return ways[min((0, 1), key=lambda k: _span(ways[k].values()) + _span(own[k]))]


def _span(days: Collection[int]) -> int:
    return max(days) - min(days) if days else 0


def _adjoins(days: _Days, names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether the `names` lie among the `others`, or lead on from them with no long gap."""
    first, last = min(days[name] for name in others), max(days[name] for name in others)
    own = sorted(days[name] for name in names)
    for day in own:
        last = day if last < day <= last + _NEAR else last
    for day in reversed(own):
        first = day if first - _NEAR <= day < first else first
    return first <= own[0] and own[-1] <= last


def _with_years(dated: _Days, old: _Spellings, new: _Spellings) -> _Days:
    """Adds the days of names such as `15-Jan`."""
    stored, fresh = (
        {name: each.month_and_day for name, each in own.items() if each.month_and_day}
        for own in (old, new)
    )
    days = dict(dated)
    previous = next((dated[name] for name in old if name in dated), None)
    if previous is None:
        return days | _placed(stored | fresh, dated.values())
    # Periods are stored as time passes, so each one is near the one that was stored before it.
    for name in old:
        if name in stored:
            days |= _placed({name: stored[name]}, [previous])
        previous = days.get(name, previous)
    return days | _placed(fresh, days.values())


def _placed(yearless: Mapping[str, tuple[int, int]], known: Collection[int]) -> _Days:
    """Dates that lie within one year, put at the end of the `known` days, or else upon them."""
    if not yearless:
        return {}
    start = _first_of(yearless.values())
    taken, last = set(known), max(known, default=date(_ANY_YEAR, 1, 1).toordinal())
    year = date.fromordinal(last).year
    ways = [
        {
            name: day
            for name, own in yearless.items()
            if (day := day_number(first_year + (own < start), *own))
        }
        for first_year in range(year - 2, year + 2)
    ]

    def fit(way: _Days) -> tuple[bool, int, int, int]:
        gap = abs(max(way.values(), default=0) - last)
        is_latest = bool(taken) and gap <= _NEAR
        return is_latest, len(taken.intersection(way.values())), len(way), -gap

    return max(ways, key=fit)


def _first_of(dates: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """The month and day that follow the longest gap, as December does in a test over New Year."""
    numbers = {own: day_number(_ANY_YEAR, *own) or 0 for own in dates}
    ordered = sorted(numbers)
    gaps = {own: (numbers[own] - numbers[ordered[k - 1]]) % 366 for k, own in enumerate(ordered)}
    # Most years have no 29 February, so a gap of two days may be none.
    return max(numbers, key=lambda own: max(gaps[own], 2))


def _with_times(days: _Days, spellings: _Spellings) -> dict[str, When]:
    """Midnight stands for its whole day, unless that day or the one before has other hours."""
    timed = [name for name in days if spellings[name].time]
    hourly = {days[name] + ahead for name in timed for ahead in (0, 1)}
    # A whole serial number is a day even beside hours, unless those are serial numbers too.
    serial = {days[name] + ahead for name in timed if spellings[name].is_serial for ahead in (0, 1)}
    zones = {
        days[name] * SECONDS_IN_A_DAY + (each.time or 0): each.zone
        for name, each in spellings.items()
        if each.zone is not None and name in days
    }
    clocks = sorted(zones)
    found = {}
    for name, day in days.items():
        _, _, time, zone, is_serial = spellings[name]
        if time is None or day not in (serial if is_serial else hourly):
            found[name] = When(day, None, 0)
            continue
        if zone is None and zones:
            # A spreadsheet drops the offset and keeps the clock, so a time borrows the nearest.
            zone = zones[_nearest(clocks, day * SECONDS_IN_A_DAY + time)]
        found[name] = When(day, time, zone or 0)
    return found


def _nearest(ordered: Sequence[float], value: float) -> float:
    place = bisect_left(ordered, value)
    return min(ordered[max(place - 1, 0) : place + 1], key=lambda each: abs(each - value))
