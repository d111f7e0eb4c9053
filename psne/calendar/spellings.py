"""What one name says of its date and time, before any other name is looked at."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

SECONDS_IN_A_DAY = 86_400
# A report looks at every stored name, so this holds those of several long experiments.
_REMEMBERED = 2**16

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in range(3, len(name) + 1)
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
_MONTH, _NAME = r"(?P<month>\d\d?)", r"(?P<month>[a-z]{3,9})\.?"
_FORMS = [
    re.compile(_WEEKDAY + form, re.ASCII)
    for form in (
        rf"(?P<year>\d{{4}})[-/.]{_MONTH}[-/.]{_DAY}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\. ?{_MONTH}\.(?: ?{_YEAR})?",
        rf"{_DAY}\.?[-/ ]?{_NAME}(?:,?[-/ ]?{_YEAR})?",
        # Without its year, `Jan-27` is left out: that is how Excel writes a month.
        rf"{_NAME} {_DAY}(?:,? {_YEAR})?",
        rf"{_NAME}[-/]{_DAY}[-/]{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(rf"{_WEEKDAY}(\d\d?)[-/](\d\d?)[-/](\d{{4}}|\d\d)", re.ASCII)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_TIMED = re.compile(
    r"(?P<date>.+?)(?P<joint>(?<=\d)t|,? (?:at )?)(?P<hour>\d\d?)"
    r"(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<sign>[-+])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?(?: [a-z]{3,4})?)?",
    re.ASCII,
)
_ANY_TIME = re.compile(r"[T ,](?:(?<=\dT)|(?<=[ ,]) *(?:at )?)\d{1,2}:\d\d.*")
# Google Analytics writes an hour as 2027011509.
_DATE_AND_HOUR = re.compile(r"(20[123]\d[01]\d[0-3]\d)([01]\d|2[0-3])", re.ASCII)
# Seconds since 1970, or thousandths, millionths or billionths of them: the years 2001 to 2065.
_UNIX_TIME = re.compile(r"([12]\d{9})(?:\.(\d+)|((?:\d{3}){0,3}))", re.ASCII)
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
# Excel's count of days, in the years 2009 to 2064. Other numbers are only numbers.
_SERIAL = re.compile(r"([45]\d{4})(?:[.,](\d+))?", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
# The zero in `1.05` is not padding.
_PADDING = re.compile(r"(?<!\d)(?<!\d[.,])0+(?=\d)|(?<=[^\W\d])[ _](?=\d)")
_WHOLE_NUMBER = re.compile(r"(\d+)\.0")


class Spelling(NamedTuple):
    """A date, and perhaps a time. Days are counted as by `date.toordinal`.

    `days` has the day when it is read day first, and month first, or None where it cannot be.
    A date with no year has only `month_and_day`. `time` is in seconds since midnight, and `zone`
    in seconds ahead of UTC.
    """

    days: tuple[int | None, int | None] = (None, None)
    month_and_day: tuple[int, int] | None = None
    time: float | None = None
    zone: int | None = None
    is_serial: bool = False


@lru_cache(_REMEMBERED)
def spelling_of(name: str) -> Spelling | None:
    """None for a name that is no date, such as `week 1` or `Jan 4 - Jan 10`."""
    text = _folded(name)
    return _number(text) or _date(text) or _moment(text)


@lru_cache(_REMEMBERED)
def plain_name(name: str) -> str:
    """The same for `Week 01`, `week 1` and `week1`."""
    text = _PADDING.sub("", _folded(name))
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def day_of(text: str) -> str:
    """A moment's date, as `2027-01-15` if it is beyond doubt. Other text is left as it is."""
    # Timestamps seldom repeat, so the time goes before anything is looked up in a cache.
    if (unix := _UNIX_TIME.fullmatch(text)) and not _DATE_AND_HOUR.fullmatch(text):
        return date.fromordinal(_UNIX_EPOCH + int(unix[1]) // SECONDS_IN_A_DAY).isoformat()
    return _written_plainly(_ANY_TIME.sub("", text)) or text


@lru_cache(4096)
def _written_plainly(day: str) -> str | None:
    if not (found := spelling_of(day)):
        return None
    first, second = found.days
    return date.fromordinal(first).isoformat() if first and first == second else day


def is_date(text: str, *, or_serial: bool = False) -> bool:
    """Excel's serial numbers count only if asked for, since any number may look like one."""
    found = spelling_of(_ANY_TIME.sub("", text))
    return found is not None and (or_serial or not found.is_serial)


def day_number(year: int, month: int, day: int) -> int | None:
    with suppress(ValueError):
        return date(year, month, day).toordinal()
    return None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def _number(text: str) -> Spelling | None:
    if (hourly := _DATE_AND_HOUR.fullmatch(text)) and (found := _date(hourly[1])):
        return found._replace(time=3600 * int(hourly[2]))
    if unix := _UNIX_TIME.fullmatch(text):
        days, seconds = divmod(int(unix[1]), SECONDS_IN_A_DAY)
        time = seconds + float(f"0.{unix[2] or unix[3]}")
        return Spelling((_UNIX_EPOCH + days,) * 2, None, time, 0)
    if serial := _SERIAL.fullmatch(text):
        days, time = divmod(_seconds_in(serial[2] or "0"), SECONDS_IN_A_DAY)
        return Spelling((_EXCEL_EPOCH + int(serial[1]) + days,) * 2, None, time, is_serial=True)
    return None


def _seconds_in(digits: str) -> int:
    """The roundest time that these decimals of a day can stand for: .0417 is one o'clock."""
    exact = float(f"0.{digits}") * SECONDS_IN_A_DAY
    slack = SECONDS_IN_A_DAY / 10 ** max(len(digits), 3)
    rounded = (round(exact / unit) * unit for unit in (3600, 60))
    return next((time for time in rounded if abs(time - exact) < slack), round(exact))


def _date(text: str) -> Spelling | None:
    if either := _EITHER_ORDER.fullmatch(text):
        year, first, second = _year(either[3]), int(either[1]), int(either[2])
        days = day_number(year, second, first), day_number(year, first, second)
        return Spelling(days) if any(days) else None
    for form in _FORMS:
        if found := form.fullmatch(text):
            word, day = found["month"], int(found["day"])
            month = int(word) if word.isdigit() else _MONTH_NUMBERS.get(word, 0)
            if not found["year"]:
                # The year 2000 had a 29 February.
                return (
                    Spelling(month_and_day=(month, day)) if day_number(2000, month, day) else None
                )
            if number := day_number(_year(found["year"]), month, day):
                return Spelling((number, number))
    return None


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def _moment(text: str) -> Spelling | None:
    timed = _TIMED.fullmatch(text)
    if not timed or not (found := _date(timed["date"])):
        return None
    hour = int(timed["hour"])
    if hour > (12 if timed["half"] else 23):
        return None
    if timed["half"]:
        hour = hour % 12 + 12 * (timed["half"] == "p")
    elif not timed["minute"] and (timed["sign"] or found.month_and_day):
        return None
    seconds = float((timed["second"] or "0").replace(",", "."))
    time = 3600 * hour + 60 * int(timed["minute"] or 0) + seconds
    if not timed["sign"]:
        return found._replace(
            time=time, zone=3600 * _ZONES[timed["zone"]] if timed["zone"] else None
        )
    offset = 3600 * int(timed["hours"]) + 60 * int(timed["minutes"] or 0)
    # `09:00-10:00` is a range of hours, though it looks like a time ten hours behind UTC.
    is_bare = not (timed["second"] or timed["zone"] or timed["joint"] == "t")
    if is_bare and timed["sign"] == "-" and timed["minutes"] and not 0 < offset <= time:
        return None
    return found._replace(time=time, zone=-offset if timed["sign"] == "-" else offset)
