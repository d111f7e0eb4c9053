"""With the unit `rater`, each rater's mean on a pair is one sample, once they have finished."""

import io
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import psne
from psne.errors import InvalidInputError, WrongStateError
from psne.judge.bets import bets_for
from psne.models.ask_tell import Ask, Outcome
from psne.status import status_of
from tests.support.ledgers import Driver


def crowd(options="ab", items=0, **fields):
    driver = Driver(options=list(options), unit="rater", **fields)
    if items:
        driver.set_items(items)
    return driver


def vote(driver, query, score=1):
    """`score` is that of the option with the lower index."""
    winner = "tie" if score == 0.5 else "left" if (query.i < query.j) == score else "right"
    return driver.step([Outcome(query_id=query.id, winner=winner)]).results[0]


def work(driver, rater, scores, quota=None):
    """Asks for one query at a time, and returns each one's pair and item."""
    met = []
    for score in scores:
        for query in driver.ask(rater=rater, quota=quota):
            met.append((min(query.i, query.j), max(query.i, query.j), driver.item_of(query)))
            vote(driver, query, score)
    return met


def finished(driver):
    return driver.ledger.run.judge.tallies[0, 1].samples


def test_the_evidence_is_the_product_over_raters_means():
    driver, means = crowd(delta=1e-9), []
    for k, scores in enumerate([[1, 1, 0], [0.5, 1], [0], [1, 1, 1, 0.5, 0], [1, 1, 0]]):
        work(driver, f"w{k}", scores, quota=len(scores))
        means.append(np.mean(scores))
    bets = bets_for(replace(driver.ledger.run.problem, tilts=(0.5, 5.0)))
    wealth = sum(
        np.exp(weight) * np.prod([(1 + stake * mean) / (1 + stake / 2) for mean in means])
        for stake, weight in zip(bets.stakes, bets.log_weights, strict=True)
    )
    assert driver.ledger.run.judge.rivals((0, 0)).evidence == pytest.approx([np.log(wealth)])


def test_a_few_raters_settle_nothing_however_much_they_vote():
    driver = crowd()
    for rater in "uvwx":
        work(driver, rater, [1] * 100, quota=100)
    assert (driver.ledger.state, driver.ledger.answered) == ("running", 400)
    for k in range(10):
        work(driver, f"w{k}", [1], quota=1)
    message = status_of(driver.ledger).message
    assert message.startswith("The winner for people like these is a: certified")


@pytest.mark.parametrize("claim", ["long-run", "these-items", "new-items"])
@pytest.mark.parametrize("goal", ["winner", "ranking"])
def test_nobody_gets_other_queries_for_the_votes_of_those_still_at_work(claim, goal):
    def queries_after(score):
        driver = crowd("abcd", 200, claim=claim, goal=goal)
        for k in range(4):
            work(driver, f"w{k}", [1, 1, 0, 1, 1, 0], quota=6)
        return [work(driver, rater, [score], quota=13) for _ in range(12) for rater in "xy"]

    assert queries_after(0) == queries_after(1)


def test_a_raters_votes_are_spread_over_the_pairs_and_never_repeat_an_item():
    driver = crowd("abc", 5, claim="these-items")
    met = work(driver, "ann", [1] * 20)
    assert len(met) == len(set(met)) == 15
    assert len({each[:2] for each in met[:2]}) == 2
    assert driver.step(ask=Ask(rater="ann")).share_done


def test_under_new_items_an_item_belongs_to_one_rater():
    driver, owners = crowd("abc", 12, claim="new-items"), Counter()
    for k in range(12):
        met = work(driver, f"w{k}", [1, 0] * 2, quota=4)
        assert len(met) == len(set(met))
        owners.update({item for *_, item in met})
    assert owners == dict.fromkeys(range(12), 1)
    assert status_of(driver.ledger).out_of_items
    driver.add_items("more")
    assert [item for *_, item in work(driver, "late", [1])] == [12]


def test_a_skipped_item_goes_to_the_next_rater():
    driver = crowd(items=500)
    [query] = driver.ask(rater="ann")
    item = driver.item_of(query)
    driver.tell(query, skip=True)
    assert work(driver, "ann", [1]) != [(0, 1, item)]
    assert work(driver, "bo", [1]) == [(0, 1, item)]
    assert work(driver, "cy", [1]) != [(0, 1, item)]


def by_quota(driver):
    work(driver, "ann", [1], quota=3)


def by_time(driver):
    driver.now += 599
    driver.step()
    assert (finished(driver), driver.ledger.next_expiry) == (0, 600)
    driver.now += 1
    driver.step()


def by_dismissal(driver):
    driver.record(driver.ledger.dismiss("ann"))


def by_being_overtaken(driver):
    work(driver, "bo", [0] * 10)


@pytest.mark.parametrize("end", [by_quota, by_time, by_dismissal, by_being_overtaken])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_rater_counts_once_their_sitting_ends_and_gets_no_more(end, restarts):
    driver = crowd()
    work(driver, "ann", [1, 1])
    if restarts:
        driver.restart()
    assert (finished(driver), status_of(driver.ledger).raters_at_work) == (0, 1)
    end(driver)
    if restarts:
        driver.restart()
    reply = driver.step(ask=Ask(rater="ann"))
    assert (finished(driver), reply.queries, reply.share_done) == (1, [], True)


def test_raters_who_take_turns_are_not_cut_short():
    driver = crowd()
    met = [work(driver, f"w{k}", [k % 2]) for _ in range(6) for k in range(40)]
    assert sum(map(len, met)) == 240


def test_a_stated_quota_keeps_a_raters_place_through_a_break():
    driver = crowd()
    work(driver, "ann", [1], quota=2)
    work(driver, "bo", [0] * 20)
    assert len(work(driver, "ann", [1, 1])) == 1


def test_a_verdict_waits_for_slow_raters_who_could_undo_it():
    driver = crowd()
    slow = [query for k in range(12) for query in driver.ask(rater=f"slow{k}", quota=1)]
    for k in range(12):
        work(driver, f"fast{k}", [1], quota=1)
    assert driver.ledger.is_waiting
    for query in slow:
        vote(driver, query, 0)
    assert (driver.ledger.state, driver.ledger.is_waiting) == ("running", False)


def test_a_budget_ends_every_sitting():
    driver = crowd(budget=9, delta=0.2)
    for k in range(9):
        work(driver, f"w{k}", [1])
    assert driver.ledger.state == "identified"


def test_late_answers_count_unless_their_rater_already_does():
    experiment = psne.Experiment.duel(options=["a", "b"], unit="rater")
    experiment._memory.clock = lambda: now
    now = 0
    (first, spare), late = experiment.ask(2, rater="ann"), experiment.ask(2, rater="bo")
    first.answer(winner="tie")
    now = 700
    assert "had finished" in spare.answer(winner="left").detail
    assert [query.answer(winner="tie").detail for query in late] == [None, None]
    now = 1400
    assert experiment.status().rivals[0].mean == 0.5
    experiment.export(file := io.BytesIO())
    assert psne.analyze(io.BytesIO(file.getvalue())).samples == 3


def test_a_loop_ends_when_its_raters_share_is_done():
    experiment = psne.Experiment.duel(options=["a", "b"], unit="rater")
    assert len([q.answer(winner="tie") for q in experiment.queries(rater="ann", quota=7)]) == 7
    assert experiment.run(lambda _: "tie", rater="bo", concurrency=3).samples.answered == 27


def test_every_vote_must_name_its_own_rater():
    driver = crowd()
    with pytest.raises(WrongStateError, match="names none"):
        driver.ask()
    assert driver.tell(driver.ask(rater="ann")[0], winner="tie", rater="bo") == "invalid"
    with pytest.raises(InvalidInputError, match="column of raters"):
        psne.analyze([{"left": "a", "right": "b", "winner": "left"}], unit="rater")


@pytest.mark.parametrize(
    "fields",
    [{"kind": "arms"}, {"panel": ["ann"]}, {"goal": "equilibrium", "epsilon": 0.1}],
    ids=str,
)
def test_what_is_not_proved_is_refused(fields):
    with pytest.raises(InvalidInputError, match=r"^(unit|goal): "):
        Driver(unit="rater", **fields)


def test_votes_that_were_dealt_for_another_question_cannot_serve_a_crowd():
    by_vote, on_new_items = Driver(options=list("ab")), crowd(items=5, claim="new-items")
    for driver in by_vote, on_new_items:
        work(driver, "ann", [1] * 3, quota=3)
    on_new_items.add_items(*"vwxyz")
    for driver, change in (by_vote, {"unit": "rater"}), (on_new_items, {"claim": "these-items"}):
        with pytest.raises(WrongStateError, match="create another"):
            driver.set_goal(**change)


@pytest.mark.parametrize(("rated", "doubts"), [(1, ["uneven_items"]), (30, [])])
def test_imported_votes_must_cover_the_items(rated, doubts):
    experiment = psne.Experiment.duel(options=["a", "b"], unit="rater", claim="these-items")
    contents = {"a": "one", "b": "other"}
    experiment.set_items([{"id": f"i{k}", "prompt": "?", "contents": contents} for k in range(40)])
    votes = [
        {"left": "a", "right": "b", "winner": "left", "rater": f"w{k}", "item": f"i{k % rated}"}
        for k in range(30)
    ]
    status = experiment.import_votes(io.BytesIO(json.dumps(votes).encode()), shuffled=True).status
    assert (status.certified, [doubt.code for doubt in status.doubts]) == (True, doubts)


def test_a_crowd_that_runs_out_of_new_items_is_told_that_it_lacks_raters():
    driver = crowd(items=20, claim="new-items")
    for rater in "xy":
        work(driver, rater, [1] * 10, quota=10)
    assert "20 votes for a and 0 for b, but only from 2 raters" in status_of(driver.ledger).message


def test_a_file_of_six_workers_tastes_is_no_verdict_about_a_crowd():
    def rows(wins_by_worker, each):
        return [
            {"left": "a", "right": "b", "winner": "left" if k < wins else "right", "rater": f"w{w}"}
            for w, wins in enumerate(wins_by_worker)
            for k in range(each)
        ]

    six = rows([38, 36, 30, 14, 12, 22], 40)
    by_vote = psne.analyze(six, shuffled=True)
    assert (by_vote.state, [d.code for d in by_vote.doubts]) == ("identified", ["few_raters"])
    assert psne.analyze(six, unit="rater", shuffled=True).state == "undecided"
    many = psne.analyze(rows([4, 3, 5, 2] * 10, 5), unit="rater", shuffled=True)
    assert (many.state, many.doubts) == ("identified", [])
