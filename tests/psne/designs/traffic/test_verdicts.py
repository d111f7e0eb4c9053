"""With batches, a verdict needs exactly the evidence of part 5 of docs/theory/proof.md."""

from dataclasses import replace
from itertools import combinations
from math import log

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from psne.designs.traffic import shares
from psne.designs.traffic.batches import LOOSE
from psne.judge.bets import bets_on_differences
from psne.matrix.problem import Verdict
from psne.matrix.tallies import Tally
from psne.status import status_of
from tests.psne.designs import proof
from tests.psne.designs.shapes import Change, Shape
from tests.psne.designs.turning import assert_turns
from tests.support.obvious_judge import log_e_above, log_e_below, lower_bound

SIGMA = {"sigma": 1.0}
TWO_ARMS = Shape("arms", first=(2, 1))
FIRST_WINS = Verdict("identified", (0, 0))
every_scale = pytest.mark.parametrize("outcome", [None, SIGMA], ids=["range", "sigma"])
every_epsilon = pytest.mark.parametrize("epsilon", [0, 0.05])


def values(count, mean):
    """They have this mean and lie inside the range, so that every term of a cost matters."""
    return mean + min(mean, 1 - mean) * np.linspace(-0.9, 0.9, count) * (count > 1)


def clicks(count, mean):
    return 1.0 * (np.arange(count) < round(count * mean))


def tally_of(x):
    return Tally(len(x), float(x.sum()), float(x @ x))


def cost(x, theta, guess, is_bounded):
    """The three terms of the proof's table, or the one for sub-Gaussian noise."""
    n, mean, variance = len(x), x.mean(), x.var()
    if not is_bounded:
        return n * theta**2 / 2
    h, rest = x @ x / x.sum(), 1 - theta * mean
    return (
        (-n * np.log(rest) - x.sum() / h * np.log(1 + theta * h / rest))
        + theta**2 * (variance + (mean - guess) ** 2) / (2 * (1 - theta * guess))
        + theta**2 * variance * (1 + (1 + log(n)) / (2 * (1 - theta))) / rest
    )


def switchback_factor(x, y, stakes, level, is_bounded):
    def variance(x):
        if not is_bounded:
            return 1 / len(x), 1 / len(x)
        return (x.var() / (len(x) - 1), 0.25 / (len(x) - 1)) if len(x) > 1 else (0.25, 0.25)

    estimate, largest = np.add(variance(x), variance(y))
    slope = np.minimum(stakes * min(len(x), len(y)), np.sqrt(3 * 0.2 / largest))
    u = np.clip(2 * slope * (x.mean() - y.mean() - level) / 3, -1, 1)
    return 1 + 0.75 * u * (2 - abs(u)) - slope**2 * estimate / 3


def log_b(shape, batches, high, low, level, form="whole"):
    """The proof's B(d), for the lead of the cell `high` over the cell `low`."""
    scale = shape.driver().ledger.run.problem.scale
    bets, guesses = bets_on_differences(scale), {high: 0.5, low: 0.5}
    wealth = bets.log_weights.copy()
    for batch in batches:
        x, y = batch[high], batch[low]
        stakes = bets.stakes * min(len(x), len(y))
        if form == "switchback":
            wealth += np.log(switchback_factor(x, y, bets.stakes, level, scale.bounded))
        else:
            wealth += stakes * (x.mean() - y.mean() - level)
            wealth -= cost(x, stakes / len(x), guesses[high], scale.bounded)
            wealth -= cost(1 - y, stakes / len(y), 1 - guesses[low], scale.bounded)
        guesses = {high: x.mean(), low: y.mean()}
    return logsumexp(wealth)


class Feed:
    """Gives a real run its batches and loose samples by hand, so that no sampler has a say."""

    def __init__(self, shape, **fields):
        self.ledger = shape.driver(**fields).ledger
        self.run = self.ledger.run
        self.records = self.run.design.records

    def hold(self, batch, form="whole"):
        number = self.records.batches.start(form, self.run.all_tallies)
        for cell, x in batch.items():
            self.records.batches.hold(number, cell, len(x))
            self.run.all_tallies.hold(cell, len(x))
        return number

    def answer(self, number, batch, *, is_late=False):
        for cell, x in batch.items():
            self.run.record(cell, (number,), 0 if is_late else len(x), tally_of(x))
        return self

    def expire(self, number, batch):
        for cell, x in batch.items():
            self.run.expire(cell, (number,), len(x))

    def add(self, batches, form="whole"):
        for batch in batches:
            self.answer(self.hold(batch, form), batch)
        if form != "whole":
            self.hold({})
        return self

    def add_loose(self, table, held=0):
        for cell, x in table.items():
            self.run.record(cell, (), 0, tally_of(x))
            self.records.batches.hold(LOOSE, cell, held)
            self.run.all_tallies.hold(cell, held)
        return self

    @property
    def judge(self):
        self.run.design.resume(self.run.sampler.snapshot())
        return self.run.judge

    def verdict(self):
        return self.judge.verdict()


def days(leads, size=1):
    """Three batches, between which the level and the counts change. `leads` are by cell."""
    return [
        {
            cell: values(size * (count + 25 * ((k + day) % 3)), level + lead)
            for k, (cell, lead) in enumerate(leads.items())
        }
        for day, (level, count) in enumerate([(0.3, 60), (0.55, 90), (0.4, 40)])
    ]


def grid(matrix):
    return dict(np.ndenumerate(np.array(matrix)))


CLOSE_ARMS = grid([[0.2], [0.0]])


@every_scale
@every_epsilon
@pytest.mark.parametrize(
    ("kind", "leads", "high", "low"),
    [
        ("arms", [[0.2], [-0.2], [0.0]], (0, 0), (2, 0)),
        ("game", [[0.05, 0.4], [-0.1, 0.0]], (0, 0), (1, 0)),
        ("game", [[0.15, 0.3], [-0.2, 0.0]], (0, 1), (0, 0)),
    ],
    ids=["arms", "in its column", "in its row"],
)
def test_a_winner_must_pass_its_closest_rival(kind, leads, high, low, epsilon, outcome):
    shape = Shape(kind, first=np.shape(leads), epsilon=epsilon, outcome=outcome, periods=True)
    batches = days(grid(leads), size=12 if outcome else 2)
    nats = log_b(shape, batches, high, low, -epsilon)
    assert_turns(
        shape,
        lambda shape: nats + log(proof.game_alphas(shape, batches_came_first=True)[0]),
        lambda shape: Feed(shape).add(batches).verdict() == FIRST_WINS,
    )


@every_epsilon
@pytest.mark.parametrize("change", [Change(), Change(retires=True, restores=True)], ids=str)
def test_no_solution_needs_every_cell_refuted(change, epsilon):
    shape = Shape("game", first=(2, 2), epsilon=epsilon, change=change)
    batches = days(grid([[0.3, -0.2], [0.1, 0.4]]), size=2)
    # Each cell has one rival that refutes it. The closest such pair is in the first column.
    nats = log_b(shape, batches, (0, 0), (1, 0), 0)
    assert_turns(
        shape,
        lambda shape: nats + log(proof.game_betas(shape, batches_came_first=True)[1]),
        lambda shape: Feed(shape).add(batches).verdict() == Verdict("no_solution"),
    )


@every_scale
@every_epsilon
@pytest.mark.parametrize("counts", [(1, 1), (1, 30), (40, 25)])
def test_switchbacks_earn_their_own_factor(counts, epsilon, outcome):
    shape = replace(TWO_ARMS, epsilon=epsilon, outcome=outcome)
    means = [(0.9, 0.1), (0.7, 0.3), (0.9, 0.2), (0.1, 0.9)] * (8 if min(counts) > 1 else 30)
    batches = [{(i, 0): values(counts[i], each[i]) for i in (0, 1)} for each in means]
    nats = log_b(shape, batches, (0, 0), (1, 0), -epsilon, "switchback")
    judge = Feed(shape).add(batches, "switchback").judge
    assert judge.rivals((0, 0)).evidence == pytest.approx([nats], abs=1e-6)


def test_a_fair_coin_orders_each_switchback_whatever_the_shares(monkeypatch):
    monkeypatch.setattr(shares, "wanted_shares", lambda *_: np.array([0.9, 0.1]))
    run = Feed(TWO_ARMS).add([dict.fromkeys(CLOSE_ARMS, values(2, 0.5))]).run
    arms = np.array([run.propose(1, 2)[0].cell[0] for _ in range(200)]).reshape(-1, 2)
    assert (arms.sum(axis=1) == 1).all()
    assert 35 < arms[:, 0].sum() < 65


def least_loose_evidence(problem, centre, rivals, held):
    def evidence(m):
        theirs = sum(log_e_below(problem, (x, held), m + problem.epsilon) for x in rivals)
        return log_e_above(problem, (centre, held), m) + theirs

    return minimize_scalar(evidence, bounds=(0, 1 - problem.epsilon)).fun


@pytest.mark.parametrize(
    ("arms", "epsilon", "loose_lead", "is_loose_first"),
    [(2, 0, 0.2, True), (3, 0.05, 0.2, False), (5, 0, 0.3, True), (5, 0, 0.0, True)],
    ids=["one tier", "batches first", "the first tier binds", "a pooled tier binds"],
)
def test_loose_samples_multiply_the_mean_of_the_batches(arms, epsilon, loose_lead, is_loose_first):
    shape, held = Shape("arms", first=(arms, 1), epsilon=epsilon), 2
    rivals = [(i, 0) for i in range(1, arms)]
    loose = {(0, 0): clicks(200, 0.4 + loose_lead)} | dict.fromkeys(rivals, clicks(200, 0.4))
    batches = [
        {(0, 0): values(150, level + 0.17)} | {c: values(150, level - c[0] / 900) for c in rivals}
        for level in (0.3, 0.5)
    ]
    problem = shape.driver().ledger.run.problem
    each = [log_b(shape, batches, (0, 0), rival, -epsilon) for rival in rivals]
    by_tier = [
        least_loose_evidence(problem, loose[0, 0], [loose[1, 0]] * r, held)
        + min(logsumexp(some) - log(r) for some in combinations(each, r))
        for r in range(1, min(arms, 4))
    ]

    def margin(shape):
        alphas = proof.game_alphas(shape, batches_came_first=not is_loose_first)
        return min(nats + log(alpha) for nats, alpha in zip(by_tier, alphas, strict=False))

    def is_certified(shape):
        feed = Feed(shape)
        if is_loose_first:
            return feed.add_loose(loose, held).add(batches).verdict() == FIRST_WINS
        return feed.add(batches).add_loose(loose, held).verdict() == FIRST_WINS

    assert_turns(shape, margin, is_certified)


@pytest.mark.parametrize("is_loose_first", [True, False])
def test_loose_samples_refute_a_game_with_their_own_share(is_loose_first):
    shape, held = Shape("game", first=(2, 2)), 5
    high, low = clicks(300, 0.65), clicks(300, 0.35)
    loose = {(0, 0): high, (0, 1): low, (1, 0): low, (1, 1): high}
    batches = [dict.fromkeys(loose, values(2, 0.5))]
    nats = log_e_above(shape.driver().ledger.run.problem, (high, held), 0.5)

    def is_refuted(shape):
        feed = Feed(shape)
        if is_loose_first:
            return feed.add_loose(loose, held).add(batches).verdict() == Verdict("no_solution")
        return feed.add(batches).add_loose(loose, held).verdict() == Verdict("no_solution")

    def margin(shape):
        return nats + log(proof.game_betas(shape, batches_came_first=not is_loose_first)[0])

    assert_turns(shape, margin, is_refuted)


def test_after_drift_only_batches_count_and_at_a_twentieth():
    batches, loose = days(CLOSE_ARMS), {(0, 0): clicks(500, 0.9), (1, 0): clicks(500, 0.1)}
    nats = log_b(TWO_ARMS, batches, (0, 0), (1, 0), 0)

    def is_certified(shape):
        feed = Feed(shape).add_loose(loose).add(batches)
        feed.records.drift.has_drifted = True
        return feed.verdict() == FIRST_WINS

    assert_turns(TWO_ARMS, lambda shape: nats + log(0.05 * shape.delta / 2), is_certified)


def assert_counts(feed, batches, form="whole"):
    """The evidence that a verdict may rest on is that of these batches, in this order."""
    expected = log_b(TWO_ARMS, batches, (0, 0), (1, 0), 0, form)
    assert feed.judge.rivals((0, 0)).evidence == pytest.approx([expected], abs=1e-6)


def test_a_batch_counts_only_once_it_and_all_before_it_are_closed():
    first, second, third = days(CLOSE_ARMS)
    feed = Feed(TWO_ARMS).add([first])
    number = feed.hold(second)
    feed.answer(number, {(0, 0): second[0, 0]}).add([third])
    assert_counts(feed, [first])
    assert_counts(feed.answer(number, {(1, 0): second[1, 0]}), [first, second, third])


@pytest.mark.parametrize(
    ("leads", "verdict"),
    [([[0.2, 0.4], [-0.2, 0]], FIRST_WINS), ([[0.3, 0], [0, 0.3]], Verdict("no_solution"))],
)
def test_no_verdict_rests_on_batches_after_an_open_one(leads, verdict):
    feed, (first, *later) = Feed(Shape("game", first=(2, 2))), days(grid(leads), size=5)
    number = feed.hold(first)
    assert (feed.add(later).judge.provisional(), feed.verdict()) == (verdict, None)
    assert not np.any(feed.judge.ruled_out(guarded=True))
    assert feed.answer(number, first).verdict() == verdict


def test_a_block_counts_only_once_no_query_can_join_it():
    first, *_ = days(CLOSE_ARMS)
    feed = Feed(TWO_ARMS)
    feed.answer(feed.hold(first, "block"), first)
    assert_counts(feed, [])
    feed.hold({})
    assert_counts(feed, [first])


@pytest.mark.parametrize("form", ["whole", "switchback"])
def test_late_answers_form_a_batch_of_their_own_for_each_batch_that_they_missed(form):
    first, second, third = days(CLOSE_ARMS)
    feed, numbers = Feed(TWO_ARMS), []
    for batch in first, second:
        numbers.append(feed.hold(batch, form))
        feed.expire(numbers[-1], batch)
    assert_counts(feed.add([third], form), [third], form)
    for cell in CLOSE_ARMS:
        assert_counts(feed, [third], form)
        for number, batch in zip(numbers, (first, second), strict=True):
            feed.answer(number, {cell: batch[cell]}, is_late=True)
    assert_counts(feed, [third, first, second], form)


def test_a_late_answer_joins_its_batch_while_that_is_open():
    first, *_ = days(CLOSE_ARMS)
    feed, late = Feed(TWO_ARMS), {(0, 0): first[0, 0]}
    number = feed.hold(first)
    feed.expire(number, late)
    feed.answer(number, late, is_late=True).answer(number, {(1, 0): first[1, 0]})
    assert_counts(feed, [first])


@pytest.mark.parametrize("were_asked", [False, True])
@pytest.mark.parametrize("is_answered", [False, True])
def test_loose_samples_wait_for_a_batch_that_began_before_them(is_answered, were_asked):
    """The loose samples would settle it alone, but the two kinds must be as of one moment."""
    feed, batch = Feed(TWO_ARMS), dict.fromkeys(CLOSE_ARMS, values(2, 0.5))
    number = feed.hold(batch, "block" if is_answered else "whole")
    if is_answered:
        feed.answer(number, batch)
    loose = {(0, 0): clicks(500, 0.9), (1, 0): clicks(500, 0.1)}
    if were_asked:
        for cell, x in loose.items():
            feed.records.batches.hold(LOOSE, cell, len(x))
            feed.run.all_tallies.hold(cell, len(x))
        feed.answer(LOOSE, loose)
    else:
        feed.add_loose(loose)
    assert feed.verdict() is None
    if not is_answered:
        feed.answer(number, batch)
    feed.hold({})
    assert feed.verdict() == FIRST_WINS


@pytest.mark.parametrize(
    ("leads", "verdict"),
    [([[0.2, 0.4], [-0.2, 0]], FIRST_WINS), ([[0.3, 0], [0, 0.3]], Verdict("no_solution"))],
)
def test_a_verdict_waits_until_each_of_its_comparisons_has_had_min_periods(leads, verdict):
    feed = Feed(Shape("game", first=(2, 2), periods=True, min_periods=3))
    first, second, third = days(grid(leads), size=5)
    first_row = {cell: x for cell, x in third.items() if cell[0] == 0}
    assert feed.add([first, second, first_row]).verdict() is None
    assert feed.add([third]).verdict() == verdict


@pytest.mark.parametrize("has_loose", [False, True])
def test_the_interval_for_a_lead_inverts_the_evidence(has_loose):
    """Where loose samples count too, each kind's interval gets half of the chance."""
    batches, feed = days(CLOSE_ARMS), Feed(TWO_ARMS)
    feed.add(batches).add_loose(dict.fromkeys(CLOSE_ARMS if has_loose else (), clicks(2, 0.5)))
    _, [low], [high] = feed.judge.leads((0, 0), [(1, 0)], 4.0)
    ends = (
        log_b(TWO_ARMS, batches, (0, 0), (1, 0), low),
        log_b(TWO_ARMS, batches, (1, 0), (0, 0), -high),
    )
    assert ends == pytest.approx([4 + log(2) * has_loose] * 2, abs=0.01)


def test_a_lift_in_percent_gives_a_twentieth_of_delta_to_the_controls_mean():
    shape, control = replace(TWO_ARMS, epsilon=0.01), clicks(400, 0.3)
    feed = Feed(shape, control="r0").add_loose({(0, 0): control, (1, 0): clicks(400, 0.6)})
    [lift], problem = status_of(feed.ledger).lifts, feed.run.problem
    lowest_mean = lower_bound(problem, (control, 0), 0.05 * shape.delta / 2)
    highest_mean = 1 - lower_bound(problem, (1 - control, 0), 0.05 * shape.delta / 2)
    _, [low], [high] = feed.judge.leads((1, 0), [(0, 0)], -log(0.95 * shape.delta / 2))
    assert [lift.difference.low, lift.difference.high] == pytest.approx([low, high])
    assert [lift.low, lift.high] == pytest.approx(
        [100 * low / highest_mean, 100 * high / lowest_mean], rel=1e-3
    )


def test_the_tiers_bind_batches_alone_once_a_loose_query_has_gone_out():
    shape = Shape("arms", first=(9, 1))
    batches = [{(i, 0): values(200, 0.4 + 0.2 * (i == 0)) for i in range(9)}]
    nats = log_b(shape, batches, (0, 0), (1, 0), 0)

    def is_certified(shape):
        feed = Feed(shape)
        feed.run.all_tallies.hold((0, 0), 1)
        feed.run.expire((0, 0), (), 1)
        return feed.add(batches).verdict() == FIRST_WINS

    assert_turns(shape, lambda shape: nats + log(proof.game_alphas(shape)[2]), is_certified)


def test_arms_never_end_without_a_solution_even_if_their_batches_form_a_cycle():
    batches = [{(i, 0): clicks(500, 0.9), ((i + 1) % 3, 0): clicks(500, 0.1)} for i in range(3)]
    feed = Feed(Shape("arms", first=(3, 1))).add(batches)
    assert (feed.judge.refuted.all(), feed.verdict()) == (True, None)


@pytest.mark.parametrize("is_in_a_batch", [False, True])
@pytest.mark.parametrize(("lead", "verdict"), [(1e-12, None), (1e-9, FIRST_WINS)])
def test_a_lead_that_rounding_could_explain_is_never_certified(lead, verdict, is_in_a_batch):
    feed, count = Feed(TWO_ARMS), 10**15
    means = {(0, 0): 0.5 + lead, (1, 0): 0.5}
    tallies = {cell: Tally(count, count * x, count * x * x) for cell, x in means.items()}
    if is_in_a_batch:
        feed.run.design.add_period(tallies)
    else:
        for cell, tally in tallies.items():
            feed.run.all_tallies.add(cell, tally)
    assert feed.verdict() == verdict


@every_scale
def test_the_interval_for_a_controls_mean_pays_the_cost_of_each_batch(outcome):
    shape, batches = replace(TWO_ARMS, outcome=outcome), days(CLOSE_ARMS)
    feed = Feed(shape).add(batches)
    _, [low], [high] = feed.judge.baselines((0, 0), [(1, 0)], 4.0)
    bets = bets_on_differences(feed.run.problem.scale)
    for end, side in (low, lambda x: x), (1 - high, lambda x: 1 - x):
        wealth, guess = bets.log_weights.copy(), 0.5
        for batch in batches:
            x, stakes = side(batch[0, 0]), bets.stakes * min(map(len, batch.values()))
            wealth += stakes * (x.mean() - end) - cost(x, stakes / len(x), guess, not outcome)
            guess = x.mean()
        assert logsumexp(wealth) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(("outcome", "size"), [(None, 1), (SIGMA, 9)], ids=["range", "sigma"])
def test_beside_batches_the_interval_of_loose_samples_gets_half_of_the_chance(outcome, size):
    shape = replace(TWO_ARMS, outcome=outcome)
    feed = Feed(shape).add_loose({(0, 0): size * clicks(500, 0.7), (1, 0): clicks(500, 0.4)})
    alone = feed.judge.leads((0, 0), [(1, 0)], 4 + log(2))
    feed.add([{(0, 0): size * clicks(3, 0.7), (1, 0): clicks(3, 0.4)}])
    assert np.ravel(feed.judge.leads((0, 0), [(1, 0)], 4.0)) == pytest.approx(np.ravel(alone))
