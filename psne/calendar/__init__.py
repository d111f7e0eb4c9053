"""Which names mean the same period, and the order of periods in time.

Give stored names in the order in which they were stored. That shows the year of `15-Jan`.
"""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta, timezone
from itertools import accumulate, starmap

from ..errors import InvalidInputError
from .spellings import day_of, is_date, plain_name, spelling_of
from .timeline import When, timeline

__all__ = [
    "a_year_off",
    "day_of",
    "in_order",
    "is_date",
    "names_in_a_file",
    "namesakes",
    "overlapping",
    "stored_names",
]

_NUMBER = re.compile(r"(\d+)", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_FIRST_HOUR = re.compile(r"\d{4}-\d\d-\d\d[ T]00:00", re.ASCII)
_DAYS_IN_A_YEAR = 365
_UNTIL = re.compile(
    r" (?:-|to|bis|au|al) | ?(?:[\u2013\u2014]|\.\.+) ?|(?<=\d{8})-(?=\d{8})", re.IGNORECASE
)
# A count that falls from the first of these to the second has begun again, as weeks and days do.
_LAST_OF_A_CYCLE, _FIRST_OF_A_CYCLE = 23, 7
_MONTHS, _WEEKS = 12, 52


def stored_names(stored: Sequence[str], names: Iterable[str]) -> dict[str, str]:
    """For each of `names`, the stored period that it means, or else the name to store it under.

    Two names for one new period get the same one. Raises `InvalidInputError` if a period would
    overlap another, as a day does its hours, or if a date could be either of two in the test.
    """
    found, known = {name: name for name in names}, set(stored)
    if new := [name for name in found if name not in known]:
        times = timeline(stored, new)
        first = {_identity(name, times): name for name in reversed([*stored, *new])}
        found |= {name: first[_identity(name, times)] for name in new}
        _check_apart([name for name in new if found[name] == name], times)
    return found


def in_order(names: Sequence[str]) -> list[str]:
    """Oldest first. If the names show no order, they keep the one that they have."""
    return _sorted(names, timeline(names))


def namesakes(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of names that mean one period, as an earlier release may have stored."""
    times, first = timeline(names), dict[Hashable, str]()
    pairs = [(first.setdefault(_identity(name, times), name), name) for name in names]
    return [(earlier, name) for earlier, name in pairs if earlier != name]


def overlapping(names: Sequence[str]) -> tuple[str, str] | None:
    """A name such as `Jan 4 - Jan 10`, and another period within it. Two may share an end."""
    ends = {name: parts for name in names if len(parts := _UNTIL.split(name)) == 2}
    if not ends:
        return None
    times = timeline([part for name in names for part in ends.get(name, [name])])
    spans = {}
    for name in names:
        first, last = ends.get(name, [name, name])
        if first in times and last in times:
            spans[name] = times[first].start, times[last].start
    for name in filter(spans.__contains__, ends):
        start, end = spans[name]
        for other, (since, until) in spans.items():
            is_within = start <= since < end if other not in ends else since < end and start < until
            if other != name and is_within:
                return name, other
    return None


def a_year_off(names: Sequence[str]) -> str | None:
    """The one date that lies about a year before or after all the rest."""
    days = sorted((when.day, name) for name, when in timeline(names).items())
    for (day, name), *rest in (days, days[::-1]) if len(days) > 2 else ():
        if abs(rest[0][0] - day) > 300 > abs(rest[-1][0] - rest[0][0]):
            return name
    return None


def names_in_a_file(
    texts: Collection[str], order: str | None, stored: Sequence[str] = (), *, may_guess: bool
) -> dict[str, str]:
    """The name of the period in each cell, oldest first. A date is named as `2027-01-15`.

    `order` says how to read `3/4/2027`. Without it, and unless other dates settle the matter,
    such a date is refused, or if it `may_guess` read so that the dates are closest together.
    """
    times, known = timeline(stored, texts, order, may_guess=may_guess), set(stored)
    spellings = [found for text in texts if (found := spelling_of(text))]
    if len({each.month_and_day for each in spellings} - {None}) >= _DAYS_IN_A_YEAR:
        raise InvalidInputError(
            "the dates have no year and fill a whole one, so two years could be added together",
            "write them with their years",
        )
    has_years = any(any(found.days) for name in times if (found := spelling_of(name)))
    first: dict[Hashable, str] = {}
    names = {}
    for text in _sorted([*texts], times):
        name = _standard(text, times[text]) if has_years and text in times else text
        names[text] = text if text in known else first.setdefault(_identity(text, times), name)
    # A file of one hour may be the first of a day's, so it must not become that whole day.
    if len(texts) == 1 and _FIRST_HOUR.fullmatch(text := min(texts)):
        return {text: text}
    return names | _stamped_days(names, stored, times)


def _identity(name: str, times: Mapping[str, When]) -> Hashable:
    when = times.get(name)
    return plain_name(name) if when is None else (when.start, when.time is None)


def _check_apart(new: Sequence[str], times: Mapping[str, When]) -> None:
    by_day = {(when.day, when.time is None): name for name, when in times.items()}
    for name in new:
        if (when := times.get(name)) and (other := by_day.get((when.day, when.time is not None))):
            raise InvalidInputError(
                f"the period {name!r} overlaps {other!r}, so its visitors would count twice",
                "report that day either whole or by the hour, and delete any of its periods "
                "that are stored the other way",
            )


def _sorted(names: Sequence[str], times: Mapping[str, When]) -> list[str]:
    """Names that are no dates keep their places among those that are."""
    if dated := sorted((name for name in names if name in times), key=lambda n: times[n].start):
        following = iter(dated)
        return [next(following) if name in times else name for name in names]
    if len({_NUMBER.sub("0", plain_name(name)) for name in names}) > 1:
        return list(names)
    numbers = [[*map(int, _NUMBER.findall(plain_name(name)))] for name in names]
    least = accumulate(numbers, min)
    falls = starmap(_cycles_between, zip(least, numbers, numbers[1:], strict=False))
    cycles = accumulate(falls, initial=0)
    return [names[k] for *_, k in sorted(zip(cycles, numbers, range(len(names)), strict=False))]


def _cycles_between(least: list[int], earlier: list[int], later: list[int]) -> int:
    """1 where the count begins again, as from `W52` to `W01` or from `31/1` to `1/2`.

    A lone number that fills a gap among those so far, or just below their `least`, came late.
    """
    if not earlier:
        return 0
    if len(earlier) == 1:
        has_fallen = earlier[0] >= _LAST_OF_A_CYCLE and later[0] <= 2 < least[0] - later[0]
    else:
        has_fallen = earlier[0] >= _MONTHS and later[0] <= _FIRST_OF_A_CYCLE
    if has_fallen and earlier[0] <= _WEEKS + 1:
        return 1
    # Some files list the newest first.
    return -(earlier[0] == 1 and later[0] in (_WEEKS, _WEEKS + 1))


def _standard(text: str, when: When) -> str:
    if when.time is None:
        return date.fromordinal(when.day).isoformat()
    if _ISO_DATE.match(text):
        return text
    moment = datetime.fromordinal(when.day) + timedelta(seconds=when.time)
    if (found := spelling_of(text)) and found.zone is not None:
        moment = moment.replace(tzinfo=timezone(timedelta(seconds=found.zone)))
    return moment.isoformat(" ", "auto" if when.time % 60 else "minutes")


def _stamped_days(
    texts: Collection[str], stored: Sequence[str], times: Mapping[str, When]
) -> dict[str, str]:
    """The stored days that a file means when it stamps each of several days with one time."""
    stamps = {text: times[text] for text in texts if text in times}
    days = {when.day for when in stamps.values()}
    if len(days) < max(len(stamps), 2) or any(when.time is None for when in stamps.values()):
        return {}
    whole = {times[name].day: name for name in stored if name in times and times[name].time is None}
    # A stamp moves by an hour when the clocks change.
    clocks = [when.time or 0 for when in stamps.values()]
    if max(clocks) - min(clocks) > 3600:
        return {}
    return {text: whole[when.day] for text, when in stamps.items() if when.day in whole}
