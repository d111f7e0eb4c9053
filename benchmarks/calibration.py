"""The share of false verdicts on the worst cases that we know, at δ = 0.05.

Most cases can never be settled truly, so a trial stops at a budget. The tests run a few trials
of each at a larger δ.
"""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

from psne.ledger import Ledger
from psne.matrix.problem import GoalName, KindName, Verdict
from psne.matrix.tallies import Tally
from psne.run import Run
from psne.simulation.instance import Instance
from psne.simulation.trial import answer, round_size
from psne.status.leaderboard import certified_wins

from . import people, shops
from .shared import arguments, print_header, print_row

_HELD_AT_ONCE = 60


class Case(NamedTuple):
    """With `delayed`, one side's good answers always return first."""

    instance: Instance
    budget: int
    epsilon: float = 0.0
    max_samples: int = 1
    delayed: bool = False
    goal: GoalName = "winner"
    top: int | None = None


def _instance(
    kind: KindName, means: Iterable, ties: float = 0, sigma: float | None = None
) -> Instance:
    matrix = np.array(means, float).reshape(len(np.array(means)), -1)
    rows, columns = ([str(k) for k in range(size)] for size in matrix.shape)
    tie_rates = np.full(matrix.shape, ties) if ties else None
    return Instance("case", kind, matrix, rows, columns, tie_rates, sigma)


def _duel(options: int, margins: dict[tuple[int, int], float], ties: float = 0) -> Instance:
    means = np.full((options, options), 0.5)
    for (i, j), margin in margins.items():
        means[i, j], means[j, i] = 0.5 + margin, 0.5 - margin
    return _instance("duel", means, ties)


_TWO_LEADERS = {(i, j): 0.3 for i in (0, 1) for j in (2, 3)}
_WINNER_OVER_A_CYCLE = {(0, j): 0.001 for j in (1, 2, 3)} | {(1, 2): 0.4, (2, 3): 0.4, (3, 1): 0.4}
# A power of two, so that the gaps equal it exactly.
_EPSILON = 0.125

CASES = {
    "two equal options": Case(_duel(2, {}), 1500),
    "two equal leaders of four": Case(_duel(4, _TWO_LEADERS), 1500),
    "six equal options": Case(_duel(6, {}), 1500),
    "a near-cycle": Case(_duel(3, {(0, 1): 0.02, (1, 2): 0.02, (2, 0): 0.02}), 10**6, 0, 10**5),
    "a narrow winner over a cycle": Case(_duel(4, _WINNER_OVER_A_CYCLE), 1500),
    "80% ties": Case(_duel(2, {}, ties=0.8), 5000),
    "a duel with gaps of exactly ε": Case(
        _duel(3, {(0, 1): _EPSILON, (0, 2): _EPSILON}), 10**5, _EPSILON
    ),
    "a duel whose wins return first": Case(_duel(2, {}), 1500, delayed=True),
    "two equal arms": Case(_instance("arms", [0.5, 0.5]), 10**5, 0, 10**5),
    "eight equal arms": Case(_instance("arms", [0.5] * 8), 10**4, 0, 10**5),
    "arms with gaps of exactly ε": Case(_instance("arms", [0.5, 0.375, 0.375]), 10**5, _EPSILON),
    "1% click rates": Case(_instance("arms", [0.01, 0.01, 0.002]), 10**6, 0, 10**5),
    "Gaussian noise": Case(_instance("arms", [3, 3, 0, 0], sigma=2), 10**5, 0, 10**5),
    "arms whose clicks return first": Case(_instance("arms", [0.5, 0.5]), 600, delayed=True),
    "a game one step from a saddle": Case(
        _instance("game", [[0.5, 0.499], [0.1, 0.9]]), 10**5, 0, 10**5
    ),
    "a game of equal entries": Case(_instance("game", [[0.5, 0.5]] * 2), 10**5, 0, 10**5),
    "a game one step from none": Case(
        _instance("game", [[0.5, 0.501], [0.499, 0.9]]), 10**5, 0, 10**5
    ),
}

_TWO_TIERS = {(i, j): _EPSILON for i in (0, 1, 2) for j in (3, 4, 5)}
_CYCLE = {(0, 1): _EPSILON, (1, 2): _EPSILON, (2, 0): _EPSILON}
_RANKED = {"max_samples": 10**5, "goal": "ranking"}
_MIXED = {"epsilon": _EPSILON, "max_samples": 10**5, "goal": "equilibrium"}
# A pure answer is tempting, and misses by a hair.
_JUST_MIXED = [[0.5, 0.5], [0.5 + 1.01 * _EPSILON, 0.2]]

GOAL_CASES = {
    "a ranking of two equal options": Case(_duel(2, {}), 3000, **_RANKED),
    "the top one of four equal options": Case(_duel(4, {}), 3000, top=1, **_RANKED),
    "a ranking of two tiers, exactly ε apart": Case(
        _duel(6, _TWO_TIERS), 10**5, _EPSILON, **_RANKED
    ),
    "a ranking of two, exactly ε apart": Case(
        _duel(2, {(0, 1): _EPSILON}), 10**5, _EPSILON, **_RANKED
    ),
    "a ranking of a cycle of exactly ε": Case(_duel(3, _CYCLE), 10**5, _EPSILON, **_RANKED),
    "a mix of equal entries, where all are equilibria": Case(
        _instance("game", [[0.5, 0.5]] * 2), 10**5, **_MIXED
    ),
    "a mix that is just not pure": Case(_instance("game", _JUST_MIXED), 10**5, **_MIXED),
    "a mix for a cycle of just over ε": Case(
        _duel(3, dict.fromkeys(_CYCLE, 1.01 * _EPSILON)), 10**5, **_MIXED
    ),
}


def with_goal(case: Case, delta: float, seed: int) -> tuple[bool, bool]:
    """Whether the verdict was false, and whether a range of ranks ever was."""
    rng, instance = np.random.default_rng(seed), case.instance
    tuning = {"delta": delta, "epsilon": case.epsilon, "budget": case.budget, "seed": seed}
    ledger = Ledger.start(instance.settings(**tuning, goal=case.goal, top=case.top))
    run, has_missed = ledger.run, False
    while not run.verdict:
        answer(run, run.propose(8, max(run.tallies.answered // 50, 4)), instance, rng)
        run.conclude()
        has_missed |= case.goal == "ranking" and _has_a_false_range(ledger, instance)
    return instance.contradicts(run.verdict, case.epsilon), has_missed


def _has_a_false_range(ledger: Ledger, instance: Instance) -> bool:
    beaten_by, beats = certified_wins(ledger.run)
    wins = instance.means > 0.5
    return bool((beaten_by > wins.sum(axis=0)).any() or (beats > wins.sum(axis=1)).any())


def is_false(case: Case, delta: float, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    settings = case.instance.settings(delta=delta, epsilon=case.epsilon, budget=case.budget)
    run = Run(settings.problem, "auto", seed)
    verdict = None
    while verdict is None:
        if case.delayed:
            verdict = _round_with_delay(run, case.instance, rng)
        else:
            queries = round_size(run.tallies.answered, case.max_samples)
            answer(run, run.propose(queries, case.max_samples), case.instance, rng)
            verdict = run.conclude()
    return case.instance.contradicts(verdict, case.epsilon)


def _round_with_delay(run: Run, instance: Instance, rng: np.random.Generator) -> Verdict | None:
    """First every answer that favours option 0, then a look, then the rest."""
    waves: dict[bool, list] = {True: [], False: []}
    for cell, _, ticket, copies, _ in run.propose(_HELD_AT_ONCE):
        wins = instance.draw(cell, copies, rng).duels()[0]
        waves[cell[0] == 0].append((cell, ticket, wins, Tally(wins, wins, wins)))
        waves[cell[0] != 0].append((cell, ticket, copies - wins, Tally(copies - wins)))
    for wave in waves.values():
        for outcome in wave:
            run.record(*outcome)
        run.conclude()
    return run.verdict


def _report_goals(trials: int, jobs: int) -> None:
    print_header(f"case, of {trials:,} trials", "false verdicts", "false ranges of ranks")
    with ProcessPoolExecutor(jobs) as pool:
        for name, case in GOAL_CASES.items():
            results = pool.map(partial(with_goal, case, 0.05), range(trials), chunksize=20)
            verdicts, ranges = np.sum(list(results), axis=0)
            print_row(name, verdicts, ranges if case.goal == "ranking" else "")


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--goals", action="store_true", help="play rankings and equilibria")
    parser.add_argument("--people", nargs="?", const="", help="play people's cases, with this word")
    parser.add_argument("--shops", nargs="?", const="", help="play shops' cases, with this word")
    parser.add_argument("--quotas", action="store_true", help="price a crowd's quotas")
    options = parser.parse_args()
    if options.quotas or (options.people, options.shops) != (None, None):
        with ProcessPoolExecutor(options.jobs) as pool:
            if options.quotas:
                people.report_quotas(pool, options.trials)
            for cases, word in ((people, options.people), (shops, options.shops)):
                if word is not None:
                    cases.report(pool, options.trials, word)
        return
    if options.goals:
        _report_goals(options.trials, options.jobs)
        return
    print_header("case", "false verdicts", "95% interval")
    with ProcessPoolExecutor(options.jobs) as pool:
        for name, case in CASES.items():
            false = sum(
                pool.map(partial(is_false, case, 0.05), range(options.trials), chunksize=20)
            )
            low, high = binomtest(false, options.trials).proportion_ci(method="wilson")
            print_row(name, f"{false} of {options.trials:,}", f"{low:.1%} to {high:.1%}")


if __name__ == "__main__":
    main()
