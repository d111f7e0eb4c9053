from dataclasses import replace

import nashpy
import numpy as np
import pytest

import psne
from psne.errors import InvalidInputError
from psne.goals.equilibrium.bounds import Side
from psne.goals.equilibrium.goal import Equilibrium
from psne.judge.evidence import Evidence
from psne.matrix.problem import Problem, Scale
from psne.matrix.tallies import Tallies, Tally
from psne.simulation.instance import Instance
from psne.simulation.trial import play
from psne.status import status_of
from tests.psne.goals.test_ranking import duel, ladder
from tests.support.ledgers import Driver, MessyRaters
from tests.support.obvious_judge import lower_bound

MEANS = np.array([[0.8, 0.2, 0.9], [0.3, 0.6, 0.8], [0.1, 0.1, 0.7]])
GAME = Instance("game", "game", MEANS, list("abc"), list("xyz"))
CYCLE = duel(4, ladder(4, 0.3) | {(0, 1): 0.1, (0, 2): -0.3})


def finish(experiment, instance, rng, max_samples=2000):
    while queries := experiment.ask(8, max_samples=max_samples):
        for query in queries:
            query.answer(**instance.outcome((query.i, query.j), query.samples, rng))
    return experiment.status()


def weights(mix, labels):
    return np.array([mix.get(label, 0) for label in labels])


@pytest.mark.parametrize("sigma", [None, 0.5])
def test_a_games_mix_is_near_the_one_that_nashpy_finds(sigma):
    instance = replace(GAME, sigma=sigma)
    experiment = psne.Experiment.game(**instance.layout(), goal="equilibrium", epsilon=0.05, seed=0)
    status = finish(experiment, instance, np.random.default_rng(0))
    [(rows, columns)] = nashpy.Game(MEANS).support_enumeration()
    x, y = weights(status.mix.rows, "abc"), weights(status.mix.columns, "xyz")
    assert (status.state, status.answer) == ("identified", None)
    assert (set(status.mix.rows), set(status.mix.columns)) == ({"a", "b"}, {"x", "y"})
    assert [*x, *y] == pytest.approx([*rows, *columns], abs=0.08)
    assert (x.sum(), y.sum()) == pytest.approx((1, 1))
    assert status.value.low <= (x @ MEANS).min() <= rows @ MEANS @ columns <= status.value.high
    assert (MEANS @ y).max() <= status.value.high <= status.value.low + 0.05
    assert status.safest.label == "b"


def test_lower_is_better_and_the_value_is_in_the_outcomes_units():
    experiment = psne.Experiment.game(
        rows=["a", "b"],
        columns=["x", "y"],
        outcome={"low": 0, "high": 100},
        better="lower",
        goal="equilibrium",
        epsilon=5,
    )
    for query in experiment.queries(max_samples=100):
        value, count = [[30, 20], [80, 70]][query.i][query.j], query.samples
        query.answer(count=count, sum=count * value, sum_of_squares=count * value**2)
    status = experiment.status()
    assert (str(status.answer), status.mix.rows) == ("row a, column x", {"a": 1.0})
    assert 25 <= status.value.low < 30 < status.value.high <= 35


def test_no_solution_shows_a_guess_that_can_then_be_certified():
    experiment, rng = psne.Experiment.duel(options=list("abcd"), seed=0), np.random.default_rng(0)
    ended = finish(experiment, CYCLE, rng)
    assert (ended.state, set(ended.mix.options)) == ("no_solution", set("abc"))
    assert ended.safest.label == "b"
    assert experiment.set_goal("equilibrium", epsilon=0.02).samples == ended.samples
    status = finish(experiment, CYCLE, rng)
    [(exact, _)] = nashpy.Game(CYCLE.means).support_enumeration()
    mix = weights(status.mix.options, "abcd")
    assert (mix @ CYCLE.means).min() >= 0.48
    assert mix == pytest.approx(exact, abs=0.08)
    assert status.message.startswith("No reply beats this mix by more than 0.02")


def test_a_games_batches_count_towards_its_mix():
    driver, rng = Driver("game", **GAME.layout()), np.random.default_rng(0)
    for goal in "winner", "equilibrium":
        driver.set_goal(goal=goal, epsilon=0.1 * (goal != "winner"))
        while queries := driver.ask(9, max_samples=100):
            for query in queries:
                driver.tell(query, **GAME.outcome((query.i, query.j), query.samples, rng))
        driver.restart()
        assert set(status_of(driver.ledger).mix.rows) == {"a", "b"}
    assert driver.ledger.state == "identified"


@pytest.mark.parametrize("algorithm", ["auto", "uniform"])
def test_a_pure_answer_is_given_where_one_will_do(algorithm):
    tuning = {"goal": "equilibrium", "epsilon": 0.05, "algorithm": algorithm}
    assert play(duel(5, ladder(5)), 0, **tuning).answer == "a mix of a"


def test_late_and_lost_answers_and_restarts_reach_the_mix():
    driver = Driver("game", **GAME.layout(), goal="equilibrium", epsilon=0.1)
    for step, _ in enumerate(MessyRaters(driver, GAME, [1, 500]).steps()):
        if step % 40 == 0:
            before = status_of(driver.ledger)
            driver.restart()
            assert status_of(driver.ledger) == before
    assert not GAME.contradicts(driver.ledger.verdict, 0.1)


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_a_bound_is_just_under_the_least_that_a_search_finds(seed, bounded):
    rng = np.random.default_rng(seed)
    problem = Equilibrium.posed(Problem("game", 2, 1, Scale(bounded), epsilon=0.05))
    tallies, share = Tallies(problem), rng.uniform(0.1, 0.9)
    for row, samples in enumerate(rng.integers(500, 5000, 2).tolist()):
        wins = rng.binomial(samples, rng.uniform(0.2, 0.8))
        tallies.add((row, 0), Tally(samples, wins, wins))
    side, levels = Side.both(tallies)[0], np.linspace(-0.5 * (not bounded), 1, 1501)
    first, second = Evidence.above(problem, tallies.block(np.array([1, 2]))).log(levels[:, None]).T
    is_possible = first[:, None] + second < side.threshold(2)
    least = (share * levels[:, None] + (1 - share) * levels)[is_possible].min()
    assert least - 0.004 < side.least(np.array([share, 1 - share])) <= least


def test_the_shares_of_delta_add_up():
    side = Side.both(Tallies(Problem("game", 4, 3)))[0]
    ways = {1: 4, 2: 6, 3: 4, 4: 1}
    assert 7 * sum(n * np.exp(-side.threshold(k)) for k, n in ways.items()) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"epsilon": 0}, "set it above 0"),
        ({"kind": "arms"}, "is the best arm"),
        ({"claim": "new-items"}, "not proved"),
        ({"panel": ["ann", "bo"]}, "not proved"),
        ({"kind": "game", **GAME.layout(), "periods": True}, "not proved"),
        ({"options": list(map(str, range(101)))}, "at most 100"),
    ],
)
def test_what_is_not_proved_is_refused(fields, reason):
    with pytest.raises(InvalidInputError, match=reason):
        Driver(**{"goal": "equilibrium", "epsilon": 0.05} | fields)


def test_a_small_epsilon_gets_finer_weights():
    game = Instance("game", "game", np.array([[1, 0], [0, 0.5]]), ["a", "b"], ["x", "y"])
    trial = play(game, 0, goal="equilibrium", epsilon=2e-4, max_samples=10**9, budget=10**10)
    assert (trial.state, trial.is_false) == ("identified", False)


def run_on(instance, samples):
    """Every cell has this many samples, with exactly its mean."""
    fields = {"goal": "equilibrium", "epsilon": 0.1, **instance.layout()}
    run = Driver(instance.kind, **fields).ledger.run
    for (i, j), mean in np.ndenumerate(instance.means):
        if i < j or instance.kind != "duel":
            run.all_tallies.add((i, j), Tally(samples, samples * mean, samples * mean))
    return run


@pytest.mark.parametrize(
    ("instance", "cell"),
    [(GAME, (1, 2)), (GAME, (2, 1)), (replace(GAME, sigma=0.5), (0, 0)), (CYCLE, (0, 3))],
    ids=["against the rows' mix", "against the columns' mix", "sigma", "duel"],
)
def test_a_mix_waits_for_outstanding_answers_that_could_undo_it(instance, cell):
    run = run_on(instance, 20_000)
    assert run.goal.verdict().mix
    run.all_tallies.hold(cell, 10**6)
    assert (run.goal.provisional().state, run.goal.verdict()) == ("identified", None)
    run.all_tallies.hold(cell, -(10**6))
    assert run.goal.verdict().mix


@pytest.mark.parametrize("instance", [GAME, CYCLE], ids=["game", "duel"])
@pytest.mark.parametrize("is_awaited", [False, True])
def test_a_mix_is_certified_only_once_its_bounds_are_within_epsilon(instance, is_awaited):
    """Either the samples grow, or the outstanding ones dwindle, until there is a verdict."""
    for step in range(70):
        run = run_on(instance, 5000 if is_awaited else round(20 * 1.08**step))
        for cell in [(0, 1), (1, 2)] if is_awaited else ():
            run.all_tallies.hold(cell, round(4000 / 1.08**step))
        if verdict := run.goal.verdict():
            break
    assert step > 0
    high = 0.5 if instance.kind == "duel" else verdict.mix.high
    assert 0.09 < high - verdict.mix.low <= 0.1


@pytest.mark.parametrize("instance", [GAME, CYCLE], ids=["game", "duel"])
def test_each_end_of_a_pure_mixs_value_is_a_cells_bound_at_its_share_of_delta(instance):
    run = run_on(instance, 400)
    lines = 4 if instance.kind == "duel" else 6
    for side, means in zip(
        Side.both(run.tallies), [instance.means, 1 - instance.means.T], strict=False
    ):
        size = len(means)
        chance = 0.05 / lines / 4 / sum(1 / (s + 1) ** 2 for s in range(1, size + 1)) / size
        wins = round(400 * means[0].min())
        exact = lower_bound(run.problem, ([1] * wins + [0] * (400 - wins), 0), chance)
        assert exact - 0.002 < side.least(np.eye(size)[0]) <= exact


def test_a_duels_own_entry_counts_as_exactly_a_half():
    [side] = Side.both(run_on(duel(2, {(0, 1): 0.3}), 400).tallies)
    assert 0.499 < side.least(np.array([1.0, 0.0])) <= 0.5


def test_a_duels_own_entry_adds_no_evidence_to_the_rest_of_its_column():
    run = run_on(duel(2, {(0, 1): 0.3}), 400)
    [side] = Side.both(run.tallies)
    loser = lower_bound(run.problem, ([1] * 80 + [0] * 320, 0), np.exp(-side.threshold(2)))
    exact = (0.5 + loser) / 2
    assert exact - 0.001 < side.least(np.array([0.5, 0.5])) <= exact


def test_with_no_range_the_value_may_be_bounded_below_zero():
    mix = run_on(replace(GAME, means=MEANS - 3, sigma=1.0), 50_000).goal.verdict().mix
    assert mix.low < 7 / 15 - 3 < mix.high
