from collections import Counter

import numpy as np
import pytest

from psne.errors import InvalidInputError, WrongStateError
from psne.models.ask_tell import Ask
from psne.status import cell_page, status_of
from tests.support.ledgers import Driver

WINNERS = {1: "left", 0.5: "tie", 0: "right"}
PANEL = ["ann", "bo", "cy"]


def study(claim, items, options="ab", **fields):
    driver = Driver(options=list(options), claim=claim, **fields)
    driver.set_items(items)
    return driver


def table(shares, items, seed=0):
    """A score for each pair and item. Of i < j, i wins exactly `shares[i, j]` of the items."""
    rng, scores = np.random.default_rng(seed), {}
    for (i, j), share in shares.items():
        scores[i, j] = rng.permutation(np.arange(items) < round(share * items)).astype(float)
        scores[j, i] = 1 - scores[i, j]
    return scores


def answer(driver, query, scores, seen=None):
    item = driver.issued(query.id).item if seen is None else driver.item_of(query)
    if seen is not None:
        seen[min(query.i, query.j), max(query.i, query.j), item] += 1
    assert driver.tell(query, winner=WINNERS[scores[query.i, query.j][item]]) == "accepted"


def finish(driver, scores, raters=(None,), seen=None):
    seen = Counter() if seen is None else seen
    while not driver.ledger.has_ended:
        queries = [query for rater in raters for query in driver.ask(2, rater=rater)]
        assert queries
        for query in reversed(queries):
            answer(driver, query, scores, seen)
    assert max(seen.values(), default=1) == 1
    return status_of(driver.ledger)


def test_these_items_gives_the_majority_for_part_of_the_cost():
    status = finish(study("these-items", 200), table({(0, 1): 0.7}, 200), PANEL)
    answered = status.samples.answered
    assert (status.answer.winner, status.basis.items, status.basis.raters) == ("a", answered, 3)
    assert answered < 120
    assert status.message.startswith("The winner on these 200 items is a: certified")
    assert f"on {answered} items from 3 raters" in status.message


@pytest.mark.parametrize(("share", "carries_over"), [(0.55, False), (1.0, True)])
def test_these_items_says_whether_it_carries_over(share, carries_over):
    driver, scores = study("these-items", 20), table({(0, 1): share}, 20)
    for query in driver.ask(20):
        answer(driver, query, scores)
    status = status_of(driver.ledger)
    assert (status.answer.winner, status.basis.carries_over) == ("a", carries_over)
    assert ("it also carries over" in status.message) == carries_over
    assert status.message.startswith("In doubt") != carries_over


@pytest.mark.parametrize(
    ("shares", "epsilon", "state"),
    [
        ({(0, 1): 0.5, (0, 2): 0.9, (1, 2): 0.9}, 0, "no_solution"),
        ({(0, 1): 0.5, (0, 2): 0.9, (1, 2): 0.9}, 0.01, "identified"),
        ({(0, 1): 0.55, (0, 2): 0.45, (1, 2): 0.55}, 0, "no_solution"),
        ({(0, 1): 0.95, (0, 2): 0.45, (1, 2): 0.45}, 0, "identified"),
    ],
)
def test_these_items_always_ends(shares, epsilon, state):
    driver = study("these-items", 20, "abc", epsilon=epsilon)
    assert finish(driver, table(shares, 20)).state == state


def test_new_items_runs_out_and_goes_on_with_more():
    driver, scores, seen = study("new-items", 20), table({(0, 1): 0.65}, 1000), Counter()
    status = finish(driver, scores, seen=seen)
    assert (status.state, status.samples.answered) == ("budget_exhausted", 20)
    assert status.message.endswith(
        f"On these 20 items a leads 15 to 5, which is within chance. About {status.items_needed} "
        "more would settle it."
    )
    assert not driver.ledger.can_raise_budget
    driver.add_items(*map(str, range(980)))
    status = finish(driver, scores, seen=seen)
    assert status.message.startswith("The winner on new items like these is a")


def test_earlier_items_are_used_up_first():
    driver = study("new-items", 5)
    driver.add_items(*"vwxyz")
    assert sorted(map(driver.item_of, driver.ask(5))) == [0, 1, 2, 3, 4]


def test_more_of_these_items_reopen_the_question():
    scores = {(0, 1): np.arange(50) < 10, (1, 0): np.arange(50) >= 10}
    driver, seen = study("these-items", 10), Counter()
    assert finish(driver, scores, seen=seen).answer.winner == "a"
    driver.add_items(*map(str, range(40)))
    assert finish(driver, scores, seen=seen).answer.winner == "b"


@pytest.mark.parametrize("claim", ["these-items", "new-items"])
@pytest.mark.parametrize("panel", [None, PANEL])
def test_a_claim_survives_skips_expiry_voids_changes_and_restarts(claim, panel):
    shares = {(i, j): 0.8 for i in range(4) for j in range(i + 1, 4)}
    driver, scores = study(claim, 300, "abc", panel=panel), table(shares, 300)
    rng, counted = np.random.default_rng(1), Counter()
    for turn in range(2000):
        rater = PANEL[turn % 3]
        for query in driver.ask(2, rater=rater):
            if (fate := rng.random()) < 0.1:
                driver.tell(query, skip=True)
            elif fate > 0.2:
                answer(driver, query, scores, Counter() if rater == "cy" else counted)
        driver.now += 250
        if turn == 8:
            driver.void(rater="cy")
        if turn == 12:
            driver.change(add=["d"])
        if turn % 5 == 0:
            before = status_of(driver.ledger)
            driver.restart()
            assert status_of(driver.ledger) == before
        if driver.ledger.has_ended and turn > 12:
            break
    status = status_of(driver.ledger)
    assert (status.state, status.answer.winner, status.basis.raters) == ("identified", "a", 2)
    assert max(counted.values()) == 1


def test_a_late_answer_and_its_replacement_count_as_one():
    driver = study("new-items", 1)
    (first,) = driver.ask()
    driver.now += 601
    (second,) = driver.ask()
    for query in first, second:
        assert driver.tell(query, winner="tie") == "accepted"
    status = status_of(driver.ledger)
    assert (status.samples.answered, status.rivals[0].samples) == (2, 1)


def test_items_that_everyone_skips_are_not_guessed():
    driver, skips = study("these-items", 3), 0
    while queries := driver.ask():
        if driver.item_of(queries[0]) == 2:
            skips += driver.tell(queries[0], skip=True) == "accepted"
        else:
            answer(driver, queries[0], {(0, 1): [1, 0], (1, 0): [0, 1]})
    status = status_of(driver.ledger)
    assert (status.state, skips) == ("budget_exhausted", 3)
    assert "kept skipping" in status.message


def test_a_verdict_waits_for_held_pairs_and_names_their_holder():
    driver, scores = study("new-items", 100), table({(0, 1): 1}, 100)
    driver.ask(10, rater="bo")
    while queries := driver.ask(rater="ann"):
        answer(driver, queries[0], scores)
    status = status_of(driver.ledger)
    assert [(each.rater, each.queries) for each in status.holders] == [("bo", 10)]
    assert "settle it for a;" in status.message
    assert status.holders[0].until.timestamp() == 600


def test_repeats_are_warned_of_and_a_claim_undoes_them():
    driver, scores = study("long-run", 20), table({(0, 1): 0.6}, 20)
    while not driver.ledger.has_ended:
        for query in driver.ask(5):
            answer(driver, query, scores, Counter())
    status = status_of(driver.ledger)
    assert status.basis.repeats == status.samples.answered - 20
    assert ["repeat an item" in warning for warning in status.warnings] == [True]
    with pytest.raises(WrongStateError, match="first change to claim='new-items'"):
        driver.add_items("more")
    driver.set_goal(claim="new-items")
    assert status_of(driver.ledger).out_of_items
    driver.set_goal(claim="these-items")
    after = status_of(driver.ledger)
    assert (after.state, after.samples) == ("identified", status.samples)
    assert [doubt.code for doubt in after.doubts] == ["within_chance"]
    (cell,) = cell_page(driver.ledger, 0, 1).cells
    assert (cell.mean, cell.low, cell.high) == pytest.approx((0.6, 0.6, 0.6))
    assert cell.samples == status.samples.answered


def take_in(driver, votes, positions=None):
    part = [((0, 1), {"winner": winner, "item": item}) for item, winner in votes]
    driver.take_in(part, positions=positions)


def test_imports_count_an_item_once_and_it_is_not_asked_again():
    driver = Driver(options=["a", "b"], claim="new-items")
    take_in(driver, [(item, "left") for item in "xy" for _ in range(50)])
    assert driver.ledger.state == "running"
    driver.add_items("w", "x", "y")
    driver.restart()
    assert list(map(driver.item_of, driver.ask(5))) == [0]
    with pytest.raises(InvalidInputError, match="names no item"):
        take_in(driver, [(None, "left")])


def test_imported_items_of_these_say_nothing_of_the_rest():
    driver, positions = study("these-items", 100), {str(k): k for k in range(100)}
    take_in(driver, [(str(k), "left") for k in range(45)], positions)
    assert driver.ledger.state == "running"
    scores = {(0, 1): np.zeros(100), (1, 0): np.ones(100)}
    assert finish(driver, scores).answer.winner == "b"


def test_a_claim_needs_items_and_a_duel():
    with pytest.raises(WrongStateError, match="none yet"):
        Driver(claim="these-items").ask()
    with pytest.raises(InvalidInputError, match="only for duels"):
        Driver("arms", claim="new-items")
    with pytest.raises(InvalidInputError, match="cannot serve this panel"):
        Driver(panel=PANEL, algorithm="findpsne")
    driver = Driver()
    driver.tell(driver.ask()[0], winner="tie")
    with pytest.raises(WrongStateError, match="none of this experiment's items"):
        driver.set_goal(claim="new-items")


def favour(driver, query, option):
    driver.tell(query, winner="left" if query.i == option else "right")


def test_a_panels_fast_rater_waits_and_is_outvoted():
    driver = Driver(options=["a", "b"], panel=PANEL)
    while queries := driver.ask(rater="ann"):
        favour(driver, queries[0], 0)
    assert driver.ledger.answered == 10
    assert driver.step(ask=Ask(rater="ann")).waiting_for == ["bo", "cy"]
    while not driver.ledger.has_ended:
        for rater in PANEL:
            for query in driver.ask(5 if rater == "ann" else 1, rater=rater):
                favour(driver, query, int(rater != "ann"))
    assert status_of(driver.ledger).message.startswith("The winner for the panel is b")


def test_a_panel_takes_only_its_own_raters():
    driver = Driver(panel=PANEL)
    for rater in None, "dee":
        with pytest.raises(WrongStateError, match="has a panel"):
            driver.ask(rater=rater)
    assert driver.tell(driver.ask(rater="ann")[0], winner="tie", rater="bo") == "invalid"


@pytest.mark.parametrize(
    ("order", "warned"),
    [
        (["ann"] * 4 + ["bo"], "One of 2 raters, 'ann'"),
        (["ann"] * 20 + ["bo"] * 20, "long turns"),
        (["ann", "bo"], "2 raters whose tastes differ"),
        (["ann"], None),
    ],
)
def test_a_verdict_that_few_raters_decided_is_warned_of(order, warned):
    driver, votes = Driver(options=["a", "b"]), Counter()
    while queries := driver.ask(rater=(rater := order[driver.ledger.answered % len(order)])):
        votes[rater] += 1
        favour(driver, queries[0], int(votes[rater] % (4 if rater == "ann" else 2) == 0))
    warnings = status_of(driver.ledger).warnings
    assert any(warned in warning for warning in warnings) if warned else not warnings


def test_a_rater_is_spared_an_option_that_they_skip():
    driver, shown = Driver(options=list("abcdef")), 0
    for _ in range(100):
        (query,) = driver.ask(rater="ann")
        shown += 5 in (query.i, query.j)
        driver.tell(query, **({"skip": True} if 5 in (query.i, query.j) else {"winner": "tie"}))
    assert 1 <= shown <= 2


def test_a_skipped_pair_comes_back_when_nothing_else_is_left():
    driver = Driver(options=["a", "b"])
    driver.tell(driver.ask(rater="ann")[0], skip=True)
    assert len(driver.ask(3, rater="ann")) == 3


def test_many_skips_of_one_option_are_reported():
    driver = Driver(options=list("abcd"))
    for query in driver.ask(60):
        driver.tell(query, **({"skip": True} if 3 in (query.i, query.j) else {"winner": "tie"}))
    (warning,) = status_of(driver.ledger).warnings
    assert "skipped 30 of 30 pairs with 'd'" in warning


@pytest.mark.parametrize("options", [3, 4, 7, 10, 41, 1000])
def test_a_first_batch_is_spread_over_the_options(options):
    queries = Driver(options=list(map(str, range(options)))).ask(200)
    shown = Counter(option for query in queries for option in (query.i, query.j))
    pairs = Counter(frozenset((query.i, query.j)) for query in queries)
    assert max(shown.values()) <= 400 / options + 2
    assert max(pairs.values()) <= 1 + 400 / (options * (options - 1))


def test_items_that_were_used_up_first_do_not_speak_for_all_of_these():
    scores = {(0, 1): np.arange(400) < 100, (1, 0): np.arange(400) >= 100}
    driver, seen = study("new-items", 100), Counter()
    driver.add_items(*map(str, range(300)))
    assert finish(driver, scores, seen=seen).answer.winner == "a"
    driver.set_goal(claim="these-items")
    assert finish(driver, scores, seen=seen).answer.winner == "b"


def test_wins_that_come_back_first_do_not_carry_over():
    driver = study("these-items", 41)
    for query in driver.ask(41)[:21]:
        favour(driver, query, 0)
    status = status_of(driver.ledger)
    assert (status.state, status.basis.carries_over) == ("identified", False)


def test_a_panel_goes_on_without_a_rater_who_never_came():
    driver = study("these-items", 30, panel=["ann", "bo"])
    driver.void(rater="bo")
    assert finish(driver, table({(0, 1): 0.6}, 30), ["ann"]).answer.winner == "a"
    with pytest.raises(WrongStateError, match="nobody on the panel"):
        driver.void(rater="ann")


def test_an_answer_on_a_retired_pair_is_kept():
    driver = study("these-items", 30, "abc", panel=PANEL)
    query = next(query for query in driver.ask(6, rater="ann") if 2 in (query.i, query.j))
    driver.change(retire=["c"])
    assert driver.tell(query, winner="tie") == "accepted"
