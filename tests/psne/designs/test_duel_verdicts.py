"""Under every design and goal, a duel's verdict needs exactly the evidence of the proof."""

from dataclasses import replace
from itertools import combinations
from math import log

import numpy as np
import pytest

from psne.designs.sources import Fate, pair_of
from psne.matrix.problem import Verdict
from psne.matrix.tallies import Tally
from psne.status.leaderboard import certified_wins
from tests.psne.designs import proof
from tests.psne.designs.shapes import PANEL, SHAPES, Change, Shape
from tests.psne.designs.turning import assert_turns
from tests.support.obvious_judge import log_e_above, lower_bound

ITEMS = 600
# Every list of scores fills whole rounds of the panel, and so do the outstanding queries.
CLEAR, CLOSE, HELD = [1, 1, 1] * 30, [1, 1, 0.5, 1, 0, 1] * 12, 3


def duels(goal):
    """Where α comes from a search, a retirement replaces it by a formula that can be solved."""
    shapes = (replace(s, first=(4, 4)) for s in SHAPES if (s.kind, s.goal) == ("duel", goal))
    restored = Change(retires=True, restores=True)
    return [replace(s, change=restored) if proof.counts_lucky_pairs(s) else s for s in shapes]


def lost(scores):
    return [1 - score for score in scores]


def run_with(shape, table, held=()):
    """`table` has the scores of i against j, for i < j. Pairs in `held` have queries out too."""
    driver = shape.driver()
    driver.set_items(ITEMS)
    run = driver.ledger.run
    design = run.design

    def rater(pair, item):
        if not shape.panel:
            return None
        return PANEL[design.rules.line_of_item(pair_of(pair), np.array([item])).item()]

    for pair, scores in table.items():
        raters = [rater(pair, item) for item in range(len(PANEL))] * ITEMS
        if shape.unit == "rater":
            raters = [f"worker {k}" for k in range(ITEMS)]
        for k, score in enumerate(scores):
            design.records.sources.add(pair, k, raters[k], k + 1, Fate.ANSWERED, 1, score)
        run.all_tallies.add(pair, Tally(len(scores), sum(scores), sum(x * x for x in scores)))
        for k in range(len(scores), len(scores) + HELD * (pair in held)):
            run.all_tallies.hold(pair, 1)
            if design.open_index:
                design.open_index.hold(pair, k, raters[k], k + 1 + ITEMS * pair_of(pair))
    return run


def evidence(shape, scores, level=0.5):
    """That the mean exceeds `level`, with the outstanding queries lost. See parts 1, 6 and 9."""
    scores = [*scores, *[0] * HELD]
    problem = shape.driver().ledger.run.problem
    if shape.unit == "rater":
        problem = replace(problem, tilts=(0.5, 5.0))
    elif shape.claim == "these-items":
        starts = range(0, len(scores), len(shape.panel or [None]))
        level = np.mean([(ITEMS * level - sum(scores[:t])) / (ITEMS - t) for t in starts])
    return log_e_above(problem, (scores, 0), level)


def ladder(size=4):
    return dict.fromkeys(combinations(range(size), 2), CLEAR)


@pytest.mark.parametrize("shape", duels("winner"), ids=str)
def test_a_winner_must_pass_its_closest_rival(shape):
    # Option 1 wins, so that it stands on each side of a stored pair.
    table = {(0, 1): lost(CLOSE), (1, 2): CLEAR, (1, 3): CLEAR}
    nats = evidence(shape, CLOSE, 0.5 - shape.epsilon)
    assert_turns(
        shape,
        lambda shape: nats + log(proof.duel_chances(shape).alphas[0]),
        lambda shape: run_with(shape, table, table).conclude() == Verdict("identified", (1, 1)),
    )


@pytest.mark.parametrize("shape", duels("winner"), ids=str)
def test_losses_are_averaged_only_where_pairs_are_independent(shape):
    # Options 1, 2 and 3 beat each other clearly in a cycle. Option 0 loses closely to each.
    table = ladder() | {(1, 3): lost(CLEAR)} | {(0, j): lost(CLOSE) for j in (1, 2, 3)}
    # One pair alone must make up for the mean over three rivals.
    nats = evidence(shape, CLOSE) - (0 if proof.pools_rivals(shape) else log(3))
    assert_turns(
        shape,
        lambda shape: nats + log(proof.duel_chances(shape).beta),
        lambda shape: run_with(shape, table, table).conclude() == Verdict("no_solution"),
    )


def places_of(shape, table):
    verdict = run_with(shape, table, table).conclude()
    return verdict and verdict.places


@pytest.mark.parametrize("shape", duels("ranking"), ids=str)
def test_an_option_stands_alone_once_it_passes_all_below_it(shape):
    table, nats = ladder() | {(0, 3): CLOSE}, evidence(shape, CLOSE, 0.5 - shape.epsilon)
    assert_turns(
        shape,
        lambda shape: nats + log(0.95 * shape.delta / proof.ranking_events(shape)[0]),
        lambda shape: places_of(shape, table) == ((0,), (1,), (2,), (3,))[: shape.top],
    )


@pytest.mark.parametrize("weakest", ["a win in the cycle", "a lead over an outsider"])
@pytest.mark.parametrize("shape", [s for s in duels("ranking") if s.top], ids=str)
def test_a_shared_place_needs_the_stricter_threshold_throughout(shape, weakest):
    is_in_cycle = weakest == "a win in the cycle"
    table = ladder() | {(0, 2): lost(CLEAR), (1, 2) if is_in_cycle else (1, 3): CLOSE}
    nats = evidence(shape, CLOSE, 0.5 if is_in_cycle else 0.5 - shape.epsilon)

    def is_shared(shape):
        run, shared = run_with(shape, table, table), Verdict("identified", None, ((0, 1, 2),))
        assert run.goal.supports(shared) == (run.conclude() == shared)
        return run.verdict == shared

    assert_turns(shape, lambda shape: nats + log(0.05 * shape.delta / (4 * 3)), is_shared)


@pytest.mark.parametrize("change", [Change(), Change(rows=2, retires=True, restores=True)], ids=str)
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_the_leaderboard_counts_a_win_by_a_union_over_every_ordered_pair(change, epsilon):
    shape, table = Shape(change=change, epsilon=epsilon), {(0, 1): CLOSE}
    nats, options = evidence(shape, CLOSE), shape.ever[0]
    assert_turns(
        shape,
        lambda shape: nats + log(shape.delta / (options * (options - 1))),
        lambda shape: certified_wins(run_with(shape, table, table))[1][0] == 1,
    )


def test_the_leaderboard_counts_retired_options_in_its_union():
    shape, table = Shape(first=(4, 4), change=Change(retires=True)), {(1, 2): CLOSE}
    nats = evidence(shape, CLOSE)
    assert_turns(
        shape,
        lambda shape: nats + log(shape.delta / (4 * 3)),
        lambda shape: certified_wins(run_with(shape, table, table))[1][0] == 1,
    )


@pytest.mark.parametrize("claim", ["long-run", "new-items"])
def test_each_end_of_an_interval_misses_with_at_most_half_of_delta(claim):
    """With ε, two options pass at δ, which would be too loose for an interval."""
    run = run_with(Shape(first=(2, 2), epsilon=0.05, claim=claim), {(0, 1): CLOSE}, [(0, 1)])
    _, [low], [high] = run.judge.estimate_at([(0, 1)], run.tallies.block_at([(0, 1)]))
    ends = [lower_bound(run.problem, (side, HELD), 0.025) for side in (CLOSE, lost(CLOSE))]
    assert [low, 1 - high] == pytest.approx(ends, abs=1e-4)


@pytest.mark.parametrize("panel", [None, PANEL])
def test_a_verdict_on_these_items_carries_over_by_the_thresholds_for_new_ones(panel):
    shape, table = Shape(first=(4, 4), claim="new-items", panel=panel), ladder() | {(0, 1): CLOSE}
    nats = evidence(shape, CLOSE)

    def carries_over(shape):
        run = run_with(replace(shape, claim="these-items"), table, table)
        return run.design.carries_over(Verdict("identified", (0, 0)))

    assert_turns(shape, lambda shape: nats + log(shape.delta / 4), carries_over)
