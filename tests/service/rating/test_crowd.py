"""One study link for a crowd."""

import re
from types import SimpleNamespace

import pytest

from tests.support.api import ARMS, DUEL, body, first_wins, refusal
from tests.support.media import wav
from tests.support.pages import MARKUP, Rater, submit, text_of
from tests.support.workers import (
    CHECKS,
    Worker,
    arrive,
    attentive,
    change,
    is_real,
    open_link,
    records,
    samples,
)

PRACTICE = [{"left": "try this", "right": "or this"}]


@pytest.fixture
def study(study):
    return study.create(**DUEL)


def test_worker_practises_is_checked_gives_the_quota_and_gets_a_code(study, http):
    redirect = "https://platform.test/?cc={code}"
    url = open_link(
        study, practice=PRACTICE, checks=CHECKS, completion_code="A&B", redirect=redirect
    )
    worker = Worker(http.post, url)
    assert worker.send(want=1)["completion"] is None
    last = worker.work()
    assert last["completion"] == {"code": "A&B", "redirect": "https://platform.test/?cc=A%26B"}
    assert (last["state"], last["answered"], last["total"]) == ("finished", 8, 8)
    assert [pair["practice"] for pair in worker.seen] == ["1 of 1", *[None] * 8]
    assert all(re.fullmatch("p[0-9a-f]{22}", pair["id"]) for pair in worker.seen)
    assert (samples(study), records(study)) == ((6, 0), {"w1": ("finished", 6, 0, "A&B")})


def test_checks_fall_in_different_places(study, http):
    url, places = open_link(study, checks=CHECKS), set()
    for name in "abcdefghij":
        (worker := Worker(http.post, url, name)).work()
        places.add(tuple(map(is_real, worker.seen)))
    assert len(places) > 1


@pytest.mark.parametrize("choice", ["left", "right", "tie"])
def test_careless_worker_is_voided_and_still_gets_a_code(study, http, start, choice):
    url = open_link(study, checks=CHECKS, allowed_failures=0, failed_code="OOPS")
    Worker(http.post, url, "good").work()
    careless = Worker(http.post, url, "careless")
    assert careless.work(lambda _: choice)["completion"]["code"] == "OOPS"
    study.http = start()
    assert samples(study) == (6, 0)
    assert records(study)["careless"][::2] == ("failed", 1)
    assert Worker(study.http.post, url, "careless").work()["completion"]["code"] == "OOPS"


def test_rating_these_items_ends_without_the_voided_votes(study, http):
    http.delete(study.url)
    study.create(kind="duel", options=["a", "b"], claim="these-items")
    items = [{"prompt": str(k), "contents": {"a": "x", "b": "y"}} for k in range(8)]
    body(http.put(f"{study.url}/items", json={"items": items}))
    url = open_link(study, checks=CHECKS)
    for name in ("careless", "w1", "w2"):
        choose = attentive if name != "careless" else lambda _: "tie"
        assert Worker(http.post, url, name).work(choose)["completion"]
    assert samples(study) == (8, 0)
    assert study.status()["state"] != "running"


def test_allowed_failure_is_forgiven_and_a_check_is_marked_once(study, http):
    worker = Worker(http.post, open_link(study, checks=CHECKS, allowed_failures=1, quota=1))
    check, _ = worker.send(want=2)["pairs"]
    for _ in range(2):
        assert worker.answer(check, "tie")["refused"] == []
    assert worker.answer(check, attentive(check))["refused"] == [check["id"]]
    worker.work()
    assert records(study) == {"w1": ("finished", 1, 1, "DONE")}


def test_early_end_brings_the_remaining_checks_and_then_the_code(study, http, monkeypatch):
    # With this secret, neither worker meets a check among their first pairs.
    fixed = SimpleNamespace(token_hex=lambda size: "00" * size, choice=min)
    monkeypatch.setattr("psne_service.usecases.crowd.secrets", fixed)
    url = open_link(study, checks=CHECKS, quota=10_000)
    workers = [Worker(http.post, url, name) for name in ("good", "careless")]
    for worker in workers:
        worker.work(most=4)
        worker.send(give_back=[pair["id"] for pair in worker.send(want=4)["pairs"]])
    study.play(first_wins)
    before = samples(study)[0]
    assert "2 workers who could yet fail" in text_of(http.get("/experiments/study"))
    assert workers[0].work()["completion"]["code"] == "DONE"
    assert sum(not is_real(pair) for pair in workers[0].seen) == 2
    assert workers[1].work(lambda _: "tie")["completion"]["code"] == "DONE"
    assert records(study)["careless"][0] == "failed"
    assert samples(study)[0] < before
    assert "could yet fail" not in text_of(http.get("/experiments/study"))


def test_worker_who_arrives_after_the_end_gets_a_code_at_once(study, http):
    url = open_link(study, checks=CHECKS, practice=PRACTICE)
    http.post(f"{study.url}/cancel")
    reply = Worker(http.post, url).send(want=2)
    assert (reply["pairs"], reply["completion"]["code"]) == ([], "DONE")


def test_worker_with_nothing_to_do_is_let_go(study, http, clock):
    http.delete(study.url)
    study.create(**DUEL, budget=1).take()
    worker = Worker(http.post, open_link(study))
    assert worker.work()["state"] == "running"
    clock.now += 120
    assert worker.work()["completion"]["code"] == "DONE"


def test_no_late_answer_or_second_tab_passes_the_quota(study, http, clock):
    worker = Worker(http.post, open_link(study, quota=2))
    lapsed = worker.send(want=4, tab={"presence": "visible"})["pairs"]
    assert (len(lapsed), worker.send(want=4, tab={"id": "other"})["pairs"]) == (2, [])
    clock.now += 601
    worker.send()
    pairs = lapsed + worker.send(want=4)["pairs"]
    reply = worker.send(answers=[{"id": p["id"], "choice": "tie", "seconds": 1} for p in pairs])
    assert (len(reply["refused"]), samples(study)) == (2, (2, 0))
    assert worker.answer(pairs[0], "tie")["refused"] == []


def test_returning_worker_carries_on_and_the_cap_holds(study, http, start):
    url = open_link(study, max_workers=1)
    Worker(http.post, url).work(most=3)
    assert body(arrive(http.post, url, "w1", may_resume=False)) == {
        "outcome": "known",
        "secret": None,
    }
    assert body(arrive(http.post, url, "w2"))["outcome"] == "full"
    assert Worker(start().post, url).send()["answered"] == 2
    assert body(change(study, max_workers=2))["url"] == url
    assert body(arrive(http.post, url, "w2"))["outcome"] == "joined"
    refusal(arrive(http.post, url[:-1], "w1"), 410)


def test_nobody_joins_as_a_colleague_who_has_the_question_and_no_quota(study, http):
    url, colleague = (
        open_link(study, question="Which is kinder?", instructions="**Read**"),
        Rater(study),
    )
    study.answer(study.take(rater="program"), winner="tie")
    assert {body(arrive(http.post, url, name))["outcome"] for name in ("r1", "program")} == {
        "taken"
    }
    reply = body(colleague.send(tab={"is_new": True}))
    assert (reply["total"], reply["brief"]["question"]) == (None, "Which is kinder?")
    assert "<strong>Read" in reply["brief"]["instructions"]


def test_rules_are_fixed_once_a_worker_has_joined(study, http):
    Worker(http.post, open_link(study, checks=CHECKS))
    for changed in ({"allowed_failures": 0}, {"checks": []}, {"quota": 7}):
        assert "workers have joined" in refusal(change(study, **changed), 409)
    assert body(change(study, checks=CHECKS))["settings"]["completion_code"] == "DONE"


def test_settings_that_cannot_work_are_refused(study, http):
    for settings, complaint in [
        ({"checks": CHECKS, "allowed_failures": 2}, "could fail every check"),
        ({"checks": [{"better": "a", "worse": "a"}]}, "nobody could pass"),
        ({"redirect": "javascript:y"}, "https://"),
        ({"practice": [{"left": "a", "right": {"audio": "media:" + "0" * 64}}]}, "upload it first"),
    ]:
        assert complaint in refusal(change(study, **settings), 422)
    http.delete(study.url)
    assert "through the API" in refusal(change(study.create(**ARMS)), 409)


def test_dashboard_opens_the_link_and_lists_the_workers(study, http):
    page = "/experiments/study/crowd"
    files = [("checks", ("checks.csv", b"better,worse\nsense,clips/noise.wav\n"))]
    assert "not among the media files" in text_of(submit(http, page, files), 422)
    files.append(("media", ("noise.wav", wav())))
    url = re.search(r"http[^&\"]*study=\w+", submit(http, page, files, quota="2").text)[0]
    worker = Worker(http.post, url, "=" + MARKUP)
    worker.work()
    assert sum("<audio" in str(pair) for pair in worker.seen) == 1
    assert f"={MARKUP} Finished 2 of 2" in text_of(
        submit(http, page, has_begun="y", max_workers="5")
    )
    assert "\n\"'=<img" in http.get(f"{page}/workers").text


def test_votes_are_listed_newest_first_with_items_and_comments(study, http):
    contents = {option: f"by {option}" for option in DUEL["options"]}
    body(http.put(f"{study.url}/items", json={"items": [{"prompt": "Why?", "contents": contents}]}))
    url, given = open_link(study), []
    for name, choice, comment in [
        ("a", "left", MARKUP),
        ("b", "skip", "no\0 idea "),
        ("a", "tie", ""),
    ]:
        [pair] = (worker := Worker(http.post, url, name)).send(want=1)["pairs"]
        worker.answer(pair, choice, comment=comment)
        given.insert(0, pair)

    def votes(**params):
        page = body(http.get(f"{study.url}/votes", params={"limit": 2, **params}))
        return page["votes"] + (votes(**params | {"before": page["next"]}) if page["next"] else [])

    assert [(v["winner"], v["comment"]) for v in votes()] == [
        ("tie", None),
        (None, "no idea"),
        ("left", MARKUP),
    ]
    for vote, pair in zip(votes(limit=1), given, strict=True):
        assert f"by {vote['left']}" == vote["item"]["left"]["text"] in pair["left"]
    assert [vote["id"] for vote in votes(rater="a", commented=True)] == [given[2]["id"]]
    assert f"{MARKUP} Prompt Why?" in text_of(http.get("/experiments/study/votes?commented=1"))


def test_search_for_votes_goes_on_over_pages(study, http, monkeypatch):
    monkeypatch.setattr("psne_service.usecases.votes._MOST_STEPS_READ", 2)
    for rater in "abbbba":
        study.answer(study.take(rater=rater), winner="tie")
    params, found = {"rater": "a"}, []
    while params.get("before", "") is not None:
        page = body(http.get(f"{study.url}/votes", params=params))
        found, params["before"] = found + page["votes"], page["next"]
    assert len({vote["id"] for vote in found}) == len(found) == 2
