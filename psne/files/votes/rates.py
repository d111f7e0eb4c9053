"""A rate is a mean for each visitor. Taken for a sum, it would favour the smaller arm."""

import math
import re
from collections.abc import Sequence
from statistics import median

from ...errors import InvalidInputError
from ...remedies import placeholder
from ..tables.cells import shown

_PERCENT_NAME = re.compile(r"%|percent|(?<![a-z])pct(?![a-z])")
_SHARE_WORDS = {"rate", "ratio", "ctr", "cvr", "cr"}
_MEAN_WORDS = {"avg", "average", "mean", "arpu", "rpv"}
_PER_VISITOR = re.compile(r"per (visit|user|session|customer|impression)")
_DECIMALS = re.compile(r"[.,](\d+)")
_EXPONENT = re.compile(r"\d[eE]([-+]?\d\d?)(?!\d)")
# With fewer visitors than this in a row, a true sum may well be as small as a rate.
_LARGE_COUNT = 100


def is_named_percent(column: str) -> bool:
    return bool(_PERCENT_NAME.search(column.lower()))


def is_named_share(column: str) -> bool:
    """Whether its name says that it is a share of the visitors, as a conversion rate is."""
    return is_named_percent(column) or not _SHARE_WORDS.isdisjoint(_words(column))


def is_named_rate(column: str) -> bool:
    words = _words(column)
    is_mean = not _MEAN_WORDS.isdisjoint(words) or bool(_PER_VISITOR.search(" ".join(words)))
    return (is_named_share(column) or is_mean) and "sum" not in words


def _words(column: str) -> list[str]:
    return re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower())


def looks_like_a_rate(column: str, rows: Sequence[tuple[float, float, str]]) -> bool:
    """Each of the first `rows` has its count, its supposed sum, and that sum as it is written."""
    rows = [row for row in rows if row[0] > 1 and row[1]]
    if not rows:
        return False
    counts, sums, texts = zip(*rows, strict=True)
    has_fractions = not all(each.is_integer() for each in sums)
    if is_named_rate(column):
        return has_fractions or max(sums) <= 100
    are_large = len(rows) > 1 and median(counts) >= _LARGE_COUNT
    if not (are_large and 0 < min(sums) <= max(sums) <= 100):
        return False
    if has_fractions and max(sums) <= 1:
        return True
    # A sum grows with its count, and a rate does not.
    growth = max(counts) / min(counts)
    is_level = growth >= 2 and max(sums) / min(sums) < math.sqrt(growth)
    return is_level and any(map(_DECIMALS.search, texts))


def rate_or_sum(column: str, example: str, number: float | None) -> InvalidInputError:
    remedy = f"if it is one, give {placeholder('rate', column)} in place of {{sum}}"
    if "%" not in example:
        if number and number > 1:
            remedy += ", with {rate_is=percent} or {rate_is=mean}"
        remedy += "; if it is a sum, give {not_a_rate=true}"
    cause = f"the column {shown(column)} looks like a rate, such as {shown(example)}, and not a sum"
    return InvalidInputError(cause, remedy)


def percent_or_mean(example: str) -> InvalidInputError:
    return InvalidInputError(
        f"the rate {shown(example)} could be a percentage, or the mean for each visitor",
        "give {rate_is=percent} or {rate_is=mean}",
    )


def sum_at(rate: float, text: str, count: int, *, is_percent: bool) -> float:
    """The nearest whole number, if that would give the rate as it is written in `text`."""
    marks = _DECIMALS.findall(text)
    unit = 100 if is_percent else 1
    total = rate * count / unit
    exponent = _EXPONENT.search(text)
    step = 10.0 ** (int(exponent[1] if exponent else 0) - len(marks[-1] if marks else ""))
    slack = step / 2 * count / unit + 1e-12 * abs(total)
    is_whole = math.isfinite(total) and abs(round(total) - total) <= slack
    return float(round(total)) if is_whole else total
