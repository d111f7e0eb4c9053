"""For every accepted shape, the thresholds of a real run add up to δ, as the proof says."""

from dataclasses import replace
from math import exp

import pytest

from psne.designs import Design, design_for
from psne.goals.equilibrium.bounds import Side
from psne.judge.bets import bets_for, bets_on_differences
from psne.matrix.tallies import Tally
from psne.models.settings import Settings
from psne.samplers import SAMPLERS
from tests.psne.designs import proof
from tests.psne.designs.shapes import CHOICES, SHAPES, Change, Shape

ROUNDING = 1 + 1e-9


def close_to(expected):
    """Chances can be far below the absolute tolerance that pytest has by default."""
    return pytest.approx(expected, rel=1e-9, abs=0)


def chances_of(judge):
    passing, refuting = judge.thresholds
    return proof.Chances([exp(-nats) for nats in passing], exp(-refuting))


def check_duel(shape, run):
    [alpha], beta = chances_of(run.judge)
    bets = bets_for(run.problem)
    without_a_winner, with_one = proof.duel_sums(shape, alpha, beta, bets)
    assert max(without_a_winner, with_one) <= shape.delta * ROUNDING
    assert run.judge.pools_rivals == proof.pools_rivals(shape)
    if not proof.counts_lucky_pairs(shape):
        stated = proof.duel_chances(shape)
        assert [alpha, beta] == close_to([*stated.alphas, stated.beta])
        return
    allowed = (0.9 if shape.has_changed else 1) * shape.delta
    assert without_a_winner <= allowed < proof.duel_sums(shape, 1.01 * alpha, beta, bets)[0]
    if shape.has_changed:
        assert beta == close_to(0.1 * shape.delta / (1 + shape.change.rows))
    else:
        assert beta == close_to(shape.delta - proof.duel_sums(shape, alpha, 0, bets)[1])


def check_ranking(shape, run):
    alone, shared = (exp(-nats) for nats in run.goal._needed)
    links, ordered_pairs = proof.ranking_events(shape)
    spent = [links * alone, ordered_pairs * shared]
    assert spent == close_to([0.95 * shape.delta, 0.05 * shape.delta])


def check_equilibrium(shape, run):
    spent, players = 0, proof.mix_chances(shape)
    for side, (faced, sets, stated) in zip(Side.both(run.judge.tallies), players, strict=True):
        chances = {size: exp(-side.threshold(size)) for size in sets}
        assert chances == close_to(stated)
        spent += faced * sum(sets[size] * chances[size] for size in sets)
    assert spent == close_to(shape.delta)


def check_winner(shape, run):
    assert run.goal.threshold == run.judge.thresholds.passing[0]


GOAL_CHECKS = {"winner": check_winner, "ranking": check_ranking, "equilibrium": check_equilibrium}


def add_loose_sample(run):
    run.record((run.lineup.permanent((0, 0))), (), 0, Tally(1, 1, 1))


def add_batch(run):
    run.design.add_period({run.lineup.permanent((0, 0)): Tally(1, 1, 1)})


def see_drift(run):
    run.design.records.drift.has_drifted = True
    run.design.resume(run.sampler.snapshot())


def check_game(shape, run, first, second):
    """Follows one run through both kinds of sample and then drift, and adds up all it spent."""
    came_first = first is add_batch
    first(run)
    alphas, first_beta = chances_of(run.judge)
    second(run)
    batch_beta = chances_of(run.judge).beta
    loose_alphas, loose_beta = chances_of(run.judge._judge_of_loose())
    # The first kind of sample keeps its thresholds when the second kind arrives.
    assert chances_of(run.judge).alphas == loose_alphas == alphas
    assert first_beta == (batch_beta if came_first else loose_beta)
    see_drift(run)
    afresh = chances_of(run.judge)
    assert (afresh.beta, run.judge._judge_of_loose()) == (batch_beta, None)

    assert alphas == close_to(proof.game_alphas(shape, batches_came_first=came_first))
    assert afresh.alphas == close_to(proof.game_alphas(shape, has_drifted=True))
    identified = proof.identified_sum(shape, alphas) + proof.identified_sum(shape, afresh.alphas)
    loose_events, batch_events = proof.refuting_events(shape)
    refuted = loose_events * loose_beta + batch_events * batch_beta
    if proof.is_a_line(shape):
        # A line always has a solution. The guarantee lets the status rule it out with 2δ.
        assert identified <= shape.delta * ROUNDING
        assert shape.delta <= refuted * ROUNDING <= 2 * shape.delta
    else:
        stated = proof.game_betas(shape, batches_came_first=came_first)
        assert [loose_beta, batch_beta] == close_to(stated)
        assert identified + refuted <= shape.delta * ROUNDING


def check_pooled_game(shape, run):
    """Where batches cannot be compared, all samples are loose, whatever happens."""
    for event in add_loose_sample, add_batch, see_drift:
        event(run)
        alphas, beta = chances_of(run.judge)
        assert alphas == close_to(proof.game_alphas(shape))
        share = 1 if proof.is_a_line(shape) else 0.9 * 0.2
        assert proof.refuting_events(shape)[0] * beta == close_to(share * shape.delta)
        assert proof.identified_sum(shape, alphas) <= proof.for_identified(shape)


@pytest.mark.parametrize("family", SHAPES, ids=str)
def test_chances_add_up_to_delta(family):
    for shape in family.variants():
        print(repr(shape))
        run = shape.driver().ledger.run
        assert run.judged
        GOAL_CHECKS[shape.goal](shape, run)
        if shape.kind == "duel":
            check_duel(shape, run)
        elif shape.goal != "winner" or shape.is_too_large:
            check_pooled_game(shape, run)
        else:
            check_game(shape, run, add_batch, add_loose_sample)
            if not shape.periods:
                check_game(shape, shape.driver().ledger.run, add_loose_sample, add_batch)


def test_every_setting_is_varied_or_known_to_leave_the_thresholds_alone():
    """A new setting belongs in `CHOICES`, with its sum in proof.py, or else in this list."""
    varied_apart = {"options", "rows", "columns", "delta", "algorithm"}
    harmless = {"name", "budget", "seed", "lease_seconds", "better", "control"}
    # These decide what the periods hold, or the split, and the judge then takes any periods.
    harmless |= {"cumulative", "matures_after", "split"}
    assert set(Settings.model_fields) == {*CHOICES, *varied_apart, *harmless}


def test_every_choice_and_every_design_is_reached():
    def descendants(design):
        return {each for child in design.__subclasses__() for each in {child, *descendants(child)}}

    for name, values in CHOICES.items():
        assert all(any(getattr(shape, name) == value for shape in SHAPES) for value in values)
    reached = {design_for(shape.driver().ledger.settings.problem) for shape in SHAPES}
    assert reached == descendants(Design)


def test_the_accepted_shapes_are_those_that_the_proof_covers():
    for shape in SHAPES:
        is_labelling = shape.claim != "long-run" or shape.panel
        assert shape.claim in ("long-run", "these-items", "new-items")
        if shape.kind == "duel":
            assert (shape.periods, shape.min_periods, shape.outcome) == (False, 1, None)
        else:
            assert not is_labelling
            assert shape.goal != "ranking"
        if shape.goal == "equilibrium":
            assert (bool(is_labelling), shape.periods, shape.epsilon > 0) == (False, False, True)


@pytest.mark.parametrize("algorithm", sorted(set(SAMPLERS) - {"findpsne"}))
@pytest.mark.parametrize("kind", ["duel", "game"])
def test_every_algorithm_but_the_papers_own_answers_to_the_same_judge(algorithm, kind):
    run = Shape(kind).driver(algorithm=algorithm, budget=10**6).ledger.run
    assert run.judged
    assert run.judge.thresholds == Shape(kind).driver().ledger.run.judge.thresholds


@pytest.mark.parametrize("shape", [s for s in SHAPES if s.kind == "duel" and not s.top], ids=str)
def test_a_changed_question_is_judged_as_if_it_had_been_the_first(shape):
    shape = replace(shape, change=Change(rows=1))
    driver = replace(shape, goal="winner", claim="long-run", epsilon=0.01).driver()
    driver.set_goal(goal=shape.goal, claim=shape.claim, epsilon=shape.epsilon)
    driver.restart()
    check_duel(shape, driver.ledger.run)
    GOAL_CHECKS[shape.goal](shape, driver.ledger.run)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_bets_start_with_a_wealth_of_one_and_ignore_changes_of_options(shape):
    first, grown = (replace(shape, change=Change(rows)).driver().ledger.run for rows in (0, 9))
    assert bets_for(first.problem).log_weights == pytest.approx(bets_for(grown.problem).log_weights)
    for bets in bets_for(first.problem), bets_on_differences(first.problem.scale):
        assert sum(map(exp, bets.log_weights)) == close_to(1)
        assert bets.stakes.min() == 0


@pytest.mark.parametrize("ask", [(9, 100), (1, 1)], ids=["batch first", "loose first"])
def test_real_asks_and_a_real_jump_in_the_level_move_the_thresholds(ask):
    shape, (count, size) = Shape("arms", first=(9, 1)), ask
    driver = shape.driver()

    def alphas():
        live = chances_of(driver.ledger.run.judge).alphas
        driver.restart()
        assert chances_of(driver.ledger.run.judge).alphas == live
        return live

    for query in driver.ask(count, max_samples=size):
        driver.tell(query, count=query.samples, sum=0)
    driver.take_in([((i, 0), {"count": 1000, "sum": 100}) for i in range(9)])
    queries = driver.ask(9, max_samples=1000)
    assert alphas() == close_to(proof.game_alphas(shape, batches_came_first=count > 1))
    for query in queries:
        driver.tell(query, count=query.samples, sum=0.9 * query.samples)
    assert alphas() == close_to(proof.game_alphas(shape, has_drifted=True))


@pytest.mark.parametrize("delta", [1e-100, 0.99])
@pytest.mark.parametrize("options", [2, 3])
def test_the_search_for_a_duels_alpha_stays_within_the_most_extreme_deltas(options, delta):
    """At the smallest δ no path crosses within the votes that are followed, so p is α itself."""
    shape = Shape(first=(options, options), delta=delta)
    run = shape.driver().ledger.run
    [alpha], beta = chances_of(run.judge)
    assert (
        delta / 2
        < max(proof.duel_sums(shape, alpha, beta, bets_for(run.problem)))
        <= delta * ROUNDING
    )
