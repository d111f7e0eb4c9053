"""Numbers and times, as a page says them."""

from psne.presenter.phrases import counted
from psne.presenter.phrases import number as spelt

# Templates have these as filters.
__all__ = ["ago", "compact", "duration", "exact", "exact_duration", "number", "percent", "signed"]

_SPANS = (("day", 86_400), ("hour", 3600), ("minute", 60))
_SUFFIXES = ("", "k", "M", "G", "T", "P", "E")


def compact(count: int) -> str:
    """In at most four characters, such as 1.2k."""
    value = float(count)
    for suffix in _SUFFIXES:
        if value < 999.5:
            return f"{value:.1f}{suffix}" if suffix and value < 9.95 else f"{value:.0f}{suffix}"
        value /= 1000
    return f"{count:.0e}"


def percent(share: float, decimals: int = 0) -> str:
    return f"{share:.{decimals}%}"


def number(value: float, span: float, digits: int = 3) -> str:
    """With enough digits to tell apart values that are spread over `span`."""
    return spelt(value, span, digits).replace("-", "−")


def signed(value: float, span: float, digits: int = 3) -> str:
    text = number(value, span, digits)
    return f"+{text}" if value > 0 and text.strip("0.") else text


def exact(value: float) -> str:
    """A figure that a user gave."""
    return f"{value:,.12g}".replace("-", "−")


def duration(seconds: float) -> str:
    """No finer than a minute, so that a page that says it seldom changes."""
    spans = (counted(int(seconds // length), unit) for unit, length in _SPANS if seconds >= length)
    return next(spans, "under a minute")


def exact_duration(seconds: float) -> str:
    """In the largest unit that divides it."""
    spans = (counted(int(seconds // size), unit) for unit, size in _SPANS if not seconds % size)
    return next(spans, f"{exact(seconds)} s")


def ago(seconds: float) -> str:
    return f"{duration(seconds)} ago" if seconds >= 60 else "just now"


def mark(text: str) -> str:
    """Marks users' text within a sentence, for the macro `parts.marked` to find."""
    return "\0" + text.replace("\0", "") + "\0"
