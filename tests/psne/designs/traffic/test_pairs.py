"""The inequalities behind evidence within batches, checked by summing over every outcome."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import binom

from psne.designs.traffic.noise import noise_cost
from psne.designs.traffic.pairs import Pairs
from psne.designs.traffic.switchbacks import Switchbacks
from psne.judge.estimates import estimate_leads
from psne.judge.evidence import Evidence
from psne.matrix.problem import Problem, Scale
from psne.matrix.tallies import Block

TWO_ARMS = Problem("arms", 2, 1)
STAKES = np.array([[0.01, 0.1, 0.5, 0.9, 0.99]])


def block_of(samples, total, squares=None):
    total = np.atleast_1d(total).astype(float)
    return Block(samples + 0 * total, total, total if squares is None else squares, 0 * total)


@pytest.mark.parametrize("samples", [1, 2, 3, 6])
@pytest.mark.parametrize("guess", [0, 0.5, 1])
def test_no_bet_on_one_cell_gains_on_average(samples, guess):
    """Each sample has a distribution of its own, as the hours of a day do."""
    rng, values = np.random.default_rng(samples), np.array([0, 0.3, 1])
    picks = np.array(list(product(range(3), repeat=samples)))
    drawn = values[picks]
    block = block_of(samples, drawn.sum(axis=1), (drawn**2).sum(axis=1))
    costs = noise_cost(TWO_ARMS, block, STAKES, np.full(len(picks), float(guess)))
    highest = 0
    for _ in range(200):
        chances = rng.dirichlet([0.2] * 3, samples)
        weights = chances[np.arange(samples), picks].prod(axis=1)
        excess = block.total - (chances @ values).sum()
        highest = max(highest, (weights @ np.exp(excess[:, None] * STAKES - costs)).max())
    assert 0.999 < highest <= 1 + 1e-12


@pytest.mark.parametrize("level", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("lead", [0, 0.05])
def test_evidence_against_the_true_lead_has_mean_at_most_one(level, lead):
    mean, counts = 0.0, (25, 9)
    for totals in product(range(26), range(10)):
        pairs = Pairs(TWO_ARMS)
        pairs.add(np.arange(2), block_of(np.array(counts), totals))
        chance = binom.pmf(totals, counts, (level + lead, level)).prod()
        mean += chance * np.exp(pairs.lead_above(np.array([0]), lead)[0])
    assert 0.8 < mean <= 1


def test_level_cancels_and_a_batch_weighs_by_its_smaller_count():
    pairs = Pairs(TWO_ARMS)
    pairs.add(np.arange(2), block_of(np.array([9000, 1000]), [900, 90]))
    pairs.add(np.arange(2), block_of(np.array([3000, 8000]), [1500, 3600]))
    assert pairs.leads(np.array([0]))[0] == pytest.approx((0.01 * 1000 + 0.05 * 3000) / 4000)


@pytest.mark.parametrize(
    ("own", "theirs", "scale"),
    [
        ((4000, 260), (4000, 200), Scale()),
        ((50_000, 30_000), (300, 120), Scale()),
        ((200, 150), (20_000, 9000), Scale()),
        ((900, 400.0), (700, -80.0), Scale(bounded=False)),
    ],
)
def test_interval_of_loose_samples_is_just_outside_the_judges_own(own, theirs, scale):
    problem, threshold = Problem("arms", 2, 1, scale), 4.0
    own, theirs = block_of(*own), block_of(*theirs)
    above, below = Evidence.above(problem, own), Evidence.below(problem, theirs)
    gap = (own.means - theirs.means)[0]

    def spare(lead):
        ends = (max(lead, 0), min(1 + lead, 1)) if scale.bounded else (-1, 1)
        least = minimize_scalar(lambda m: (above.log(m) + below.log(m - lead))[0], bounds=ends)
        return least.fun - threshold

    exact = brentq(spare, gap - 0.45, gap)
    low = estimate_leads(problem, own, theirs, threshold).low[0]
    assert exact - 0.03 * (gap - exact) < low <= exact + 1e-6


@pytest.mark.parametrize("counts", [(1, 1), (2, 9), (14, 14)])
@pytest.mark.parametrize("levels", [(0.5, 0.5), (0.02, 0.02), (0.1, 0.4), (0.9, 0.02)])
@pytest.mark.parametrize("lead", [0, 0.08, -0.02])
def test_no_bet_on_a_switchback_gains_however_the_level_moves(counts, levels, lead):
    """The counts and the levels belong to the two times, and a coin gives each time its cell."""
    totals = np.array(list(product(*(range(count + 1) for count in counts))))
    counts, means = np.array(counts), 0
    for order in [0, 1], [1, 0]:
        chances = binom.pmf(totals, counts, levels + lead * np.equal(order, 0)).prod(axis=1)
        for chance, total in zip(chances, totals, strict=True):
            switchbacks = Switchbacks(TWO_ARMS, STAKES[0], 2)
            switchbacks.add(np.array(order), block_of(counts, total))
            means += chance / 2 * np.exp(switchbacks.gains_at(np.array([0]), lead))
    assert 0.99 < means.max() <= 1


@pytest.mark.parametrize("scale", [Scale(), Scale(bounded=False)])
def test_interval_from_switchbacks_ends_where_the_evidence_is_just_enough(scale):
    pairs, both = Pairs(Problem("arms", 2, 1, scale)), np.arange(2)
    for jump in [0, 0, 0, 3000, 0, 0, 0, -3000] * 8:
        pairs.add(both, block_of(np.full(2, 10_000), [5200 + jump, 5000]), is_switchback=True)
    low, negated_high = pairs.least_leads(both, 4.0)
    assert -0.01 < low < 0.02 < -negated_high < 0.05
    assert pairs.lead_above(both[:1], low)[0] == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize("scale", [Scale(), Scale(0, 50), Scale(bounded=False)], ids=str)
@pytest.mark.parametrize("shape", [(25, 1), (7, 6)], ids=str)
def test_wide_batches_give_what_working_out_every_pair_gives(shape, scale):
    rng, cells = np.random.default_rng(0), shape[0] * shape[1]
    problem = Problem("game", *shape, scale)
    lazy, eager = Pairs(problem), Pairs(problem).copy()
    every, rates = np.arange(len(lazy.first)), rng.uniform(0.05, 0.4, cells)
    for size in (cells, cells - 2, 2, cells, 5, cells - 1, cells):
        present = np.sort(rng.choice(cells, size, replace=False))
        samples = rng.integers(1, 400, size).astype(float)
        total = rng.binomial(samples.astype(int), rates[present]) * 0.7
        for pairs in (lazy, eager):
            pairs.add(present, Block(samples, total, total * 0.7, 0 * total))
        exact, some = eager.lead_above(every, -0.01), rng.choice(every, 30)
        assert (lazy.lead_above_at_most(every, -0.01) >= exact - 1e-9).all()
        assert lazy.lead_above(some, -0.01) == pytest.approx(exact[some])
        assert np.allclose(lazy.mean_bounds(some, 4.0), eager.mean_bounds(some, 4.0))
        assert np.allclose(lazy.least_leads(some, 4.0), eager.least_leads(some, 4.0))
    assert (lazy.lead_above_at_most(every, -0.01) > exact + 0.01).any() or not scale.bounded
    lost = eager.lead_above(every, 0.0) >= 3
    longest = [max(eager.meetings[lost & (eager.second == k)], default=0) for k in range(cells)]
    assert lazy.longest_losses(every, 3).tolist() == longest != [0] * cells
    assert lazy.copy().lead_above(every, -0.01) == pytest.approx(exact)
