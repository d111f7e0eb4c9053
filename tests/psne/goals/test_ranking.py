from itertools import permutations, product

import numpy as np
import pytest

import psne
from psne.errors import InvalidInputError
from psne.goals.ranking.places import place_thresholds
from psne.matrix.problem import Problem
from psne.simulation.instance import Instance
from psne.simulation.trial import play
from psne.status import status_of
from tests.psne.ledger.test_claims import PANEL, finish, study, table
from tests.support.ledgers import Driver, MessyRaters


def duel(size, margins):
    means = np.full((size, size), 0.5)
    for (i, j), margin in margins.items():
        means[i, j], means[j, i] = 0.5 + margin, 0.5 - margin
    return Instance("duel", "duel", means, *[list("abcdefgh"[:size])] * 2)


def ladder(size, margin=0.2):
    return {(i, j): margin for i in range(size) for j in range(i + 1, size)}


CYCLE_IN_THE_MIDDLE = duel(5, ladder(5, 0.3) | {(1, 3): -0.3})


@pytest.mark.parametrize("algorithm", ["auto", "uniform"])
@pytest.mark.parametrize(
    ("instance", "top", "answer"),
    [
        (duel(4, ladder(4)), None, "a > b > c > d"),
        (duel(4, ladder(4)), 2, "a > b"),
        (duel(3, ladder(3)), 9, "a > b > c"),
        (CYCLE_IN_THE_MIDDLE, None, "a > b = c = d > e"),
        (CYCLE_IN_THE_MIDDLE, 2, "a > b = c = d"),
        (duel(4, ladder(4, 0.3) | {(0, 2): -0.3}), 1, "a = b = c"),
    ],
)
def test_places_are_found(instance, top, answer, algorithm):
    trial = play(instance, 1, goal="ranking", top=top, algorithm=algorithm)
    assert (trial.state, trial.answer, trial.is_false) == ("identified", answer, False)


@pytest.mark.parametrize("seed", range(6))
def test_any_duel_ends_with_epsilon(seed):
    rng = np.random.default_rng(seed)
    instance = duel(6, {pair: rng.choice([-0.25, -0.125, 0, 0.125, 0.25]) for pair in ladder(6)})
    trial = play(instance, seed, goal="ranking", epsilon=0.125, budget=10**6, max_samples=1000)
    assert (trial.state, trial.is_false) == ("identified", False)


def test_exact_ties_are_not_simulated_for_ever():
    with pytest.raises(InvalidInputError, match="exactly tied"):
        play(duel(3, {(0, 1): 0.2, (0, 2): 0.2}), 0, goal="ranking")


@pytest.mark.parametrize(("size", "epsilon"), [(3, 0), (3, 0.1), (4, 0), (4, 0.1), (5, 0.1)])
def test_few_pairs_stand_between_any_truth_and_every_false_order(size, epsilon):
    """Each false order reverses one of a set of pairs, which is no larger than δ is split over."""
    risks = (
        np.exp(place_thresholds(Problem("duel", size, size, epsilon=epsilon)).alone) * 0.95 * 0.05
    )
    rng, pairs = np.random.default_rng(0), list(ladder(size))
    places = np.array(list(product(range(size), repeat=size)))
    for _ in range(150):
        kinds = rng.integers(3, size=len(pairs))
        musts = [p[::-1] if k else p for p, k in zip(pairs, kinds, strict=True) if k < 2]
        tied = [p for p, k in zip(pairs, kinds, strict=True) if k == 2 and not epsilon]
        musts += [way for pair in tied for way in permutations(pair)]
        caught = {(a, b): places[:, b] < places[:, a] for a, b in musts}
        is_false = np.any([*caught.values()], axis=0)
        for pair in musts:
            others = [flags for other, flags in caught.items() if other != pair]
            if others and np.array_equal(np.any(others, axis=0), is_false):
                del caught[pair]
        assert len(caught) <= risks + 1e-9


def test_late_and_lost_answers_and_restarts_reach_the_ranking():
    driver = Driver(goal="ranking", epsilon=0.02)
    for step, _ in enumerate(MessyRaters(driver, duel(4, ladder(4, 0.3)), [1, 20]).steps()):
        if step % 25 == 0:
            before = status_of(driver.ledger)
            driver.restart()
            assert status_of(driver.ledger) == before
    status = status_of(driver.ledger)
    assert status.places == [["a"], ["b"], ["c"], ["d"]]
    assert status.message.startswith("The ranking is a, then b, then c, then d, to within 0.02")


def test_a_ranking_waits_for_outstanding_answers():
    driver = Driver(options=["a", "b"], goal="ranking")
    held = driver.ask(30)
    while queries := driver.ask():
        driver.tell(queries[0], winner="left" if queries[0].i == 0 else "right")
    assert driver.ledger.is_waiting
    for query in held:
        driver.tell(query, winner="right" if query.i == 0 else "left")
    assert status_of(driver.ledger).places == [["b"], ["a"]]


def test_a_new_goal_keeps_the_samples_and_follows_retirements():
    experiment = psne.Experiment.duel(options=list("abcd"), seed=1)

    def run():
        for query in experiment.queries():
            query.answer(winner="left" if query.i < query.j else "right")
        return experiment.status()

    won = run()
    changed = experiment.set_goal("ranking", top=2)
    assert (changed.state, changed.samples, changed.top) == ("running", won.samples, 2)
    assert changed.blocking
    assert run().places == [["a"], ["b"]]
    experiment.retire_options(["b"])
    assert run().places == [["a"], ["c"]]
    assert experiment.set_goal("winner").answer.winner == "a"


@pytest.mark.parametrize("claim", ["these-items", "new-items"])
@pytest.mark.parametrize("panel", [None, PANEL])
def test_a_ranking_under_each_claim(claim, panel):
    driver = study(claim, 150, "abc", goal="ranking", panel=panel)
    status = finish(driver, table(dict.fromkeys(ladder(3), 0.8), 150), PANEL)
    assert (status.state, status.places) == ("identified", [["a"], ["b"], ["c"]])


def test_an_exact_draw_on_these_items_shares_a_place():
    driver = study("these-items", 10, "abc", goal="ranking")
    status = finish(driver, table({(0, 1): 0.9, (0, 2): 0.6, (1, 2): 0.5}, 10))
    assert (status.state, status.places) == ("identified", [["a"], ["b", "c"]])
    assert status.basis.carries_over is False


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"kind": "arms"}, "only a duel can be ranked"),
        ({"algorithm": "findpsne"}, "cannot serve this goal"),
        ({"options": list(map(str, range(257)))}, "at most 256 options"),
        ({"goal": "winner", "top": 2}, "only a ranking has places"),
    ],
)
def test_what_cannot_be_ranked_is_refused(fields, reason):
    with pytest.raises(InvalidInputError, match=reason):
        Driver(**{"goal": "ranking"} | fields)


def test_growing_past_the_limit_is_refused_and_changes_nothing():
    driver = Driver(goal="ranking")
    with pytest.raises(InvalidInputError, match="at most 256 options"):
        driver.change(add=list(map(str, range(253))))
    assert driver.ledger.labels.options == list("abcd")


@pytest.mark.parametrize("epsilon", [0, 0.1])
@pytest.mark.parametrize("seed", range(12))
def test_a_ranking_of_these_items_always_ends_with_true_places(seed, epsilon):
    rng = np.random.default_rng(seed)
    driver = study("these-items", 6, "abcd", goal="ranking", epsilon=epsilon, top=seed % 4 + 1)
    shares = {pair: rng.integers(7) / 6 for pair in ladder(4)}
    assert finish(driver, table(shares, 6)).state == "identified"
    means = duel(4, {pair: share - 0.5 for pair, share in shares.items()}).means
    places, left = driver.ledger.verdict.places, set(range(4))
    assert sum(map(len, places)) >= seed % 4 + 1
    for place in places:
        left -= set(place)
        assert [(i, j) for i in place for j in left if means[i, j] <= 0.5 - epsilon] == []
        # Options share a place only if each reaches every other through wins and exact draws.
        reaches = np.linalg.matrix_power(means[np.ix_(place, place)] >= 0.5, len(place))
        assert reaches.all()
