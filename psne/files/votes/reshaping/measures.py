"""Which of an arm's columns is its count, and which its sum or its mean."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations

from ....errors import InvalidInputError
from ....models.votes import Reading
from ....remedies import placeholder
from ...tables import column_key
from ...tables.cells import listed
from ..numbers import bare
from .samples import Sample

# Cells decide wherever they can. These words only break a tie, or keep a guess from being made.
_COUNT_WORDS = {"count", "n", "visitors", "visits", "users", "sessions", "impressions", "views"}
_SUM_WORDS = {"sum", "orders", "conversions", "purchases", "revenue", "sales", "spend", "profit"}
_RESULT_WORDS = {"yes", "no", "non", "not", "pass", "fail", "wins", "losses", "failures"}
# Under a name that is not known, a count may be of those who did not convert. That matters little
# only while those who did are fewer than this share of them.
_RARE = 0.2
_ROLES = ("count", "sum", "rate", "value", "sum_of_squares", "variance", "sd")
_DECIMALS = re.compile(r"[.,](\d+)")


class Measure:
    """One kind of number, such as visitors, in the first rows of all the arms."""

    def __init__(self, name: str, columns: Sequence[Sample]) -> None:
        self.name = name
        self.texts = [text for column in columns for text in column.texts]
        self.numbers = [number for column in columns for number in column.numbers]
        written = (t for t, n in zip(self.texts, self.numbers, strict=True) if n is not None)
        known = [number for number in self.numbers if number is not None]
        has_percents = any("%" in text for text in self.texts)
        self.has_signs = any(bare(text) != text.lower() for text in written)
        is_whole = all(number.is_integer() and number >= 0 for number in known)
        self.may_count = is_whole and not self.has_signs and max(known, default=0) > 1
        self.is_share = has_percents or (not is_whole and all(0 <= each <= 1 for each in known))

    def is_near(self, values: Iterable[float | None], slack: float = 0) -> bool:
        """Whether these values, rounded as the cells are, would give the cells."""
        rows = zip(self.texts, self.numbers, values, strict=True)
        gaps = [
            abs(number - value * (100 if "%" in text else 1)) - slack * abs(number) - _step(text)
            for text, number, value in rows
            if number is not None and value is not None
        ]
        return bool(gaps) and max(gaps) <= 0


def is_named_as_a_measure(name: str) -> bool:
    return bool(_words(name) & (_COUNT_WORDS | _SUM_WORDS | _RESULT_WORDS))


def roles_of(measures: Sequence[Measure], reading: Reading) -> dict[str, str]:
    """The measure for each role that the flags leave open, as far as the cells tell."""
    flags = {role: name for role, name in reading.named_columns().items() if role in _ROLES}
    if "value" in flags:
        return {}
    taken = {*map(column_key, [*flags.values(), *reading.ignore])}
    free = [measure for measure in measures if column_key(measure.name) not in taken]
    own = {key: m for m in free if (key := column_key(m.name)) in _ROLES and key not in flags}
    # Of our own words for the roles, a sum and a rate are not both read.
    if "sum" in own or "sum" in flags:
        own.pop("rate", None)
    if "rate" in flags:
        own.pop("sum", None)
    if not (flags or is_settled(own)):
        own = _told_by_cells(free) or own
    found = {role: measure.name for role, measure in own.items()}
    given, rest = {*flags, *found}, [measure for measure in free if measure not in own.values()]
    counts = [measure for measure in rest if measure.may_count]
    if given & {"sum", "rate"} and "count" not in given and len(counts) == 1:
        found["count"] = counts[0].name
    elif "count" in given and not is_settled(given) and len(rest) == 1:
        role = "rate" if rest[0].is_share else "sum" if rest[0].may_count else None
        found |= {role: rest[0].name} if role else {}
    return found


def is_settled(roles: Iterable[str]) -> bool:
    given = {*roles}
    return "value" in given or ("count" in given and bool(given & {"sum", "rate"}))


def unsettled(measures: Sequence[Measure], roles: Mapping[str, str]) -> InvalidInputError:
    count = placeholder("count", roles.get("count"))
    spread = " and any {variance}" * (len(measures) > 2)
    return InvalidInputError(
        f"each arm has {listed(measure.name for measure in measures)}, and their cells do not "
        "tell which is the count and which the result",
        f"name them with {count} and {{sum}}, or for a mean with {count} and {{rate}}{spread}, "
        "or give {value} if a row is one visitor; if none counts all visitors, add one that does",
    )


def _told_by_cells(measures: Sequence[Measure]) -> dict[str, Measure]:
    ways: list[dict[str, Measure]] = []
    for count, result, *third in permutations(measures) if len(measures) in (2, 3) else ():
        if not count.may_count or _words(count.name) & (_SUM_WORDS | _RESULT_WORDS):
            continue
        if not third:
            is_first = count is measures[0] or bool(_words(count.name) & _COUNT_WORDS)
            if result.is_share:
                ways.append({"count": count, "rate": result})
            # Takings can exceed their visitors too, but are seldom written before them.
            elif is_first and _is_part_of(result, count):
                ways.append({"count": count, "sum": result})
        elif _is_ratio(third[0], result, count):
            ways.append({"count": count, "sum": result})
        elif result.is_share and _is_spread_of_conversions(third[0], result):
            ways.append({"count": count, "rate": result})
    return ways[0] if len(ways) == 1 else {}


def _is_part_of(part: Measure, whole: Measure) -> bool:
    """`converted` is no part of `not converted`."""
    one, other = _words(part.name), _words(whole.name)
    if one < other or (one & _COUNT_WORDS and not other & _COUNT_WORDS):
        return False
    rows = [(a, b) for a, b in zip(part.numbers, whole.numbers, strict=True) if a is not None and b]
    is_within = all(a.is_integer() and 0 <= a <= b for a, b in rows)
    is_rare = sum(a for a, _ in rows) <= _RARE * sum(b for _, b in rows)
    is_within &= is_rare or bool(other & _COUNT_WORDS)
    return is_within and not part.has_signs and any(a < b for a, b in rows)


def _is_ratio(ratio: Measure, total: Measure, count: Measure) -> bool:
    """A count is also the ratio of a sum to its mean, but a mean is seldom a whole number."""
    rows = zip(total.numbers, count.numbers, strict=True)
    means = [a / b if a is not None and b else None for a, b in rows]
    scaled = ([mean and mean * unit for mean in means] for unit in (1, 100))
    return not (ratio.may_count or total.is_share) and any(map(ratio.is_near, scaled))


def _is_spread_of_conversions(spread: Measure, mean: Measure) -> bool:
    """Values of 0 and 1 with the mean m have the variance m(1 - m), which so adds nothing."""
    unit = 100 if any("%" in text for text in mean.texts) else 1
    variances = [m and max(m / unit * (1 - m / unit), 0) for m in mean.numbers]
    deviations = [each and math.sqrt(each) for each in variances]
    return spread.is_share and any(spread.is_near(own, 0.005) for own in (variances, deviations))


def _step(text: str) -> float:
    """Half of the last place that is written, and a little for the error of a double."""
    decimals = _DECIMALS.findall(text)
    return 0.5 * 10.0 ** -len(decimals[-1] if decimals else "") + 1e-9


def _words(name: str) -> set[str]:
    return {*re.split(r"[\W_]+", name.lower())}
