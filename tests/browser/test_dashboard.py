import pytest
from playwright.sync_api import expect

import psne
from tests.browser.pages import PHONE, RaterPage, overflows
from tests.support.api import DUEL, Study, first_wins
from tests.support.keys import new_key
from tests.support.pages import MARKUP
from tests.support.servers import Server
from tests.support.situations import VERDICTS, in_a_cycle

pytestmark = pytest.mark.slow


def test_from_the_form_to_a_verdict_by_keyboard(new_page, server_url, fresh_name, axe):
    owner, page = new_page(), new_page()
    owner.goto(server_url)
    axe(owner)
    owner.get_by_label("Name", exact=True).fill(fresh_name)
    owner.get_by_label("Options").fill("zebra\nyak")
    owner.get_by_label("Raters").fill("r1")
    rows = "prompt,zebra,yak\n" + "".join(f"Why {k}?,good,bad\n" for k in range(40))
    items = {"name": "i.csv", "mimeType": "text/csv", "buffer": rows.encode()}
    owner.get_by_label("Items file").set_input_files(items)
    owner.get_by_role("button", name="Create experiment").click()
    link = owner.locator("#link-1").input_value()
    axe(owner)
    owner.evaluate("window.isFirstLoad = true")

    page.clock.install()
    rater, finished = RaterPage(page, link), page.get_by_role("heading", name="Finished")
    rater.pair_id()
    axe(page)
    for _ in range(40):
        rater.pass_time_until(page.locator("#pair").or_(finished).locator("visible=true").count)
        if finished.is_visible():
            break
        assert "zebra" not in page.content()
        is_left = page.locator("#left").text_content() == "good"
        page.keyboard.press("ArrowLeft" if is_left else "ArrowRight")
    expect(finished).to_be_visible()
    expect(owner.locator("#sentence")).to_contain_text("on new items like these is zebra")
    expect(owner.locator("#standing")).to_contain_text("Certified")
    assert owner.evaluate("window.isFirstLoad")


@pytest.mark.parametrize("situation", VERDICTS)
def test_page_is_accessible_and_fits_a_phone(http, new_page, fresh_name, axe, situation):
    settings, rate, _ = VERDICTS[situation]
    study, page = Study(http, fresh_name).create(**settings), new_page(**PHONE)
    for rounds in (1, 2000):
        study.play(rate, rounds, count=6, rater="r1")
        page.goto(f"{http.base_url}/experiments/{fresh_name}")
        axe(page)
        assert not overflows(page)


@pytest.mark.parametrize("kind", ["text", "markdown"])
def test_markup_in_every_field_stays_text(client, server_url, fresh_name, page, kind):
    def check(times):
        expect(page.get_by_text("<img src=x onerror=alert(1)>").nth(times - 1)).to_be_attached()
        assert page.locator("img[src=x]").count() == 0

    options = [MARKUP, f"</td></textarea>{MARKUP}"]
    study = client.duel(fresh_name, options=options)
    link = study.link(MARKUP)
    RaterPage(page, link).pair_id()
    check(3)
    content = {kind: MARKUP}
    study.set_items([{"prompt": content, "contents": dict.fromkeys(options, content)}])
    page.reload()
    check(4)

    page.goto(f"{server_url}/experiments/{fresh_name}")
    for rater in (MARKUP, "other"):
        study.ask(rater=rater)[0].answer(winner="left")
    expect(page.locator("#rater-table")).to_contain_text(MARKUP)
    check(8)
    page.get_by_role("link", name=f"Void {MARKUP}").click()
    check(1)
    page.get_by_label("Reason").fill(MARKUP)
    page.get_by_role("checkbox").check()
    page.get_by_role("button", name="Void this rater").click()
    expect(page.locator("#rater-table")).to_contain_text(f"Void {MARKUP}")
    check(9)


def test_cycle_leads_to_a_mix_and_a_slide(http, new_page, fresh_name, axe):
    study, page = Study(http, fresh_name).create(**DUEL), new_page(**PHONE)
    study.play(in_a_cycle, count=6)
    page.goto(f"{http.base_url}/experiments/{fresh_name}")
    with page.expect_download() as download:
        page.get_by_role("link", name="Slide, PNG").click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    page.get_by_label("by more than").fill("0.2")
    page.get_by_role("button", name="Certify the mix").click()
    expect(page.locator("#heading")).to_contain_text("seeks a mix")
    study.play(in_a_cycle, count=6)
    expect(page.locator("#sentence")).to_contain_text("No reply beats this mix")
    page.get_by_role("link", name="Goal").click()
    page.get_by_label("A ranking").check()
    axe(page)
    page.get_by_role("button", name="Change the goal").click()
    expect(page.locator("#places")).to_be_visible()
    axe(page)
    assert not overflows(page)


def test_update_keeps_the_focus_and_typed_text(http, page, fresh_name):
    study = Study(http, fresh_name).create(kind="duel", options=["a", "b"], budget=1)
    late = study.take()
    study.answer(late, **first_wins(late))
    page.goto(f"{http.base_url}/experiments/{fresh_name}")
    field = page.get_by_label("raise the budget")
    field.fill("77")
    http.post(f"{study.url}/options", json={"add": ["c"]})
    expect(page.locator("#heading")).to_contain_text("3 options")
    expect(field).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#figures")).to_contain_text("budget 77")


def test_owner_signs_in_steers_and_signs_out(page, console, axe, sqlite_file):
    console.allow("status of 404")
    key = new_key(sqlite_file, "admin")
    with Server(sqlite_file) as server, psne.Client(server.url, api_key=key) as client:
        client.duel("study", options=["a", "b"]).ask(rater="r")[0].answer(winner="left")
        page.goto(f"{server.url}/experiments/study")
        axe(page)
        page.get_by_label("API key").fill(key)
        for button, state in [("Sign in", "Running"), ("Pause", "Paused"), ("Resume", "Running")]:
            page.get_by_role("button", name=button).click()
            expect(page.locator("#state")).to_have_text(state)
        with page.expect_download() as download:
            page.get_by_role("link", name="Export CSV").click()
        assert len(download.value.path().read_text().splitlines()) == 2
        for path in ("", "/absent", "/study/void?rater=r", "/study/cancel"):
            page.goto(f"{server.url}/experiments{path}" if path else server.url)
            axe(page)
        page.get_by_role("button", name="Cancel the experiment").click()
        expect(page.locator("#state")).to_have_text("Cancelled")
        page.get_by_role("button", name="Sign out").click()
        page.goto(server.url)
        expect(page.get_by_label("API key")).to_be_visible()
