"""Files with a column that `analyze` does not read, under a name that says nothing.

In the planted cases the options are equal, and the column is why they seem not to be. In the
harmless ones there is a real lead, or none, and the column does not bear on it.
"""

import csv
import io
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import psne

from .shared import arguments, print_header, print_row

Columns = dict[str, np.ndarray]
Maker = Callable[[np.random.Generator], Columns]
ARMS = np.array(["teal", "plum"])
SPARE = "xq"


def _votes(rng: np.random.Generator, rates: np.ndarray, spare: np.ndarray | None = None) -> Columns:
    """`rates` has each vote's chance of going to the first option. The sides are drawn."""
    left, lost = rng.integers(2, size=len(rates)), rng.random(len(rates)) >= rates
    columns = {"left": ARMS[left], "right": ARMS[1 - left], "winner": ARMS[lost.astype(int)]}
    return columns if spare is None else columns | {SPARE: spare}


def _voters(rng: np.random.Generator, groups: int, each: int, spread: float) -> Columns:
    own = np.repeat(np.arange(groups), each)
    return _votes(rng, rng.normal(0.5, spread, groups)[own], np.char.add("v", own.astype(str)))


def _flagged_votes(rng: np.random.Generator) -> Columns:
    is_flagged = rng.random(400) < 0.3
    return _votes(rng, np.where(is_flagged, 0.95, 0.5), np.where(is_flagged, "nej", "ja"))


def _totals(
    rng: np.random.Generator, counts: np.ndarray, rates: np.ndarray, spare: list
) -> Columns:
    """The axes are days, the spare column's values, and arms."""
    counts = np.broadcast_to(counts, np.broadcast_shapes(np.shape(counts), np.shape(rates)))
    day, group, arm = np.indices(counts.shape).reshape(3, -1)
    sums = rng.binomial(counts, rates).ravel()
    dates = np.datetime64("2027-01-13") + day
    columns = {"option": ARMS[arm], "count": counts.flatten(), "sum": sums}
    return columns | {SPARE: np.array(spare)[group]} | ({"date": dates} if day.any() else {})


def _ramp(rng: np.random.Generator, spare: list) -> Columns:
    shares = np.linspace(0.1, 0.7, len(spare))
    counts = rng.poisson(8000 * np.column_stack([shares, 1 - shares]))
    return _totals(rng, counts[None], np.linspace(0.04, 0.07, len(spare))[None, :, None], spare)


def _measures(rng: np.random.Generator) -> Columns:
    """The options are equal on the second measure, which is the one that matters."""
    rates = np.array([[[0.3, 0.33], [0.05, 0.05]]])
    return _totals(rng, rng.poisson(2000, (7, 1, 2)), rates, ["klikki", "osto"])


def _subtotals(rng: np.random.Generator) -> Columns:
    parts = _totals(rng, rng.poisson(1000, (14, 3, 2)), np.array(0.05), ["a", "b", "kaikki"])
    for name in ("count", "sum"):
        own = parts[name].reshape(14, 3, 2)
        own[:, 2] = own[:, :2].sum(axis=1)
    return parts


def _visitors(rng: np.random.Generator, rates: np.ndarray, arm: np.ndarray) -> Columns:
    return {"option": ARMS[arm], "value": (rng.random(len(arm)) < rates).astype(int)}


def _returning(rng: np.random.Generator, users: int, visits: float) -> Columns:
    own = np.repeat(np.arange(users), rng.geometric(1 / visits, users))
    rates = rng.beta(0.3, 1.2, users)[own]
    return _visitors(rng, rates, own % 2) | {SPARE: np.char.add("u", own.astype(str))}


def _clicks_of_users(rng: np.random.Generator) -> Columns:
    counts = rng.geometric(1 / 40, 400)
    sums = rng.binomial(counts, rng.beta(0.5, 4, 400))
    users = np.char.add("u", np.arange(400).astype(str))
    return {"option": ARMS[np.arange(400) % 2], "count": counts, "sum": sums, SPARE: users}


def _bots(rng: np.random.Generator) -> Columns:
    arm = rng.integers(2, size=6000)
    is_bot = rng.random(6000) < 0.3 * arm + 0.02
    return _visitors(rng, 0.2 * ~is_bot, arm) | {SPARE: is_bot.astype(int)}


def _timed_ramp(rng: np.random.Generator) -> Columns:
    seconds = np.sort(rng.integers(7 * 86400, size=6000))
    part = seconds // 86400 / 6
    columns = _visitors(rng, 0.1 + 0.2 * part, (rng.random(6000) < 0.1 + 0.7 * part).astype(int))
    return columns | {SPARE: np.datetime64("2027-01-13T00:00:00") + seconds}


def _with_harmless(rng: np.random.Generator, columns: Columns) -> Columns:
    rows = len(next(iter(columns.values())))
    notes = np.where(rng.random(rows) < 0.1, rng.integers(1000, size=rows).astype(str), "")
    browsers = rng.choice(["a", "b", "c", "d"], rows, p=[0.6, 0.25, 0.1, 0.05])
    seconds = rng.lognormal(2, 0.6, rows).round().astype(int)
    return columns | {"c1": notes, "c2": browsers, "c3": seconds, "c4": np.arange(rows) * 7}


def _segmented_votes(rng: np.random.Generator, lead: float, rows: int) -> Columns:
    segment = rng.integers(3, size=rows)
    rates = 0.5 + lead * np.array([0.7, 1, 1.3])[segment]
    return _with_harmless(rng, _votes(rng, rates, np.array(["en", "de", "fi"])[segment]))


def _scored_votes(rng: np.random.Generator) -> Columns:
    scores = (rng.normal([[5.8], [5.0]], 2, (2, 400))).round().clip(1, 10).astype(int)
    winner = np.where(scores[0] == scores[1], "tie", ARMS[(scores[0] < scores[1]).astype(int)])
    sides = {"left": ARMS[[0] * 400], "right": ARMS[[1] * 400]}
    return sides | {"winner": winner, "c1": scores[0], "c2": scores[1], "c3": winner}


def _segmented_totals(rng: np.random.Generator, lift: float) -> Columns:
    counts = rng.poisson(np.array([1500, 900, 150])[:, None], (14, 3, 2))
    rates = (
        np.array([0.03, 0.08, 0.05])[:, None] * [1, 1 + lift] * rng.uniform(0.8, 1.2, (14, 1, 1))
    )
    columns = _totals(rng, counts, rates, ["mobile", "desktop", "tablet"])
    return columns | {"c1": (columns["sum"] * rng.uniform(20, 30, counts.size)).round(2)}


def _segmented_visitors(rng: np.random.Generator, lift: float) -> Columns:
    arm, segment = rng.integers(2, size=(2, 6000))
    columns = _visitors(rng, (0.1 + 0.15 * segment) * (1 + lift * arm), arm)
    revenue = columns["value"] * rng.integers(10, 90, 6000)
    return _with_harmless(rng, columns | {SPARE: segment, "c5": revenue})


PLANTED: dict[str, Maker] = {
    "12 raters, 30 votes each": partial(_voters, groups=12, each=30, spread=0.14),
    "5 raters, 100 votes each": partial(_voters, groups=5, each=100, spread=0.14),
    "3 raters, 150 votes each": partial(_voters, groups=3, each=150, spread=0.14),
    "12 items, 30 votes each": partial(_voters, groups=12, each=30, spread=0.35),
    "60 judgements, on 5 criteria each": partial(_voters, groups=60, each=5, spread=2.0),
    "votes that a flag disowns": _flagged_votes,
    "a ramp, by dates": partial(_ramp, spare=[f"{day}.1.2027" for day in range(13, 20)]),
    "a ramp, by visitors' times": _timed_ramp,
    "two tests in one file": partial(_ramp, spare=["banneri", "kassa"]),
    "two measures": _measures,
    "subtotals": _subtotals,
    "visitors who return": partial(_returning, users=400, visits=8),
    "users' clicks, by impression": _clicks_of_users,
    "bots, mostly in one arm": _bots,
}
HARMLESS: dict[str, Maker] = {
    "votes at 60:40": partial(_segmented_votes, lead=0.1, rows=500),
    "votes at 70:30": partial(_segmented_votes, lead=0.2, rows=150),
    "even votes": partial(_segmented_votes, lead=0, rows=500),
    "votes beside the scores that decided them": _scored_votes,
    "totals with a lift of 15%": partial(_segmented_totals, lift=0.15),
    "even totals": partial(_segmented_totals, lift=0),
    "visitors with a lift of 25%": partial(_segmented_visitors, lift=0.25),
    "even visitors": partial(_segmented_visitors, lift=0),
}


def file_of(make: Maker, seed: int) -> io.BytesIO:
    columns, text = make(np.random.default_rng(seed)), io.StringIO()
    rows = zip(*(own.astype(str).tolist() for own in columns.values()), strict=True)
    csv.writer(text).writerows([columns, *rows])
    return io.BytesIO(text.getvalue().encode())


def play(make: Maker, seed: int) -> tuple[bool, bool]:
    """Whether the file is certified, and whether it is in doubt."""
    analysis = psne.analyze(file_of(make, seed), shuffled=True)
    return analysis.certified, bool(analysis.doubts)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        for title, cases in (("planted", PLANTED), ("harmless", HARMLESS)):
            print_header(f"{title}, of {options.trials:,}", "verdicts", "with no doubt", "in doubt")
            for name, make in cases.items():
                played = pool.map(partial(play, make), range(options.trials), chunksize=20)
                certified, doubted = np.array([*played]).T
                print_row(name, certified.sum(), (certified & ~doubted).sum(), doubted.sum())
            print()


if __name__ == "__main__":
    main()
