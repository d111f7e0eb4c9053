import time

import pytest
from playwright.sync_api import expect

import psne
from tests.browser.pages import PHONE, RaterPage, answered, overflows
from tests.support.servers import Server

pytestmark = pytest.mark.slow

OPTIONS = ["zebra", "yak", "okapi"]
LONG = (
    "word " * 200
    + "x" * 300
    + "\n\n```js\n"
    + "if (1) 'a' " * 40
    + "// b\n```\n\n|a|b|\n|-|-|\n|1|2|"
)
LONG += "\n\n${0}x$ and $${0}x$$".format("x+" * 50)


@pytest.fixture
def study(client, fresh_name):
    return client.duel(fresh_name, options=OPTIONS)


@pytest.fixture
def rater(study, page):
    page.clock.install()
    return RaterPage(page, study.link("r1"))


def show_everywhere(study, content):
    study.set_items([{"prompt": content, "contents": dict.fromkeys(OPTIONS, content)}])


def test_each_arrow_key_gives_its_answer(study, rater):
    for key in ("ArrowLeft", "ArrowLeft", "ArrowUp", "ArrowDown", "ArrowLeft", "ArrowRight"):
        rater.press(key)
    rater.counts(5)
    rater.pass_time_until(lambda: answered(study) == 5)
    [record] = study.raters()
    assert (record.skips, record.left_share) == (1, 0.75)
    assert sum(cell.ties for cell in study.cells()) == 1


def test_double_click_counts_once(study, rater):
    rater.pass_time_until(lambda: study.status().samples.outstanding == 2)
    rater.button("Left is better").dblclick(delay=30)
    rater.pass_time_until(lambda: answered(study))
    rater.counts(1)
    assert answered(study) == 1


def test_misclick_is_undone_before_it_is_sent(study, rater):
    first = rater.press("ArrowLeft")
    rater.button("Undo").click()
    rater.counts(0)
    assert rater.press("ArrowRight") == first
    rater.pass_time_until(lambda: answered(study))
    assert [(each.samples, each.left_share) for each in study.raters()] == [(1, 0)]
    expect(rater.button("Undo")).to_be_hidden()


def test_reload_keeps_the_pair_and_the_last_answer(study, rater):
    rater.press("ArrowLeft")
    shown = rater.pair_id(), rater.page.locator("#left").inner_text()
    rater.page.reload()
    assert (rater.pair_id(), rater.page.locator("#left").inner_text()) == shown
    rater.counts(1)
    assert answered(study) == 1


def test_second_browser_gets_other_pairs_and_closing_gives_them_back(study, new_page):
    link = study.link("r1")
    first, second = RaterPage(new_page(), link), RaterPage(new_page(), link)
    assert first.pair_id() != second.pair_id()
    first.press("ArrowLeft")
    first.pair_id()
    first.page.close()
    # Sooner than its silence would do it.
    deadline = time.monotonic() + 15
    while study.status().samples.outstanding != 2 and time.monotonic() < deadline:
        second.page.wait_for_timeout(200)
    assert (answered(study), study.status().samples.outstanding) == (1, 2)


def test_answers_given_offline_arrive(study, rater, console, axe):
    console.allow("net::ERR_")
    rater.pass_time_until(lambda: study.status().samples.outstanding == 2)
    rater.pair_id()
    rater.page.context.set_offline(True)
    rater.press("ArrowLeft")
    rater.press("ArrowRight")
    rater.shows("Offline")
    axe(rater.page)
    assert answered(study) == 0
    rater.page.context.set_offline(False)
    rater.pass_time_until(lambda: answered(study) == 2)
    rater.shows("Which is better?")
    rater.counts(2)


def test_answer_whose_reply_is_lost_counts_once(study, rater, console):
    def lose_the_reply(route):
        route.fetch()
        route.abort()

    console.allow("net::ERR_")
    rater.press("ArrowLeft")
    rater.page.route("**/rate", lose_the_reply)
    rater.pass_time_until(lambda: answered(study))
    rater.page.unroute_all(behavior="wait")
    rater.pass_time_until(lambda: not rater.page.evaluate("localStorage.length"))
    rater.counts(1)
    assert answered(study) == 1


def test_both_pages_carry_on_after_a_restart(new_page, console, tmp_path):
    console.allow("net::ERR_")
    database, page, dashboard = tmp_path / "psne.db", new_page(), new_page()
    page.clock.install()
    with (tmp_path / "log").open("w") as log:
        with (
            Server(database, stderr=log, PSNE_LOG_REQUESTS="true") as server,
            psne.Client(server.url) as client,
        ):
            link = client.duel("study", options=OPTIONS).link("r1")
            dashboard.goto(f"{server.url}/experiments/study")
            rater = RaterPage(page, link)
            rater.press("ArrowLeft")
            rater.pair_id()
        rater.press("ArrowRight")
        expect(dashboard.locator("#connection")).to_contain_text("Lost the server")
        with Server(database, server.port, stderr=log), psne.Client(server.url) as client:
            rater.pass_time_until(lambda: answered(client.experiment("study")) == 2)
            rater.counts(2)
            expect(dashboard.locator("#sentence")).to_contain_text("Running after 2 samples")
            expect(dashboard.locator("#connection")).to_be_empty()
    logged = (tmp_path / "log").read_text()
    assert "/rate" in logged
    assert link[-32:] not in logged


def test_revoked_link_says_so(study, rater, console, axe):
    console.allow("status of 410")
    rater.pair_id()
    study.revoke_links("r1")
    rater.page.keyboard.press("ArrowLeft")
    rater.pass_time_until(rater.page.get_by_text("This link no longer works").is_visible)
    axe(rater.page)
    assert answered(study) == 0


def test_waiting_paused_and_finished_look_different(client, fresh_name, page, axe):
    study = client.duel(fresh_name, options=OPTIONS, budget=1)
    [held] = study.ask()
    page.clock.install()
    rater = RaterPage(page, study.link("r1"))
    for change, heading in [
        (study.status, "Wait a moment"),
        (study.pause, "Paused"),
        (lambda: held.answer(winner="tie"), "Finished"),
    ]:
        change()
        rater.pass_time_until(page.get_by_role("heading", name=heading).is_visible)
        axe(page)


def test_fast_rater_on_a_panel_is_told_whom_it_waits_for(client, fresh_name, page, axe):
    study = client.duel(fresh_name, options=["a", "b"], panel=["r1", "r2"])
    for query in study.ask(50, rater="r1"):
        query.answer(winner="tie")
    rater = RaterPage(page, study.link("r1"))
    rater.shows("Waiting for your colleagues")
    expect(page.get_by_role("main")).to_contain_text("you are well ahead of r2.")
    axe(page)
    study.ask(rater="r2")[0].answer(winner="tie")
    rater.shows("Which is better?")


def test_panel_rater_whose_share_is_done_is_thanked(client, fresh_name, page, axe):
    study = client.duel(fresh_name, options=["a", "b"], panel=["r1", "r2"], claim="these-items")
    study.set_items([{"prompt": why, "contents": {"a": "one", "b": "two"}} for why in "xy"])
    page.clock.install()
    rater = RaterPage(page, study.link("r1"))
    rater.press("ArrowLeft")
    rater.pass_time_until(page.get_by_role("heading", name="You have done your share").is_visible)
    assert "Nothing more is needed from you now" in page.get_by_role("main").inner_text()
    assert (answered(study), study.status().state) == (1, "running")
    axe(page)


def test_long_content_fits_a_phone_and_a_tap_answers(study, new_page, axe):
    show_everywhere(study, {"markdown": LONG})
    rater = RaterPage(new_page(**PHONE), study.link("r" * 200))
    rater.pair_id()
    assert not overflows(rater.page)
    axe(rater.page)
    for name in ("Top is better", "Tie", "Skip", "Bottom is better"):
        expect(rater.button(name)).to_be_in_viewport(ratio=1)
    rater.scroll_through()
    rater.button("Bottom is better").tap()
    rater.counts(1)


@pytest.mark.parametrize("kind", ["image", "audio"])
def test_browser_loads_media_and_sends_no_referrer(study, page, console, kind):
    console.allow("status of 404")
    requests = []

    def be_missing(route):
        requests.append(route.request.all_headers())
        route.fulfill(status=404)

    page.route("https://media.test/**", be_missing)
    show_everywhere(study, {kind: "https://media.test/clip"})
    RaterPage(page, study.link("r1"))
    expect(page.locator("#left")).to_contain_text("could not be loaded")
    assert requests
    assert not any(headers.get("referer") or "psne" in str(headers) for headers in requests)
