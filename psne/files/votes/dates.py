"""The period that a cell names, and the order of periods in time."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache

from ...errors import InvalidInputError
from ..tables.cells import shown

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"(?<=\d)(?:T|,? +(?:at )?)\d{1,2}:\d\d.*")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _YEAR, _NAME = r"(?P<day>\d\d?)", r"(?P<year>\d{4}|\d\d)", r"(?P<month>[a-z]{3,9})\.?"
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.]{_DAY}",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",
        rf"{_WEEKDAY}{_DAY}[- ]{_NAME}[- ]{_YEAR}",
        rf"{_WEEKDAY}{_NAME} {_DAY},? {_YEAR}",
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)", re.ASCII)
# Seconds since 1970, or thousandths, millionths or billionths of them: the years 2001 to 2065.
_UNIX_TIME = re.compile(r"([12]\d{9})(?:\.\d+|(?:\d{3}){0,3})", re.ASCII)
_NUMBER = re.compile(r"(\d+)", re.ASCII)
_ORDERS = ("day-first", "month-first")


def day_of(text: str) -> str:
    """A date, or a moment's date, as `2027-01-15`. `3/4/2027` waits for `in_time_order`."""
    if unix := _UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(int(unix[1]), UTC).date().isoformat()
    day = _TIME.sub("", text)
    if found := _date(day):
        return found.isoformat()
    return day if _EITHER_ORDER.fullmatch(day) else text


def is_date(text: str) -> bool:
    day = day_of(text)
    return bool(_date(day) or _EITHER_ORDER.fullmatch(day))


def in_time_order(names: Collection[str], order: str | None, *, may_guess: bool) -> dict[str, str]:
    """Each name with its final spelling. Names that show no order keep the file's."""
    spelled = {name: name for name in names} | _settled(names, order, may_guess)
    patterns = {_NUMBER.sub("0", name) for name in spelled.values()}
    if len(patterns) > 1:
        return spelled
    return dict(sorted(spelled.items(), key=lambda each: [*map(int, _NUMBER.findall(each[1]))]))


def _settled(names: Collection[str], order: str | None, may_guess: bool) -> dict[str, str]:
    """The dates whose day and month could come in either order."""
    doubtful = {name: found for name in names if (found := _EITHER_ORDER.fullmatch(name))}
    ways = []
    for each in [order] if order else _ORDERS:
        day, month = (1, 2) if each == "day-first" else (2, 1)
        with suppress(ValueError):
            ways.append({n: _made(f[3], f[month], f[day]) for n, f in doubtful.items()})
    if not ways and order:
        raise InvalidInputError(f"not every date can be {order}", "correct them, or change {dates}")
    if not (doubtful and ways):
        return {}
    if ways[0] != ways[-1] and not may_guess:
        name = next(name for name in doubtful if ways[0][name] != ways[-1][name])
        raise InvalidInputError(
            f"the date {shown(name)} could be {ways[0][name]} or {ways[-1][name]}",
            "write it so, or give {dates=day-first} or {dates=month-first}",
        )
    closest = min(ways, key=lambda way: max(way.values()) - min(way.values()))
    return {name: day.isoformat() for name, day in closest.items()}


@lru_cache(4096)
def _date(text: str) -> date | None:
    for form in _FORMS:
        if found := form.fullmatch(text):
            with suppress(ValueError):
                return _made(found["year"], found["month"], found["day"])
    return None


def _made(year: str, month: str, day: str) -> date:
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    return date(int(year) + 2000 * (len(year) == 2), number, int(day))
