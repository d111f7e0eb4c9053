"""How often `psne.analyze` names a winner in a simulated file whose options are equal."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import psne

from .shared import arguments, print_header, print_row

Rows = list[str]


def _votes(rng: np.random.Generator, chances: np.ndarray, groups: Iterable[int]) -> Rows:
    """`chances` are those of `a`. The sides are shuffled."""
    winners = np.where(rng.random(len(chances)) < chances, "a", "b")
    sides = rng.choice(["a,b", "b,a"], len(chances))
    return [f"{s},{w},{group}" for s, w, group in zip(sides, winners, groups, strict=True)]


def _file(column: str, rows: Rows) -> bytes:
    return "\n".join([f"left,right,winner,{column}", *rows]).encode()


def repeated_prompts(rng: np.random.Generator, every: int = 300) -> list[bytes]:
    """300 prompts with 5 votes each, which correlate by 0.27."""
    rows = _votes(rng, rng.beta(1.35, 1.35, 300).repeat(5), np.arange(300).repeat(5))
    return [_file("prompt", rows[: 5 * end]) for end in range(every, 301, every)]


def steady_judge(rng: np.random.Generator) -> list[bytes]:
    """20 prompts, on each of which a judge gives one answer 50 times."""
    return [
        _file("prompt", _votes(rng, rng.integers(2, size=20).repeat(50), np.arange(1000) // 50))
    ]


def one_side(rng: np.random.Generator) -> list[bytes]:
    """One option is always on the left, which wins 55% of 1,000 votes."""
    return [_file("note", [f"a,b,{'ab'[rng.random() > 0.55]}," for _ in range(1000)])]


def busy_rater(rng: np.random.Generator) -> list[bytes]:
    """Five raters whose tastes average out. One gives 60% of 1,000 votes."""
    tastes, raters = rng.normal(0, 0.1, 5), rng.choice(5, 1000, p=[0.6, 0.1, 0.1, 0.1, 0.1])
    return [_file("rater", _votes(rng, (0.5 + tastes - tastes.mean())[raters], raters))]


def healthy(rng: np.random.Generator) -> list[bytes]:
    """Not equal: `a` wins 60% of 500 votes, from five like raters."""
    return [_file("rater", _votes(rng, np.full(500, 0.6), rng.integers(5, size=500)))]


CASES: dict[str, Callable[[np.random.Generator], list[bytes]]] = {
    "300 prompts with 5 votes each": repeated_prompts,
    "the same, analyzed after every 50 prompts": partial(repeated_prompts, every=50),
    "20 prompts, and a judge that repeats itself": steady_judge,
    "one option always on the left, which wins 55%": one_side,
    "one of five raters gives 60% of the votes": busy_rater,
    "unequal options, with nothing amiss": healthy,
}


def trial(case: str, seed: int) -> tuple[bool, bool]:
    """Whether any look named a winner, and whether the first that did had no doubt."""
    for content in CASES[case](np.random.default_rng(seed)):
        if (analysis := psne.analyze(content)).state == "identified":
            return True, not analysis.doubts
    return False, False


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    wanted = parser.parse_args()
    print_header("file", "a winner", "with no doubt")
    with ProcessPoolExecutor(wanted.jobs) as pool:
        for case in CASES:
            results = pool.map(partial(trial, case), range(wanted.trials), chunksize=20)
            print_row(case, *np.sum(list(results), axis=0))


if __name__ == "__main__":
    main()
