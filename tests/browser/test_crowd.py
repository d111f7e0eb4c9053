"""Study links in a real browser. The workers are simulated."""

import csv
import hashlib
import io
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

import psne
from tests.browser.pages import PAST_UNDO_MS, PHONE, RaterPage, overflows
from tests.support.databases import sql
from tests.support.media import picture, wav
from tests.support.servers import Server, environment, wait_until
from tests.support.workers import CHECKS

pytestmark = pytest.mark.slow

WALKTHROUGH = (Path(__file__).parents[2] / "docs/guides/crowd.md").read_text(encoding="utf-8")
PSNE = [sys.executable, "-m", "psne_service"]
QUALITY = {"aria": 2, "birch": 3, "cedar": 1, "choose-this": 9, "choose-other": 0, "warm": 0}


def snippets(language):
    return re.findall(rf"^```{language}\n(.*?)^```", WALKTHROUGH, re.DOTALL | re.MULTILINE)


def commands():
    lines = "".join(snippets("sh")).replace("\\\n", "").splitlines()
    return [PSNE + shlex.split(line)[1:] for line in lines]


def lay_out(folder):
    """The walkthrough's files. Returns each clip's quality, by the digest in its address."""
    names = ("instructions.md", "practice.csv", "checks.csv")
    for name, text in zip(names, snippets("markdown") + snippets("csv"), strict=True):
        (folder / name).write_text(text)
    clips = [f"{system}/{k:02}.wav" for system in ("aria", "birch", "cedar") for k in range(1, 41)]
    quality = {}
    for hertz, clip in enumerate(clips + re.findall(r"extra/[\w.-]+", WALKTHROUGH), 200):
        (folder / clip).parent.mkdir(exist_ok=True)
        (folder / clip).write_bytes(sound := wav(hertz, seconds=0.05))
        quality[hashlib.sha256(sound).hexdigest()] = QUALITY[re.search("|".join(QUALITY), clip)[0]]
    return quality


@contextmanager
def running(command, folder):
    """Yields what it prints before it settles down to serve."""
    variables = environment(PSNE_PORT="0", PYTHONUNBUFFERED="1")
    with subprocess.Popen(
        command, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            printed = ""
            while "Keep this running" not in printed:
                line = run.stdout.readline()
                assert line, printed
                printed += line
            yield printed
        finally:
            run.kill()


class Listener(RaterPage):
    def __init__(self, page, link):
        page.clock.install()
        super().__init__(page, link)

    def play_both(self):
        for key, side in (("1", "left"), ("2", "right")):
            self.page.keyboard.press(key)
            self.page.wait_for_function(f"() => 'played' in {side}.querySelector('audio').dataset")

    def work(self, choose):
        """To the end. Returns the code."""
        pair, code = self.page.locator("#pair"), self.page.locator("#code")
        while True:
            self.pass_time_until(lambda: pair.is_visible() or code.is_visible())
            if code.is_visible():
                return code.inner_text()
            clips = self.page.evaluate("[...pair.querySelectorAll('audio')].map((a) => a.src)")
            # The page may finish at any moment, so each step must be able to find nothing.
            if clips and self._plays():
                self.page.keyboard.press(choose(*(clip[-64:] for clip in clips)))

    def _plays(self):
        return self.page.evaluate("""async () => {
            for (const clip of pair.querySelectorAll("audio")) {
                await new Promise((end) => { clip.onpause = end; clip.play().catch(end); });
            }
            return !pair.hidden;
        }""")


def test_walkthrough_from_three_folders_to_a_verdict(tmp_path, browser, new_page, axe):
    quality, (plan, compare, *afterwards), codes = lay_out(tmp_path), commands(), {}
    assert "plan" in plan

    def attentive(left, right):
        return "ArrowLeft" if quality[left] > quality[right] else "ArrowRight"

    with running(compare, tmp_path) as printed:
        link, url = re.search(r"Study link: ((http://127\.0\.0\.1:\d+)\S+)", printed).groups()
        with psne.Client(url) as client:
            study = client.experiment("voices")
            while study.status().state == "running":
                name = f"w{len(codes)}" if codes else "careless"
                worker = Listener(new_page(), f"{link}&PROLIFIC_PID={name}&STUDY_ID=s")
                worker.button("Go to the pairs").click()
                worker.shows("Which voice sounds more natural?")
                assert not re.search("aria/|birch|cedar|wav", worker.page.content())
                codes[name] = worker.work(attentive if codes else lambda *_: "ArrowLeft")
            codes["late"] = Listener(new_page(), f"{link}&PROLIFIC_PID=late").work(None)
            states = {each.worker: each.state for each in study.workers()}
            assert states == dict.fromkeys(codes, "finished") | {"careless": "failed"}
            counted = sum(each.votes for each in study.workers() if each.state == "finished")
            assert (study.status().answer.winner, study.status().samples.answered) == (
                "birch",
                counted,
            )
        assert codes == dict.fromkeys(codes, "THANKS") | {"careless": "REVIEW"}
        assert "Completion code: THANKS\nCode after failed checks: REVIEW" in printed
        variables = environment(PSNE_URL=url)
        status, workers = (subprocess.check_output(c, env=variables, text=True) for c in afterwards)
        assert "birch" in status
        assert re.search(r"careless +failed", workers)
        owner = new_page(**PHONE)
        for path in ("crowd", "votes"):
            owner.goto(f"{url}/experiments/voices/{path}")
            assert not overflows(owner)
            axe(owner)
        owner.wait_for_function("() => document.querySelector('audio').duration > 0")
        # An open page would call the server while it stops.
        for context in browser.contexts:
            context.close()


@pytest.fixture
def study(client, fresh_name):
    return client.duel(fresh_name, options=["a", "b"])


def show(study, content):
    study.set_items([{"prompt": "", "contents": {"a": content, "b": content}}])


def test_worker_on_a_phone_gives_a_name_listens_comments_and_is_sent_back(study, new_page, axe):
    def is_sound():
        assert not overflows(page)
        axe(page)

    show(study, clip := study.upload(io.BytesIO(wav())))
    link = study.open_crowd(
        quota=1,
        instructions="Listen.",
        practice=[{"left": clip, "right": clip}],
        completion_code="DONE",
        redirect="https://platform.test/?cc={code}",
    ).url
    page = new_page(**PHONE)
    page.route("https://platform.test/**", lambda route: route.fulfill(body="Paid"))
    worker = Listener(page, link + "&PROLIFIC_PID={{%PROLIFIC_PID%}}")
    page.get_by_label("Your name").fill("w 1")
    is_sound()
    worker.button("Continue").tap()
    worker.shows("Instructions")
    is_sound()
    worker.button("Go to the pairs").tap()
    expect(page.locator("#practice")).to_contain_text("Practice 1 of 1")
    is_sound()
    worker.play_both()
    worker.press("ArrowLeft")
    page.reload()
    worker.pass_time_until(page.locator("#comment-box").is_visible)
    expect(page.locator("#count")).to_have_text("0 of 1")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#unplayed")).to_have_text("Play both clips to answer.")
    worker.play_both()
    page.get_by_text("Add a comment").tap()
    page.locator("#comment").press_sequentially("1 hisses!")
    page.keyboard.press("Backspace")
    worker.button("Top is better").tap()
    worker.shows("Saving your answers")
    page.clock.fast_forward(4000)
    expect(page.locator("#code")).to_have_text("DONE")
    worker.pass_time_until(lambda: page.url == "https://platform.test/?cc=DONE")
    assert [(v.rater, v.winner, v.comment) for v in study.votes()] == [("w 1", "left", "1 hisses")]


def test_known_name_is_confirmed_and_a_full_study_says_so(study, new_page, axe):
    link = study.open_crowd(max_workers=1).url
    first = RaterPage(new_page(), f"{link}&workerId=w1")
    first.press("ArrowLeft")
    first.page.close()
    again = RaterPage(new_page(), link)
    again.page.get_by_label("Your name").fill("w1")
    again.button("Continue").click()
    expect(again.page.get_by_role("alert")).to_contain_text("Someone has started under this name")
    again.button("Continue").click()
    expect(again.page.locator("#count")).to_have_text("1 of 10")
    late = RaterPage(new_page(), f"{link}&workerId=w2")
    late.shows("This study is full")
    axe(late.page)


def test_image_is_enlarged_and_keys_then_give_no_answer(study, page, axe):
    show(study, study.upload(io.BytesIO(picture(size=(200, 200)))))
    rater = RaterPage(page, study.link("r1"))
    shown = rater.pair_id()
    page.locator("#left").get_by_role("button", name="Enlarge").click()
    assert page.locator("#zoom img").bounding_box()["height"] > 600
    axe(page)
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Escape")
    assert rater.pair_id() == shown
    rater.counts(0)


def test_owner_downloads_personal_links_and_makes_a_study_link(study, page, server_url, axe):
    page.goto(f"{server_url}/experiments/{study.name}")
    page.get_by_role("textbox", name="Raters").fill("r1\n=r2")
    page.get_by_role("button", name="Make links").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download all").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        rows = [(row["rater"], row["url"]) for row in csv.DictReader(file)]
    assert rows == [("r1", page.input_value("#link-1")), ("'=r2", page.input_value("#link-2"))]
    page.get_by_role("link", name="One link for a crowd").click()
    page.get_by_label("Votes from each worker").fill("7")
    axe(page)
    page.get_by_role("button", name="Make the study link").click()
    assert (page.input_value("#study-link"), 7) == (study.crowd().url, study.crowd().settings.quota)


CODES = {"completion_code": "DONE", "failed_code": "LOOK"}


class Reader(RaterPage):
    """A worker on pairs that need no playing."""

    def __init__(self, page, link, name="w1"):
        page.clock.install()
        super().__init__(page, f"{link}&PROLIFIC_PID={name}")

    def work(self, act):
        """Calls `act` for each pair, and returns the code."""
        pair, code = self.page.locator("#pair"), self.page.locator("#code")
        while True:
            self.pass_time_until(lambda: pair.is_visible() or code.is_visible())
            if code.is_visible():
                return code.inner_text()
            act(self)

    def tie(self):
        self.press("Shift+ArrowUp")

    def skip(self):
        self.press("Shift+ArrowDown")


def listed(study):
    return [(each.ending, each.votes, each.checks_failed, each.code) for each in study.workers()]


def test_check_whose_clip_fails_to_load_is_skipped_and_costs_nothing(study, page, console):
    console.allow("net::ERR_|status of 404")
    page.route("https://media.test/**", lambda route: route.fulfill(status=404))
    broken = {side: {"audio": f"https://media.test/{side}.wav"} for side in ("better", "worse")}
    link = study.open_crowd(quota=2, checks=[broken, CHECKS[0]], allowed_failures=0, **CODES).url
    skipped = []

    def act(worker):
        shown = page.locator("#pair").inner_html()
        if "<audio" in shown or "broken" in shown:
            expect(page.locator("#pair .broken").first).to_contain_text("skip this pair")
            skipped.append(worker.skip())
        elif "sense" in shown:
            worker.press("ArrowLeft" if "sense" in page.inner_text("#left") else "ArrowRight")
        else:
            worker.tie()

    assert Reader(page, link).work(act) == "DONE"
    assert (len(skipped), listed(study)) == (2, [("completed", 2, 0, "DONE")])


def test_worker_who_only_presses_skip_meets_the_checks_and_fails_them(study, page):
    link = study.open_crowd(quota=6, checks=CHECKS, **CODES).url
    assert Reader(page, link).work(lambda _: page.keyboard.press("Shift+ArrowDown")) == "LOOK"
    assert listed(study) == [("failed", 0, 2, "LOOK")]


def test_revoked_worker_sees_a_code_that_a_later_change_leaves_alone(study, page):
    worker = Reader(page, study.open_crowd(**CODES).url)
    worker.pair_id()
    study.revoke_links("w1")
    assert worker.work(lambda _: page.clock.fast_forward(PAST_UNDO_MS)) == "DONE"
    study.open_crowd(completion_code="NEW")
    page.reload()
    expect(page.locator("#code")).to_have_text("DONE")


@pytest.fixture
def own_study(sqlite_file, browser):
    """On a server of its own, so that a test can make time pass by changing the database."""
    with Server(sqlite_file) as server, psne.Client(server.url) as client:
        study = client.duel("study", options=["a", "b"])
        yield study, f"{server.url}/experiments/study"
        for context in browser.contexts:
            context.close()


def test_paused_worker_is_let_go_with_a_code(own_study, sqlite_file, page):
    study, _ = own_study
    worker = Reader(page, study.open_crowd(**CODES).url)
    worker.pair_id()
    study.pause()
    worker.pass_time_until(page.get_by_role("heading", name="Paused").is_visible)
    sql(sqlite_file, "UPDATE workers SET progress = json_set(progress, '$.waiting_since', 1)")
    worker.pass_time_until(page.locator("#code").is_visible)
    assert listed(study) == [("not_needed", 0, 0, page.inner_text("#code"))]


def test_worker_who_left_is_shown_so_and_their_replacement_gets_in(
    own_study, sqlite_file, new_page
):
    study, dashboard = own_study
    link = study.open_crowd(max_workers=1).url
    first = RaterPage(new_page(), f"{link}&PROLIFIC_PID=first")
    first.pair_id()
    first.page.goto("about:blank")
    wait_until(lambda: '"has_closed_tab":true' in str(sql(sqlite_file, "SELECT * FROM workers")))
    RaterPage(new_page(), f"{link}&PROLIFIC_PID=second").pair_id()
    sql(sqlite_file, "UPDATE workers SET due_at = 1 WHERE rater = 'first'")
    first.page.goto(f"{dashboard}/crowd")
    expect(first.page.get_by_role("row", name="first")).to_contain_text("Left")
    expect(first.page.get_by_role("row", name="second")).to_contain_text("Working")


def test_owner_voids_a_panels_rater_who_never_voted(client, fresh_name, page, server_url, axe):
    study = client.duel(fresh_name, options=["a", "b"], panel=["ann", "bo"])
    page.goto(f"{server_url}/experiments/{study.name}")
    axe(page)
    page.get_by_role("link", name="Void bo").click()
    page.get_by_label("Reason").fill("never voted")
    page.get_by_role("checkbox").check()
    page.get_by_role("button", name="Void this rater").click()
    expect(page.get_by_text("never voted")).to_be_visible()
    assert study.status().panel == ["ann"]


def test_form_tells_two_files_of_one_name_apart(study, page, server_url, tmp_path):
    clips = [tmp_path / "clips" / folder / "1.wav" for folder in ("clean", "noise")]
    for hertz, clip in enumerate(clips, 300):
        clip.parent.mkdir(parents=True)
        clip.write_bytes(wav(hertz))
    (table := tmp_path / "checks.csv").write_text("better,worse\nclean/1.wav,noise/1.wav\n")
    page.goto(f"{server_url}/experiments/{study.name}/crowd")
    page.get_by_label("Attention checks").set_input_files(table)
    page.get_by_label("Or their folder").set_input_files(tmp_path / "clips")
    page.get_by_role("button", name="Make the study link").click()
    expect(page.locator("#study-link")).to_be_visible()
    [check] = study.crowd().settings.checks
    assert [check.better, check.worse] == [study.upload(clip) for clip in clips]
