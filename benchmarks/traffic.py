"""Verdicts on simulated traffic whose level drifts, and the visitors that they take.

Each market is played by periods, and by a daily `ask`: once with equal options, where any verdict
is false, and once with one option 6% ahead.
"""

from collections.abc import Callable, Container
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from psne.matrix.problem import Problem, Verdict
from psne.matrix.tallies import Tally
from psne.run import Run

from .shared import arguments, print_header, print_row

DAYS = 28
LIFT = 0.06
# A run with a real lift has eight weeks, or else this many visitors for each row and column.
PATIENCE = 600_000


class Market(NamedTuple):
    """`level` is the conversion rate on a day. Each day has `queries` queries of `size` visitors.

    They are taken in `asks` asks, each answered before the next. On a day that is `lone`, there is
    just one query, for up to half of the traffic.
    """

    level: Callable[[int], float]
    shape: tuple[int, int]
    queries: int
    size: int
    asks: int = 1
    lone: Container[int] = ()

    def lifts(self, lift: float) -> np.ndarray:
        """As factors. The solution is the first cell."""
        factors = np.ones(self.shape)
        if self.shape[1] == 1:
            factors[0] += lift
        else:
            factors[0, 1:] += lift
            factors[1:, 0] -= lift
        return factors


def flat(day: int) -> float:
    return 0.075


def weekends(day: int) -> float:
    return 0.07 if day % 7 > 4 else 0.05


def busy_weekends(day: int) -> float:
    return 0.6 if day % 7 > 4 else 0.5


def rising(day: int) -> float:
    return 0.05 + 0.05 * day / (DAYS - 1)


def sale(day: int) -> float:
    return 0.15 if 9 <= day < 12 else 0.05


def wave(day: int) -> float:
    return 0.06 + 0.015 * np.sin(2 * np.pi * day / DAYS)


def outage(day: int) -> float:
    return 0.0 if day == 10 else 0.06


MARKETS = {
    "2 arms, flat": Market(flat, (2, 1), 10, 10_000),
    "2 arms, weekends": Market(weekends, (2, 1), 10, 10_000),
    "2 arms, weekends, a tenth of the traffic": Market(weekends, (2, 1), 10, 1000),
    "5 arms, weekends, a tenth of the traffic": Market(weekends, (5, 1), 10, 1000),
    "5 arms, rising": Market(rising, (5, 1), 50, 2000),
    "a 3×3 game, weekends": Market(busy_weekends, (3, 3), 50, 2000),
    "3 arms, a sale": Market(sale, (3, 1), 10, 10_000),
    "3 arms, a slow wave": Market(wave, (3, 1), 10, 10_000),
    "3 arms, one day's outage": Market(outage, (3, 1), 10, 10_000),
}
# Some of these asks are too small to be batches. Until one is, only the watch protects them.
SMALL_ASKS = {
    "2 arms, weekends, 1,000 single samples a day": Market(weekends, (2, 1), 1000, 1),
    "5 arms, rising, 1,000 single samples a day": Market(rising, (5, 1), 1000, 1),
    "a 3×3 game, weekends, 1,000 single samples a day": Market(busy_weekends, (3, 3), 1000, 1),
    "3 arms, weekends, single samples in asks of 20": Market(busy_weekends, (3, 1), 200, 1, 10),
    "2 arms, weekends, one query at a time": Market(weekends, (2, 1), 10, 10_000, 10),
    "9 arms, weekends, 4 queries a day": Market(weekends, (9, 1), 4, 10_000),
    "2 arms, weekends, a batch and a lone query on alternate days": Market(
        weekends, (2, 1), 10, 10_000, lone=range(1, DAYS, 2)
    ),
    "2 arms, weekends, lone queries for 20 days and then batches": Market(
        weekends, (2, 1), 10, 10_000, lone=range(20)
    ),
}


def _start(shape: tuple[int, int], delta: float, seed: int) -> Run:
    return Run(Problem("arms" if shape[1] == 1 else "game", *shape, delta=delta), "auto", seed)


def _conversions(visitors: int, rate: float, rng: np.random.Generator) -> Tally:
    converted = float(rng.binomial(visitors, rate))
    return Tally(visitors, converted, converted)


def by_periods(market: Market, factors: np.ndarray, days: int, delta: float, seed: int) -> Run:
    rng, run = np.random.default_rng(seed), _start(market.shape, delta, seed)
    split = np.full(factors.size, 1 / factors.size)
    for day in range(days):
        visitors = rng.multinomial(market.queries * market.size, split).tolist()
        rates = market.level(day % DAYS) * factors
        cells = zip(np.ndindex(market.shape), visitors, strict=True)
        run.design.add_period({cell: _conversions(n, rates[cell], rng) for cell, n in cells})
        if run.conclude():
            break
        split = run.design.next_split(split, rng)
    return run


def by_ask(market: Market, factors: np.ndarray, days: int, delta: float, seed: int) -> Run:
    # With the sampler's own seed, its choices and the outcomes would share their luck.
    rng, run = np.random.default_rng([seed, 2]), _start(market.shape, delta, seed)
    for turn in range(days * market.asks):
        day = turn // market.asks % DAYS
        rates, ask = market.level(day) * factors, (market.queries // market.asks, market.size)
        if day in market.lone:
            ask = 1, market.queries * market.size // 2
        for cell, size, ticket, copies, _ in run.propose(*ask):
            run.record(cell, ticket, size * copies, _conversions(size * copies, rates[cell], rng))
        if run.conclude():
            break
    return run


def is_false(play: Callable[..., Run], market: Market, delta: float, seed: int) -> bool:
    return play(market, market.lifts(0), DAYS, delta, seed).verdict is not None


def finds_the_lift(play: Callable[..., Run], market: Market, seed: int) -> tuple[bool, int]:
    days = max(PATIENCE * sum(market.shape) // (market.queries * market.size), 2 * DAYS)
    run = play(market, market.lifts(LIFT), days, 0.05, seed)
    return run.verdict == Verdict("identified", (0, 0)), run.tallies.answered


def steady_visitors(rates: tuple[float, ...], seed: int) -> int:
    """By periods, at 10,000 visitors a day."""
    factors = np.random.default_rng([seed, 1]).permutation(rates)[:, None]
    market = Market(lambda _: 1.0, factors.shape, 1, 10_000)
    return by_periods(market, factors, 10_000, 0.05, seed).tallies.answered


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    options = parser.parse_args()
    seeds, fewer = range(options.trials), range(options.trials // 10)
    with ProcessPoolExecutor(options.jobs) as pool:
        print_header("steady rates", "mean visitors, by periods")
        for rates in (0.055, 0.05), (0.055, 0.05, 0.05, 0.0475, 0.045):
            visitors = list(pool.map(partial(steady_visitors, rates), seeds, chunksize=20))
            print_row(", ".join(f"{rate:.2%}" for rate in rates), f"{np.mean(visitors):,.0f}")
        print_header("market", "way", "false", "lift found", "mean visitors to find it")
        plays = [
            (name, market, play)
            for name, market in MARKETS.items()
            for play in (by_periods, by_ask)
        ]
        for name, market, play in plays + [(*each, by_ask) for each in SMALL_ASKS.items()]:
            false = sum(pool.map(partial(is_false, play, market, 0.05), seeds, chunksize=20))
            found, visitors = zip(
                *pool.map(partial(finds_the_lift, play, market), fewer), strict=True
            )
            print_row(
                name,
                play.__name__.removeprefix("by_"),
                f"{false} of {len(seeds):,}",
                f"{sum(found)} of {len(fewer):,}",
                f"{np.mean(visitors):,.0f}",
            )


if __name__ == "__main__":
    main()
