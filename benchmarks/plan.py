"""How often a fresh simulated run ends within the 90th percentile of `psne plan`.

Fresh runs follow the protocol of `psne simulate`, and share no code with the plan's own rounds.
A pilot is drawn afresh for each run, from a real instance that the plan never sees.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from psne.analysis.tallied import Tallied, Terms
from psne.run import Run
from psne.simulation.instance import Instance
from psne.simulation.plan import Planning, Supposition, plan_for_gap, plan_from_pilot
from psne.simulation.trial import answer, play, round_size
from psne.tallies import Tallies
from psne.votes.model import RowCounts

from .shared import arguments, print_header, print_row, real_instance

SUPPOSED = [
    Supposition(kind="duel", options=2, gap=0.1),
    Supposition(kind="duel", options=5, gap=0.1),
    Supposition(kind="duel", options=10, gap=0.05),
    Supposition(kind="duel", options=30, gap=0.15),
    Supposition(kind="arms", options=5, gap=0.1),
    Supposition(kind="game", options=3, gap=0.1),
]
# An instance, and the pilot's votes for each of its cells.
PILOTS = [("tonemapping7", 5), ("mtbench6", 10), ("wmt16_deu_eng", 10), ("arxiv6", 100)]
_PILOT_TRIALS = 19


def instance_of(supposed: Supposition) -> Instance:
    size, kind = supposed.options, supposed.kind
    is_best = np.arange(size) == 0
    means = 0.5 + supposed.gap * (is_best[:, None] - 1.0 * is_best)
    if kind == "arms":
        means = means[:, 1:2]
    rows, columns = ([str(k) for k in range(count)] for count in means.shape)
    return Instance("supposed", kind, means, rows, columns)


def coverage_of_gap(supposed: Supposition, runs: int) -> tuple[float, float, float]:
    """The plan's 90th percentile, that of the fresh runs, and the share of them within it."""
    planned = plan_for_gap(supposed, Terms(), Planning(seed=0)).samples.p90
    fresh = np.array([play(instance_of(supposed), seed).samples for seed in range(runs)])
    return planned, np.percentile(fresh, 90), np.mean(fresh <= planned)


def is_pilot_covered(instance: Instance, votes: int, afresh: bool, seed: int) -> bool:
    rng, settings = np.random.default_rng(seed), instance.settings()
    pilot = Tallies(settings.problem)
    for i, j in zip(*np.triu_indices(len(instance.means), 1), strict=True):
        pilot.add((int(i), int(j)), instance.draw((i, j), votes, rng))
    tallied = Tallied(settings, pilot.records(), RowCounts.model_construct(), "plain")
    plan = plan_from_pilot(tallied, Planning(seed=seed, trials=_PILOT_TRIALS), afresh=afresh)
    run = Run(settings.problem, "auto", seed, [] if afresh else pilot.records())
    while run.conclude() is None:
        answer(run, run.propose(round_size(run.tallies.answered, 1)), instance, rng)
    return plan.samples.p90 is None or run.tallies.answered - plan.imported <= plan.samples.p90


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--runs", type=int, default=300, help="a fifth as many for each pilot")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        print_header("kind", "options", "gap", "planned", "fresh runs", "covered")
        results = pool.map(partial(coverage_of_gap, runs=options.runs), SUPPOSED)
        for case, (planned, fresh, share) in zip(SUPPOSED, results, strict=True):
            figures = f"{planned:,}", f"{fresh:,.0f}", f"{share:.0%}"
            print_row(case.kind, case.options, case.gap, *figures)
        print()
        print_header("pilot of", "votes a pair", "covered, going on", "covered, afresh")
        for name, votes in PILOTS:
            trial, seeds = partial(is_pilot_covered, real_instance(name), votes), options.runs // 5
            shares = (list(pool.map(partial(trial, way), range(seeds))) for way in (False, True))
            print_row(name, votes, *(f"{np.mean(share):.0%}" for share in shares))


if __name__ == "__main__":
    main()
