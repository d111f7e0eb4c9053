"""Rows of totals that repeat another, in every column or as a later export of it would."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

from ...models.votes import Values
from .meanings import Meaning

# Rows with fewer visitors than this are alike too often to tell anything by.
LEAST_COUNT = 10
# Repeats that chance gives more often than this are not reported.
_BY_CHANCE = 0.01
# This many totals, with one row each, show that the file is meant to have one row for each.
_ENOUGH_TOTALS = 4
# Revenue comes in whole orders, and varies less than its size suggests. This is an order's worth.
_ORDER = 25

# A period's text and an option's labels.
_Total = tuple[str, str, str | None]


class Repeats:
    def __init__(self) -> None:
        self._seen: set[int] = set()
        self._rows: Counter[_Total] = Counter()
        self._repeats: Counter[str] = Counter()
        # Of the different rows: how many have each count, and their chances of an equal twin.
        self._counts: Counter[int] = Counter()
        self._same_sum = self._same_both = 0.0
        # The counts of the different rows that nothing but their figures tells apart.
        self._twins: defaultdict[tuple[int, _Total], list[int]] = defaultdict(list)

    def see(self, rows: Iterable[tuple[int, int, str, Meaning, int]]) -> None:
        """Each has hashes of all its cells and of its labels, its period, meaning and repeats."""
        for key, labels, period, (first, second, result), times in rows:
            assert isinstance(result, Values)
            if result.count < LEAST_COUNT:
                continue
            self._rows[period, first, second] += times
            if key not in self._seen:
                self._seen.add(key)
                times -= 1
                self._counts[result.count] += 1
                if period:
                    self._twins[labels, (period, first, second)].append(result.count)
                self._same_sum += (chance := _chance_of_equals(_variance(result)))
                self._same_both += chance * _chance_of_equals(result.count)
            if times:
                self._repeats[period] += times

    def by_period(self) -> Counter[str]:
        """How many rows repeat another, by their period's text. Empty if chance explains them."""
        return self._copies() or self._updates()

    def _updates(self) -> Counter[str]:
        """A later export that is pasted below has the same periods, with much the same counts."""
        several = {key: sorted(own) for key, own in self._twins.items() if len(own) > 1}
        alike = sum(_are_alike(own) for own in several.values())
        are_fixed = _are_alike(sorted(own[0] for own in self._twins.values()) or [0])
        is_odd = len(self._twins) - len(several) >= max(_ENOUGH_TOTALS, 2 * len(several))
        if not (is_odd or (alike >= max(2, len(several) / 2) and not are_fixed)):
            return Counter()
        found: Counter[str] = Counter()
        for (_, (period, _, _)), own in several.items():
            found[period] += len(own) - 1
        return found

    def _copies(self) -> Counter[str]:
        found, different = self._repeats.total(), len(self._seen)
        if not found or _ENOUGH_TOTALS <= different == len(self._rows):
            return self._repeats
        # Counts are often equal by design, as in batches of 100.
        same_count = sum(map(_pairs, self._counts.values())) / max(_pairs(different), 1)
        chance = max(same_count * self._same_sum, self._same_both) / different
        expected = chance * sum(map(_pairs, self._rows.values()))
        # This is Chernoff's bound on the upper tail of a Poisson count.
        log_tail = found - expected + found * math.log(expected / found)
        return self._repeats if found > expected and log_tail < math.log(_BY_CHANCE) else Counter()


def _are_alike(counts: list[int]) -> bool:
    """Whether sorted counts are far closer than those of different visitors would be."""
    return counts[-1] - counts[0] <= math.sqrt(counts[-1]) / 5


def _pairs(count: int) -> int:
    return count * (count - 1) // 2


def _variance(result: Values) -> float:
    count, total, _ = result
    if total.is_integer() and 0 <= total <= count:
        return total * (1 - total / count)
    return min(abs(total), count) / _ORDER


def _chance_of_equals(variance: float) -> float:
    """For two independent whole numbers that are about normal with this variance."""
    return 1 / max(2 * math.sqrt(math.pi * variance), 1)
