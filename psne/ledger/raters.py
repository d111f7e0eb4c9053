"""How each rater behaves, and whether that looks careless. A flag is a hint, never a verdict."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from math import exp, log
from typing import Any

from ..models.raters import Flag, Rater, RaterPage, is_model
from .entries import Answered, Imported

HASTY_SECONDS = 1.0
_FEWEST_TIMED = 10
_SHORTEST_SECONDS = 0.001
# One side nine times in ten, and so often that a fair coin would do it once in a thousand.
_LOPSIDED_SHARE = 0.9
_LOPSIDED_CHANCE = 0.001


@dataclass(slots=True)
class RaterTotals:
    """One rater's sums, so that the totals of two stretches of the log add up.

    `timed` counts the outcomes of one sample whose time is known, and `hasty` the quick ones.
    """

    samples: int = 0
    skips: int = 0
    lefts: int = 0
    rights: int = 0
    timed: int = 0
    hasty: int = 0
    log_seconds: float = 0.0

    def take_untimed(self, outcome: Mapping[str, Any], samples: int, times: int = 1) -> None:
        """Counts an outcome, given as its fields, so many `times`."""
        self.samples += times * samples
        self.skips += times * (not samples)
        self.lefts += times * (outcome.get("left_wins") or outcome.get("winner") == "left")
        self.rights += times * (outcome.get("right_wins") or outcome.get("winner") == "right")

    def take(self, entry: Answered | Imported) -> None:
        samples, seconds = entry.tally.samples, entry.seconds
        self.take_untimed(vars(entry.outcome), samples)
        if samples == 1 and seconds is not None:
            self.timed += 1
            self.hasty += seconds < HASTY_SECONDS
            self.log_seconds += log(max(seconds, _SHORTEST_SECONDS))

    def __add__(self, other: "RaterTotals") -> "RaterTotals":
        return RaterTotals(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def rater_page(
    totals: dict[str, RaterTotals], void_reasons: dict[str, str], offset: int, limit: int
) -> RaterPage:
    def order(name: str) -> tuple[bool, int, str]:
        return name in void_reasons or not _flags(name, totals[name]), -totals[name].samples, name

    end = offset + limit
    names = sorted(totals, key=order)[offset:end]
    return RaterPage(
        raters=[_describe(name, totals[name], void_reasons.get(name)) for name in names],
        total=len(totals),
        next_offset=end if end < len(totals) else None,
    )


def _describe(name: str, totals: RaterTotals, void_reason: str | None) -> Rater:
    decisive = totals.lefts + totals.rights
    return Rater(
        rater=name,
        samples=totals.samples,
        skips=totals.skips,
        left_share=totals.lefts / decisive if decisive else None,
        typical_seconds=exp(totals.log_seconds / totals.timed) if totals.timed else None,
        flags=_flags(name, totals),
        void_reason=void_reason,
    )


def _flags(name: str, totals: RaterTotals) -> list[Flag]:
    """Sides are drawn at random, so any taste in options still splits evenly between them."""
    # Imported here, to keep SciPy out of every command's start.
    from scipy.special import bdtr

    flags: list[Flag] = []
    fewer, more = sorted((totals.lefts, totals.rights))
    is_lopsided = more > 0 and more >= _LOPSIDED_SHARE * (fewer + more)
    if is_lopsided and (more > 1000 or bdtr(fewer, fewer + more, 0.5) < _LOPSIDED_CHANCE):
        flags.append("always_left" if totals.lefts == more else "always_right")
    is_hasty = totals.timed >= _FEWEST_TIMED and 2 * totals.hasty > totals.timed
    if is_hasty and not is_model(name):
        flags.append("too_fast")
    return flags
