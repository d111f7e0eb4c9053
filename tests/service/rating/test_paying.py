"""Every worker of a crowd is treated fairly, and the list of them is right to pay by."""

import json
from contextlib import contextmanager

import pytest
from psne_service.store import Database
from psne_service.usecases.turns import dismissals
from psne_service.usecases.turns.dismissals import dismiss_overdue

from psne.designs.base import Design
from psne.ledger import Ledger
from psne.ledger.history import Recount
from tests.support.api import DUEL, Study, body
from tests.support.databases import sql
from tests.support.media import wav
from tests.support.pages import Rater, submit, text_of
from tests.support.workers import (
    CHECKS,
    FOUR_CHECKS,
    Worker,
    arrive,
    attentive,
    change,
    endings,
    is_real,
    open_link,
    records,
    revoke,
    samples,
)

PAGE = "/experiments/study/crowd"
ABSENCE = 15 * 60


@pytest.fixture
def study(study):
    return study.create(**DUEL)


@pytest.fixture
def dismissed(monkeypatch):
    """The raters whom any ledger has been told to dismiss."""
    names, dismiss = [], Ledger.dismiss
    monkeypatch.setattr(Ledger, "dismiss", lambda own, who: names.append(who) or dismiss(own, who))
    return names


def link(study, **settings):
    return open_link(study, failed_code="LOOK", **settings)


def on_checks(*choices):
    """Makes these choices on the checks in turn, and then is attentive."""
    left = list(choices)
    return lambda pair: left.pop(0) if left and not is_real(pair) else attentive(pair)


def outcome_for(http, url, name):
    return body(arrive(http.post, url, name))["outcome"]


def test_check_that_fails_to_load_is_not_failed_and_comes_again(study, http):
    worker = Worker(http.post, link(study, checks=CHECKS[:1]))
    last = worker.work(on_checks("unloadable"))
    assert (last["answered"], last["total"], last["completion"]["code"]) == (7, 7, "DONE")
    assert sum(not is_real(pair) for pair in worker.seen) == 2
    assert (records(study), samples(study)) == ({"w1": ("finished", 6, 0, "DONE")}, (6, 0))


def test_check_that_never_loads_does_not_use_up_the_allowed_failure(study, http):
    def choose(pair):
        shown = pair["left"] + pair["right"]
        return (
            "unloadable" if "sense 0" in shown else "tie" if "sense 1" in shown else attentive(pair)
        )

    Worker(http.post, link(study, checks=FOUR_CHECKS)).work(choose)
    assert (records(study), samples(study)) == ({"w1": ("finished", 6, 1, "DONE")}, (6, 0))
    assert "1 of 3 1 did not load" in text_of(http.get(PAGE))


@pytest.mark.parametrize("passed", [0, 1])
def test_saying_that_checks_do_not_load_is_no_way_round_them(study, http, passed):
    def choose(pair):
        is_answered = is_real(pair) or (passed and "sense 0" in pair["left"] + pair["right"])
        return attentive(pair) if is_answered else "unloadable"

    last = Worker(http.post, link(study, checks=FOUR_CHECKS)).work(choose)
    assert (last["completion"]["code"], samples(study)) == ("LOOK", (0, 0))
    assert endings(study) == {"w1": ("void", "unloadable", "LOOK")}
    assert records(study)["w1"][2] == 0


def test_wrong_answer_fails_a_check_even_if_it_is_marked_unloadable(study, http):
    worker = Worker(http.post, link(study, checks=CHECKS[:1], quota=1))
    [check] = worker.send(want=1)["pairs"]
    assert worker.answer(check, "tie", unloadable=True)["completion"]["code"] == "LOOK"


def test_every_worker_who_only_skips_fails_the_checks(study, http):
    url = link(study, checks=CHECKS, quota=20)
    for name in "abcdefghij":
        assert Worker(http.post, url, name).work(lambda _: "skip")["completion"]["code"] == "LOOK"
    assert set(endings(study).values()) == {("failed", "failed", "LOOK")}


def test_worker_who_has_only_skipped_is_checked_after_an_early_end(study, http):
    worker = Worker(http.post, link(study, checks=CHECKS[:1], quota=10_000))
    [pair] = worker.send(want=1)["pairs"]
    worker.answer(pair, "skip")
    http.post(f"{study.url}/cancel")
    assert worker.work(lambda _: "skip")["completion"]["code"] == "LOOK"


@pytest.mark.parametrize(("choice", "ending"), [("skip", "skipped"), ("unloadable", "unloadable")])
def test_worker_who_gives_no_vote_is_marked_for_review_without_checks(study, http, choice, ending):
    Worker(http.post, link(study)).work(lambda _: choice)
    assert endings(study) == {"w1": ("finished", ending, "LOOK")}


def test_worker_who_skips_many_and_votes_on_half_has_completed(study, http):
    choices = iter(["tie"] * 3 + ["skip"] * 6)
    Worker(http.post, link(study)).work(lambda _: next(choices))
    assert endings(study) == {"w1": ("finished", "completed", "DONE")}


def test_revoked_worker_gets_the_code_and_can_answer_nothing(study, http, dismissed):
    clip = body(http.post(f"{study.url}/media", content=wav()))["content"]
    items = [{"prompt": "", "contents": dict.fromkeys(DUEL["options"], clip)}]
    body(http.put(f"{study.url}/items", json={"items": items}))
    worker = Worker(http.post, url := link(study))
    first, second = worker.send(want=2)["pairs"]
    worker.answer(first, "tie")
    address = "/rate/media/" + clip["audio"].removeprefix("media:")
    assert http.get(address).status_code == 200
    revoke(study, "w1")
    assert (endings(study), dismissed[0]) == ({"w1": ("finished", "revoked", "DONE")}, "w1")
    reply = worker.answer(second, "tie")
    assert (reply["refused"], reply["completion"]["code"]) == ([second["id"]], "DONE")
    assert Worker(http.post, url).send(want=2)["pairs"] == []
    assert (samples(study), http.get(address).status_code) == ((1, 0), 404)


def test_long_pause_brings_the_checks_and_then_the_code(study, http, clock):
    worker = Worker(http.post, link(study, checks=CHECKS))
    while samples(study)[0] < 1:
        [pair] = worker.send(want=1)["pairs"]
        worker.answer(pair, attentive(pair))
    held = [pair["id"] for pair in worker.send(want=3)["pairs"] if is_real(pair)]
    http.post(f"{study.url}/pause")
    for seconds in (0, 119):
        clock.now += seconds
        assert worker.send(holding=held, want=1)["state"] == "paused"
    clock.now += 1
    assert worker.send(holding=held)["gone"] == held
    last = worker.work()
    assert (last["answered"], last["completion"]["code"], samples(study)) == (3, "DONE", (1, 0))
    assert endings(study) == {"w1": ("finished", "not_needed", "DONE")}


def test_short_pauses_do_not_add_up(study, http, clock):
    worker = Worker(http.post, link(study))
    for _ in range(2):
        http.post(f"{study.url}/pause")
        worker.send(want=1)
        clock.now += 100
        assert worker.send(want=1)["state"] == "paused"
        http.post(f"{study.url}/resume")
        assert worker.send(want=1)["pairs"]


def test_worker_who_left_is_replaced_and_may_still_come_back(study, http, clock, dismissed):
    url = link(study, max_workers=1)
    (worker := Worker(http.post, url)).work(most=3)
    clock.now += ABSENCE - 1
    # A page that lies open is no sign of work.
    worker.send(tab={"presence": "visible"})
    assert (outcome_for(http, url, "w2"), endings(study)["w1"][1]) == ("full", None)
    clock.now += 1
    for _ in range(2):
        dismiss_overdue(http.app.state.experiments)
    assert (endings(study), dismissed) == ({"w1": ("working", "left", None)}, ["w1"])
    assert "w1 Left 2 of 6" in text_of(http.get(PAGE))
    assert [outcome_for(http, url, name) for name in ("w2", "w3")] == ["joined", "full"]
    assert Worker(http.post, url).work()["answered"] == 6
    assert endings(study)["w1"] == ("finished", "completed", "DONE")


def test_worker_has_not_left_while_a_lease_could_last(http, clock):
    study = Study(http, "slow").create(**DUEL, lease_seconds=2 * ABSENCE)
    Worker(http.post, link(study)).send(want=1)
    clock.now += 2 * ABSENCE - 1
    assert endings(study)["w1"][1] is None


def test_closed_tab_and_failed_checks_free_a_place_at_once(study, http):
    url = link(study, max_workers=1, checks=CHECKS)
    Worker(http.post, url, "returned").send(tab={"presence": "closed"})
    Worker(http.post, url, "careless").work(lambda _: "tie")
    Worker(http.post, url, "good").work()
    assert outcome_for(http, url, "one too many") == "full"


def test_places_are_not_refilled_without_end(study, http, clock):
    url, outcomes = link(study, max_workers=1), []
    for number in range(11):
        outcomes.append(outcome_for(http, url, f"w{number}"))
        clock.now += ABSENCE
    assert outcomes == ["joined"] * 10 + ["full"]


def test_arrivals_after_the_end_are_listed_as_not_needed_and_fill_the_places(study, http):
    url = link(study, max_workers=1, checks=CHECKS)
    http.post(f"{study.url}/cancel")
    Worker(http.post, url).work()
    assert endings(study) == {"w1": ("finished", "not_needed", "DONE")}
    assert outcome_for(http, url, "w2") == "full"


@pytest.mark.parametrize("is_of_an_earlier_release", [False, True])
def test_codes_that_were_given_never_change(study, http, database, is_of_an_earlier_release):
    url = link(study, checks=CHECKS)
    good, careless, slow = (Worker(http.post, url, name) for name in ("good", "careless", "slow"))
    good.work()
    careless.work(lambda _: "tie")
    for rater, state in [("good", "finished"), ("careless", "failed")] * is_of_an_earlier_release:
        progress = json.dumps({"state": state})
        sql(database, f"UPDATE workers SET progress = '{progress}' WHERE rater = '{rater}'")
    body(http.post(f"{study.url}/voids", json={"rater": "good", "reason": "too fast"}))
    body(change(study, completion_code="NEW", failed_code="NEW-LOOK"))
    shown = [each.work()["completion"]["code"] for each in (good, careless, slow)]
    assert shown == ["DONE", "LOOK", "NEW"]
    assert endings(study) == {
        "good": ("void", "voided", "DONE"),
        "careless": ("failed", "failed", "LOOK"),
        "slow": ("finished", "completed", "NEW"),
    }


def test_default_forgives_one_failure_unless_there_is_one_check(study):
    def allowed(**settings):
        return body(change(study, **settings))["settings"]["allowed_failures"]

    assert [allowed(), allowed(checks=CHECKS), allowed(checks=CHECKS[:1])] == [0, 1, 0]
    assert [allowed(allowed_failures=0), allowed(checks=CHECKS)] == [0, 0]


@pytest.mark.parametrize(("failures", "code"), [(1, "DONE"), (2, "LOOK")])
def test_default_voids_at_the_second_failure(study, http, failures, code):
    worker = Worker(http.post, link(study, checks=FOUR_CHECKS))
    assert worker.work(on_checks(*["tie"] * failures))["completion"]["code"] == code


def test_form_does_not_turn_the_default_into_a_choice(study, http):
    page = submit(http, PAGE, quota="2").text
    assert 'value=""' in page.partition('name="allowed_failures"')[2].partition(">")[0]


def test_log_is_read_for_a_void_outside_any_write(study, http, monkeypatch):
    writers, steps_read, writing, read = [], [], Database.writing, Recount.read

    @contextmanager
    def watched_writing(database, **options):
        with writing(database, **options) as transaction:
            writers.append(transaction)
            yield transaction
            writers.remove(transaction)

    def watched_read(recount, steps):
        read(recount, (steps_read.append(bool(writers)) or step for step in steps))

    url = link(study, checks=CHECKS)
    Worker(http.post, url, "good").work()
    monkeypatch.setattr(Database, "writing", watched_writing)
    monkeypatch.setattr(Recount, "read", watched_read)
    Worker(http.post, url, "careless").work(lambda _: "tie")
    assert (set(steps_read), samples(study)) == ({False}, (6, 0))


def test_void_that_a_crash_left_undone_is_made_without_a_request(study, start, clock, monkeypatch):
    worker = Worker(study.http.post, link(study, checks=CHECKS))
    with monkeypatch.context() as crashing:
        crashing.setattr(dismissals, "make_void", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            worker.work(lambda _: "tie")
    assert samples(study)[0] > 0
    clock.now += 30
    dismiss_overdue(start().app.state.experiments)
    assert (samples(study), endings(study)) == ((0, 0), {"w1": ("failed", "failed", "LOOK")})
    assert study.status()["changes"] == 0


def test_asks_carry_the_quota_and_the_last_vote_dismisses(study, http, dismissed, monkeypatch):
    quotas, check_askable = {}, Ledger.check_askable

    def noting(ledger, ask):
        quotas[ask.rater] = ask.quota
        check_askable(ledger, ask)

    monkeypatch.setattr(Ledger, "check_askable", noting)
    worker = Worker(http.post, link(study, checks=CHECKS, quota=1))
    Rater(study).take()
    [pair] = filter(is_real, worker.send(want=3)["pairs"])
    assert (quotas, dismissed) == ({"w1": 1, "r1": None}, [])
    assert (worker.answer(pair, "tie")["completion"], dismissed) == (None, ["w1"])


def test_worker_whose_share_is_done_goes_on_to_the_checks_at_once(http, monkeypatch):
    study = Study(http, "small").create(**DUEL, budget=2)
    study.take()
    monkeypatch.setattr(Design, "is_done_with", lambda *_: True)
    worker = Worker(http.post, link(study, checks=CHECKS))
    last = worker.work()
    assert (sorted(map(is_real, worker.seen)), last["share_done"]) == ([False, False, True], False)
    assert endings(study) == {"w1": ("finished", "not_needed", "DONE")}


def test_panels_rater_hears_that_their_share_is_done_and_a_silent_one_can_be_voided(http):
    study = Study(http, "panel").create(
        kind="duel", options=["a", "b"], claim="these-items", panel=["ann", "bo"]
    )
    items = [{"prompt": str(k), "contents": {"a": "x", "b": "y"}} for k in range(2)]
    body(http.put(f"{study.url}/items", json={"items": items}))
    ann = Rater(study, "ann")
    while pairs := ann.take():
        ann.answer(pairs[0])
    assert body(ann.send(want=1))["share_done"]
    assert "/void?rater=bo" in http.get("/experiments/panel").text
    assert "given no vote" in text_of(http.get("/experiments/panel/void?rater=bo"))
    submit(http, "/experiments/panel/void?rater=bo", reason="never voted", confirmed="on")
    assert body(ann.send(want=1))["pairs"]


TABLE = ("checks", ("checks.csv", b"better,worse\nclean/1.wav,1.wav\n./clean/1.wav,noise/1.wav\n"))


def test_form_keeps_files_of_one_name_apart_by_their_folders(study, http):
    clips = {"clean/1.wav": wav(300), "1.wav": wav(400), "noise/1.wav": wav(500)}
    files = [("folder", (f"study/{path}", clip)) for path, clip in clips.items()]
    text_of(submit(http, PAGE, [TABLE, *files]))
    checks = body(http.get(f"{study.url}/crowd"))["settings"]["checks"]
    ids = [
        each[side]["audio"].removeprefix("media:")
        for each in checks
        for side in ("better", "worse")
    ]
    clean, plain, noise = clips.values()
    stored = [http.get(f"{study.url}/media/{id_}").content for id_ in ids]
    assert stored == [clean, plain, clean, noise]


@pytest.mark.parametrize("copies", [1, 3])
def test_form_refuses_to_guess_between_files_of_one_name(study, http, copies):
    files = [("media", ("1.wav", wav(300 + k))) for k in range(copies)]
    assert "another file has the same name" in text_of(submit(http, PAGE, [TABLE, *files]), 422)


def test_a_worker_who_skips_all_of_a_few_items_is_not_paid_as_finished(study):
    study.http.delete(study.url)
    study.create(kind="duel", options=["a", "b"], unit="rater")
    items = [{"prompt": str(k), "contents": {"a": "a", "b": "b"}} for k in range(3)]
    body(study.http.put(f"{study.url}/items", json={"items": items}))
    Worker(study.http.post, link(study, quota=10)).work(lambda _: "skip")
    assert endings(study)["w1"][1] == "skipped"


def test_a_crowds_worker_may_take_longer_than_a_lease_over_a_pair(study, clock):
    study.http.delete(study.url)
    study.create(kind="duel", options=["a", "b"], unit="rater")
    worker = Worker(study.http.post, link(study, quota=3))
    worker.answer(worker.send(want=1)["pairs"][0], "tie")
    [slow] = worker.send(want=1)["pairs"]
    clock.now += 700
    worker.answer(slow, "tie")
    worker.work(lambda _: "tie")
    assert (endings(study)["w1"][1], records(study)["w1"][1]) == ("completed", 3)
    assert (study.status()["basis"]["raters"], study.status()["raters_at_work"]) == (1, 0)


def test_a_name_in_another_case_is_the_same_worker(study):
    url, post = open_link(study, checks=CHECKS, failed_code="NO"), study.http.post
    Worker(post, url, "ann lee").work(lambda _: "tie")
    assert body(arrive(post, url, "Ann Lee", may_resume=False))["outcome"] == "known"
    assert Worker(post, url, "ANN  LEE").work()["completion"]["code"] == "NO"
    assert list(records(study)) == ["ann lee"]


def test_a_worker_finishes_on_a_second_device_while_the_first_tab_is_open(http):
    url = open_link(study := Study(http, "crowd").create(**DUEL, unit="rater"))
    worker = Worker(study.http.post, url)
    assert len(worker.send(want=2, tab={"id": "phone", "presence": "visible"})["pairs"]) == 2
    assert worker.work()["completion"]["code"] == "DONE"
    assert records(study)["w1"][:2] == ("finished", 6)


def test_the_owner_is_told_to_pause_while_an_idle_worker_holds_the_verdict_up(http):
    study = Study(http, "crowd").create(kind="duel", options=["a", "b"], unit="rater", seed=1)
    url, post = open_link(study), study.http.post
    Worker(post, url, "idler").send(want=2)
    for k in range(30):
        assert "ause the task" not in text_of(study.http.get("/experiments/crowd/crowd"))
        Worker(post, url, f"w{k}").work(lambda pair: "left" if ">a<" in pair["left"] else "right")
        if study.status()["holders"]:
            break
    assert "pause the task on your platform now" in study.status()["message"]
    for page in ("/experiments/crowd", "/experiments/crowd/crowd"):
        assert "ause the task on your platform now" in text_of(study.http.get(page))
