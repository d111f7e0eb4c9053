"""Spells numbers, counts and lists for a reader."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import floor, log10

from ..models.status import Estimate

_MOST_DECIMALS = 6
_SMALLEST_SPELT_OUT, _LARGEST_SPELT_OUT = 1e-3, 1e7
# Two values that are closer than this share of the whole spread may look alike.
_FINEST = 0.01


def number(value: float, span: float, digits: int = 3) -> str:
    """Spells `value` with enough digits to tell apart values that are spread over `span`."""
    decimals = digits - 1 - floor(log10(span or abs(value) or 1))
    is_tiny = decimals > _MOST_DECIMALS and abs(value) < _SMALLEST_SPELT_OUT
    if is_tiny or abs(value) >= _LARGEST_SPELT_OUT:
        significant = decimals + 1 + floor(log10(abs(value))) if value else 1
        return f"{value:z.{min(max(significant, 1), 15)}g}"
    return f"{value:z,.{max(decimals, 0)}f}"


def span_of(values: Iterable[float | None]) -> float:
    """Finds the span at which three digits tell neighbouring values apart, and cut none short."""
    known = sorted({float(f"{value:.12g}") for value in values if value is not None})
    if len(known) < 2:
        return 0.0
    spread = known[-1] - known[0]
    nearest = max(min(b - a for a, b in pairwise(known)), _FINEST * spread)
    return min(10 * spread, 100 * nearest, max(map(abs, known)))


def figures(estimate: Estimate, unit: str = "", *, is_share: bool = False) -> tuple[str, str]:
    """Spells the mean and its interval, with the digits that tell the three numbers apart."""
    values = estimate.mean, estimate.low, estimate.high
    span = span_of(values)
    # A small mean keeps two digits inside a wide interval.
    spans = min(span, max(10 * abs(estimate.mean or 0), span / 100)), span, span
    mean, low, high = (
        "?" if value is None else f"{value:.1%}" if is_share else number(value, own) + unit
        for value, own in zip(values, spans, strict=True)
    )
    return mean, f"{low} to {high}"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def listed(names: Sequence[str], most: int, total: int = 0) -> str:
    """Joins the first `most` names, and counts the rest of `total` or of the list."""
    shown = list(names[:most])
    if hidden := max(total, len(names)) - len(shown):
        shown.append(f"{hidden:,} more")
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def yes(flag: bool) -> str:
    return "yes" if flag else "no"
