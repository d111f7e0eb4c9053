"""Whether a file's totals are by the hour, and which columns then name their period."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ...calendar import day_of, is_date
from ...calendar.spellings import spelling_of
from ..tables import Table, column_key
from ..tables.cells import Nested, text_of, trim

_HOUR_NAMES = ("hour", "hr", "hour_of_day", "hourofday", "time")
_DATE_NAMES = ("date", "day")
_HOUR = re.compile(r"([01]?\d|2[0-3])(?:[.,]0)?")
_CLOCK = re.compile(r"\d\d?(?::\d\d.*| ?[ap]m)", re.IGNORECASE)
# Totals are cut at round times, which are multiples of this many seconds.
_ROUND_TIME = 300


class Clock(NamedTuple):
    """The column of dates, any column of their hours, and whether times stay in the periods."""

    date: str
    hour: str | None = None
    keeps_hours: bool = False


def clock_of(table: Table, columns: Mapping[str, str], ignored: Collection[str]) -> Clock:
    """`columns` are by role, and include the period. Single visitors always go by day."""
    period = columns["period"]
    if "count" not in columns:
        return Clock(period)
    if column_key(period) == "period":
        return Clock(period, keeps_hours=True)
    if {*_texts(table, columns["count"])} <= {"0", "1"}:
        return Clock(period)
    taken = {*map(column_key, [*ignored, *columns.values()])}
    free = [name for name in table.header if column_key(name) not in taken]
    for date, hour in [*((period, name) for name in free), *((name, period) for name in free)]:
        if (date == period or column_key(date) in _DATE_NAMES) and _are_paired(table, date, hour):
            moments = [with_hour(_text(row.get(date)), row.get(hour)) for row in table.sample()]
            return Clock(date, hour, True) if _are_periods(moments) else Clock(date)
    return Clock(period, keeps_hours=_are_periods(_texts(table, period)))


def with_hour(date: str, hour: object) -> str:
    text = _text(hour)
    if whole := _HOUR.fullmatch(text):
        text = f"{int(whole[1]):02}:00"
    return f"{day_of(date)} {text}" if date and text else date


def _are_paired(table: Table, date: str, hour: str) -> bool:
    if column_key(hour) not in _HOUR_NAMES:
        return False
    # A bare number under `time` is more likely a duration.
    forms = [_CLOCK] if column_key(hour) == "time" else [_CLOCK, _HOUR]
    hours, dates = _texts(table, hour), _texts(table, date)
    are_hours = all(any(form.fullmatch(text) for form in forms) for text in hours)
    return bool(hours) and are_hours and all(is_date(text, or_serial=True) for text in dates)


def _are_periods(texts: list[str]) -> bool:
    """The rows of a period share its time, and each visitor's row has a time of its own."""
    times = [found.time or 0 for text in texts if (found := spelling_of(text))]
    return 1.5 * len({*texts}) <= len(texts) or not any(time % _ROUND_TIME for time in times)


def _texts(table: Table, column: str) -> list[str]:
    return [text for row in table.sample() if (text := _text(row.get(column)))]


def _text(cell: object) -> str:
    return "" if isinstance(cell, Nested | list | dict) else trim(text_of(cell))
