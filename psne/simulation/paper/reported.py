"""The results that ours are compared with: the share of trials correct, by multiple of H1."""

from typing import NamedTuple

from .figures import MULTIPLES, Panel, Series


class Reported(NamedTuple):
    trials: int
    rates: dict[int, float]


def _curve(trials: int, *rates: float) -> Reported:
    return Reported(trials, dict(zip(MULTIPLES, rates, strict=True)))


REPORTED = {
    # From the paper's text.
    Series("exp3-ix", Panel(32)): Reported(300, {50: 282 / 300}),
    Series("lucb-g", Panel(32)): Reported(300, {50: 121 / 300}),
    Series("uniform", Panel(32)): Reported(300, {50: 99 / 300}),
    Series("exp3-ix", Panel(128)): Reported(300, {50: 150 / 300}),
    # From our runs of the authors' public code.
    Series("midsearch", Panel(32)): _curve(300, 0.30, 0.60, 0.69, 0.81, 0.99, 1, 1),
    Series("midsearch", Panel(128)): _curve(300, 0.50, 0.92, 0.98, 0.98, 1, 1, 1),
    Series("midsearch", Panel(1024, 0.0125)): _curve(40, 0.57, 0.72, 0.93, 0.95, 1, 1, 1),
}
