"""A verdict is in doubt while people could still change it, and a webhook hears when that ends."""

import json

import pytest
from psne_service.usecases.turns import dismissals, watcher

from tests.support.api import ALL, body, first_wins
from tests.support.databases import sql
from tests.support.pages import Rater, text_of
from tests.support.servers import wait_until
from tests.support.watching import Watched
from tests.support.workers import CHECKS, Worker, endings, is_real, open_link, revoke

pytestmark = pytest.mark.usefixtures("allow_loopback")

ABSENCE = 15 * 60


@pytest.fixture
def study(study, receiver):
    study.create(kind="duel", options=["a", "b"]).watch(receiver.url)
    body(study.http.put(f"{study.url}/webhook", json={"url": receiver.url, "withdrawals": True}))
    return study


@pytest.fixture
def told(receiver, deliver):
    """The type and the doubts of each message since the last call."""

    def told():
        deliver()
        messages = [json.loads(request.body) for request in receiver.received]
        receiver.received.clear()
        return sorted((each["type"].partition(".")[2], codes(each["data"])) for each in messages)

    return told


def codes(summary):
    return [doubt["code"] for doubt in summary["doubts"]]


def doubts(study):
    """The list is read first, since reading the status would bring it up to date."""
    [listed] = body(study.http.get(ALL))["experiments"]
    assert codes(listed) == codes(study.status())
    return codes(listed)


def voter(study, until=lambda status: status["samples"]["answered"]):
    """A worker who votes for the first option, and puts off their one check."""
    worker = Worker(study.http.post, open_link(study, checks=CHECKS[:1], quota=10_000))
    put_off = []
    while not until(study.status()):
        [pair] = worker.send(want=1, holding=put_off)["pairs"]
        if is_real(pair):
            worker.answer(pair, "left" if ">a<" in pair["left"] else "right")
        else:
            put_off = [pair["id"]]
    return worker


def decider(study):
    return voter(study, until=lambda status: status["certified"])


def test_invited_raters_are_a_doubt_until_each_has_answered_or_is_revoked(study, told, start):
    raters = {name: Rater(study, name) for name in ("skipper", "late", "silent", "void")}
    raters["skipper"].answer(raters["skipper"].take()[0], "skip")
    [pair], _ = raters["late"].take(), raters["void"].take()
    raters["late"].send(give_back=[pair["id"]])
    body(study.http.post(f"{study.url}/voids", json={"rater": "void", "reason": "a test"}))
    Worker(study.http.post, open_link(study))
    assert doubts(study) == []
    study.play(first_wins)
    replica = Watched(start())
    assert (doubts(replica), told()) == (["raters_to_come"], [("ended", ["raters_to_come"])])
    assert "any vote from 'late' and 'silent'," in text_of(study.http.get("/experiments/study"))
    raters["late"].answer(pair)
    assert "any vote from 'silent'," in text_of(replica.http.get("/experiments/study"))
    assert told() == []
    revoke(study, "silent")
    assert (doubts(replica), told()) == ([], [("confirmed", [])])


def test_verdict_is_confirmed_once_the_last_worker_has_passed(study, told):
    worker = voter(study)
    study.play(first_wins)
    assert (doubts(study), told()) == (["checks_to_come"], [("ended", ["checks_to_come"])])
    for _ in range(2):
        worker.work()
    assert (doubts(study), told()) == ([], [("confirmed", [])])


def test_doubt_ends_when_the_worker_has_left_though_nobody_wrote(study, told, clock, start):
    decider(study)
    told()
    clock.now += ABSENCE - 1
    assert doubts(study) == ["checks_to_come"]
    clock.now += 1
    assert (doubts(Watched(start())), doubts(study), told()) == ([], [], [("confirmed", [])])


def test_confirmation_comes_without_any_request(study, told, clock, start, database, monkeypatch):
    decider(study)
    told()
    monkeypatch.setattr(watcher, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(watcher, "SILENT_SECONDS", 0.01)
    start()
    clock.now += ABSENCE
    wait_until(lambda: len(sql(database, "SELECT id FROM deliveries")) == 2)
    assert told() == [("confirmed", [])]


def test_worker_who_comes_back_cannot_undo_a_final_verdict(study, told, clock):
    worker = decider(study)
    clock.now += ABSENCE
    final = study.status()
    told()
    worker.work(lambda _: "tie")
    assert (study.status(), told(), endings(study)["w1"][1]) == (final, [], "failed")


@pytest.mark.parametrize("has_asked", [False, True])
def test_withdrawal_is_told_only_to_a_receiver_that_asked(study, receiver, told, has_asked):
    hook = {"url": receiver.url, "withdrawals": has_asked}
    body(study.http.put(f"{study.url}/webhook", json=hook))
    worker = decider(study)
    told()
    worker.work(lambda _: "tie")
    assert (study.status()["state"], doubts(study)) == ("running", [])
    assert told() == [("withdrawn", [])] * has_asked
    study.play(first_wins)
    assert told() == [("ended", [])]


def test_verdict_is_not_confirmed_between_a_failure_and_its_void(study, told, clock, monkeypatch):
    worker = decider(study)
    told()
    monkeypatch.setattr(dismissals, "make_void", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        worker.work(lambda _: "tie")
    clock.now += ABSENCE
    assert (doubts(study), told()) == (["checks_to_come"], [])


def test_verdict_of_an_earlier_release_gains_its_doubt(study, database, start):
    Rater(study)
    study.play(first_wins)
    [(stored,)] = sql(database, "SELECT checkpoint FROM experiments")
    earlier = json.dumps({k: v for k, v in json.loads(stored).items() if k != "awaited"})
    sql(database, f"UPDATE experiments SET checkpoint = '{earlier}', assurance = NULL")
    assert doubts(Watched(start())) == ["raters_to_come"]


def test_a_receiver_that_asked_for_nothing_more_hears_of_an_end_once(study, receiver, told):
    body(study.http.put(f"{study.url}/webhook", json={"url": receiver.url}))
    Rater(study, "silent")
    study.play(first_wins)
    revoke(study, "silent")
    Rater(study, "invited afterwards")
    assert (doubts(study), told()) == ([], [("ended", ["raters_to_come"])])
