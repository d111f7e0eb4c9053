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
from tests.browser.pages import PHONE, RaterPage, overflows
from tests.support.media import picture, wav
from tests.support.servers import environment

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
    quality, (compare, *afterwards), codes = lay_out(tmp_path), commands(), {}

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
    expect(again.page.locator("#count")).to_have_text("1 of 20")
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
