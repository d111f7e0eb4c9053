"""Nobody votes blind: both sides can be compared, and are loaded and seen before a vote counts."""

import io
import re

import pytest
from playwright.sync_api import expect

from tests.browser.pages import LAPTOP, PHONE_ON_ITS_SIDE, SMALL_PHONE, RaterPage, overflows
from tests.support.media import picture, recording, wav

pytestmark = pytest.mark.slow

SCREENS = {"upright": SMALL_PHONE, "sideways": PHONE_ON_ITS_SIDE, "laptop": LAPTOP}
SHAPES = {"square": (1024, 1024), "tall": (900, 1600), "wide": (2100, 900)}
LONG = "A sentence that goes on for a while. " * 150
REMOTE = "https://media.test/"

on_every_screen = pytest.mark.parametrize("screen", SCREENS.values(), ids=SCREENS)


@pytest.fixture
def study(client, fresh_name):
    return client.duel(fresh_name, options=["a", "b"])


@pytest.fixture
def phone(new_page):
    return new_page(**SMALL_PHONE)


def uploaded(study, data):
    return study.upload(io.BytesIO(data))


def rating(study, page, a, b=None, prompt=""):
    study.set_items([{"prompt": prompt, "contents": {"a": a, "b": b or a}}])
    # A file that is held back would hold back the page's load event too.
    rater = RaterPage(page, study.link("r1"), wait_until="domcontentloaded")
    rater.pair_id()
    return rater


def refuses_votes(rater):
    shown = rater.pair_id()
    for key in ("ArrowLeft", "ArrowRight", "Shift+ArrowUp"):
        rater.page.keyboard.press(key)
    return rater.pair_id() == shown


def skip(rater):
    """Returns the answer that the page sends."""
    sent = []
    rater.page.on("request", lambda it: sent.extend((it.post_data_json or {}).get("answers", [])))
    rater.press("Shift+ArrowDown")
    rater.pass_time_until(lambda: sent)
    return sent[0]


def play(rater, side):
    rater.page.keyboard.press({"left": "1", "right": "2"}[side])
    expect(rater.page.locator(f"#{side} [data-played]")).to_be_attached()


@on_every_screen
@pytest.mark.parametrize("size", SHAPES.values(), ids=SHAPES)
def test_both_images_are_on_screen_at_once(study, new_page, screen, size):
    image = uploaded(study, picture(size=size))
    rater = rating(study, new_page(**screen), image, prompt="A grey sky at dusk")
    rater.may_vote()
    for side in ("#left img", "#right img"):
        box = rater.page.locator(side).bounding_box()
        assert rater.sees_whole(side)
        assert max(box["width"], box["height"]) >= 110
        assert box["width"] / box["height"] == pytest.approx(size[0] / size[1], rel=0.02)
    assert not overflows(rater.page)
    rater.press("ArrowLeft")


@pytest.mark.parametrize(("size", "name"), [((900, 1600), "Right"), ((3000, 900), "Bottom")])
def test_buttons_name_the_sides_as_they_lie(study, phone, axe, size, name):
    rater = rating(study, phone, uploaded(study, picture(size=size)))
    rater.may_vote()
    left, right = (phone.locator(f"#{side} img").bounding_box() for side in ("left", "right"))
    assert (left["x"] < right["x"]) == (name == "Right")
    axe(phone)
    rater.button(f"{name} is better").tap()
    expect(phone.locator("#chosen")).to_have_text(f"You chose {name}.")


def test_enlarged_image_flips_to_the_same_detail_of_the_other(study, phone, axe):
    images = (uploaded(study, picture(format, (1024, 1024))) for format in ("PNG", "JPEG"))
    rater = rating(study, phone, *images)
    rater.may_vote()
    left, right = (phone.locator(f"#{side} img").get_attribute("src") for side in ("left", "right"))
    phone.locator("#left img").tap()
    phone.get_by_label("Larger still").check()
    phone.locator("#zoom-frame").evaluate("(frame) => frame.scrollTo(300, 200)")
    rater.button("Flip").tap()
    expect(phone.locator("#zoom img")).to_have_attribute("src", right)
    expect(phone.locator("#zoom-side")).to_have_text("Right")
    assert phone.locator("#zoom-frame").evaluate("(f) => [f.scrollLeft, f.scrollTop]") == [300, 200]
    expect(rater.button("Close")).to_be_in_viewport(ratio=1)
    axe(phone)
    phone.keyboard.press("ArrowLeft")
    expect(phone.locator("#zoom img")).to_have_attribute("src", left)
    rater.counts(0)


def test_very_tall_images_scroll_beside_each_other(study, phone):
    rater = rating(study, phone, uploaded(study, picture(size=(400, 4000))))
    rater.waits_because("Scroll down")
    left, right = (phone.locator(f"#{side} img").bounding_box() for side in ("left", "right"))
    assert left["x"] + left["width"] < right["x"]
    assert left["width"] > 140
    rater.scroll_through()
    rater.may_vote()


def test_image_prompt_is_on_screen_with_both_images(study, phone):
    image = uploaded(study, picture(size=(1024, 1024)))
    rater = rating(study, phone, image, prompt=image)
    rater.may_vote()
    assert all(rater.sees_whole(f"#{part} img") for part in ("prompt", "left", "right"))


@pytest.mark.parametrize("prompt", ["text", "question"])
def test_images_below_a_long_opening_wait_to_be_scrolled_to(study, phone, prompt):
    image = uploaded(study, picture(size=(1024, 1024)))
    if prompt == "question":
        study.open_crowd(question="WHICH WOULD MOM WANT? " * 9)
    rater = rating(study, phone, image, prompt={"text": LONG}.get(prompt, image))
    rater.waits_because("Scroll down")
    phone.keyboard.press("End")
    rater.may_vote()
    assert rater.sees_whole("#left img")
    assert rater.sees_whole("#right img")


@on_every_screen
def test_upright_videos_are_on_screen_at_once_and_must_be_played(study, new_page, screen):
    rater = rating(study, new_page(**screen), uploaded(study, recording("upright.mp4")))
    play(rater, "left")
    assert refuses_votes(rater)
    play(rater, "right")
    assert rater.sees_whole("#left video")
    assert rater.sees_whole("#right video")
    rater.press("ArrowLeft")


@on_every_screen
def test_short_texts_take_a_vote_in_the_instant_that_they_appear(study, new_page, screen):
    texts = "It arrives on Friday.", "Sorry about that! It should reach you on Friday."
    rater = rating(study, new_page(**screen), *texts, prompt="My parcel is late.")
    while study.status().samples.outstanding < 2:
        rater.page.wait_for_timeout(50)
    rater.page.wait_for_timeout(300)
    counted = rater.page.evaluate("""() => {
        for (const _ of [1, 2]) document.querySelector("[data-choice=left]").click();
        return document.getElementById("count").textContent;
    }""")
    assert counted == "2 answered"


@on_every_screen
def test_presses_lead_through_long_texts_and_then_vote(study, new_page, screen):
    rater = rating(study, new_page(**screen), LONG)
    rater.waits_because("Scroll down")
    shown, places = rater.pair_id(), [0]
    while rater.page.locator("[data-choice=left]").is_disabled():
        rater.page.keyboard.press("ArrowLeft")
        places.append(rater.page.evaluate("scrollY"))
        assert 0 < places[-1] - places[-2] < screen["viewport"]["height"]
    assert rater.press("ArrowLeft") == shown
    rater.waits_because("Scroll down")
    rater.page.keyboard.press("Backspace")
    assert rater.press("ArrowRight") == shown


def test_jump_to_the_end_does_not_count_as_seeing_the_top_text(study, phone):
    rater = rating(study, phone, LONG)
    phone.evaluate("scrollTo(0, 1e6)")
    rater.waits_because("Scroll up")
    assert refuses_votes(rater)


def test_flip_between_long_texts_keeps_the_place_in_each(study, phone, axe):
    # A pair that is still sliding in would be measured a few pixels off.
    phone.emulate_media(reduced_motion="reduce")
    rater = rating(study, phone, LONG)
    phone.evaluate("scrollTo(0, 700)")
    rater.tap("See bottom")
    assert rater.sees_whole("#right-title")
    phone.evaluate("scrollBy(0, 400)")
    below = phone.evaluate("scrollY")
    rater.tap("See top")
    assert phone.evaluate("scrollY") == pytest.approx(700, abs=1)
    rater.tap("See bottom")
    assert phone.evaluate("scrollY") == pytest.approx(below, abs=1)
    axe(phone)


def test_screen_reader_that_never_scrolls_votes_with_a_second_press(study, phone):
    rater = rating(study, phone, LONG)
    button = rater.button("Top is better")
    expect(button).to_have_accessible_description(re.compile("Scroll down"))
    button.press("Enter")
    rater.counts(0)
    expect(button).to_be_focused()
    phone.keyboard.press("Enter")
    rater.counts(1)


@pytest.mark.parametrize("form", ["image", "markdown", "prompt"])
def test_no_vote_is_taken_while_an_image_loads(study, phone, form):
    held = []
    phone.route(f"{REMOTE}**", lambda route: held.append(route))
    slow = {"markdown": f"![]({REMOTE}1)"} if form == "markdown" else {"image": f"{REMOTE}1"}
    quick = uploaded(study, picture())
    a, prompt = (quick, slow) if form == "prompt" else (slow, "")
    rater = rating(study, phone, a, quick, prompt)
    rater.waits_because("Wait for the images to load")
    assert refuses_votes(rater)
    while not held:
        phone.wait_for_timeout(50)
    held[0].fulfill(body=picture(), content_type="image/png")
    rater.may_vote()
    rater.press("ArrowLeft")


@pytest.mark.parametrize("kind", ["image", "audio"])
def test_file_that_never_arrives_can_be_skipped_without_blame(study, phone, kind):
    phone.clock.install()
    phone.route(f"{REMOTE}**", lambda _: None)
    rater = rating(study, phone, {kind: f"{REMOTE}1"})
    phone.clock.fast_forward(8000)
    rater.waits_because("Still loading. You can wait, or skip.")
    assert skip(rater)["unloadable"] is True


@pytest.mark.parametrize("kind", ["image", "audio"])
def test_file_that_fails_is_skipped_without_blame_or_tried_again(study, phone, console, axe, kind):
    console.allow("status of 503")
    phone.clock.install()
    phone.route(f"{REMOTE}**", lambda route: route.fulfill(status=503))
    data = picture() if kind == "image" else wav()
    rater = rating(study, phone, {kind: f"{REMOTE}1"}, uploaded(study, data))
    rater.waits_because("Something did not load. Try again, or skip.")
    assert refuses_votes(rater)
    axe(phone)
    assert skip(rater)["unloadable"] is True
    rater.waits_because("Something did not load")
    phone.route(f"{REMOTE}**", lambda route: route.fulfill(body=data))
    rater.button("Try again").tap()
    for side in ("left", "right") if kind == "audio" else ():
        play(rater, side)
    rater.may_vote()
    assert "unloadable" not in skip(rater)


def test_dead_image_link_in_markdown_does_not_stop_a_vote(study, phone, console):
    console.allow("status of 404")
    phone.route(f"{REMOTE}**", lambda route: route.fulfill(status=404))
    rater = rating(study, phone, {"markdown": f"See ![]({REMOTE}1)"}, "No picture")
    expect(phone.locator("#pair")).to_contain_text("could not be loaded")
    rater.scroll_through()
    rater.press("ArrowLeft")


@pytest.mark.parametrize("name", ["mp42.m4a", "3gp4.m4a"])
def test_recording_from_android_plays_as_sound(study, phone, name):
    rater = rating(study, phone, uploaded(study, recording(name)))
    expect(phone.locator("#pair audio")).to_have_count(2)
    play(rater, "left")
    play(rater, "right")
    rater.press("ArrowLeft")


@pytest.mark.parametrize("last_click", ["play", "timeline", "video"])
def test_arrow_keys_answer_after_clips_were_played_with_the_mouse(study, page, last_click):
    data = recording("upright.mp4") if last_click == "video" else wav()
    rater = rating(study, page, uploaded(study, data))
    for clip in page.locator("#pair :is(audio, video)").all():
        expect(clip).to_have_js_property("readyState", 4)
        clip.click(position={"x": 26, "y": 27})
        expect(clip).to_have_attribute("data-played", "")
    if last_click == "timeline":
        clip.click()
    expect(clip).to_be_focused()
    rater.press("ArrowRight")
    rater.counts(1)


def test_timeline_can_be_dragged(study, page):
    rating(study, page, uploaded(study, wav(seconds=10)))
    clip = page.locator("#left audio")
    expect(clip).to_have_js_property("readyState", 4)
    box = clip.bounding_box()
    for share in (0.3, 0.5, 0.9):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=5)
        if share == 0.3:
            page.mouse.down()
        page.wait_for_timeout(100)
    page.mouse.up()
    assert clip.evaluate("(clip) => clip.currentTime") > 9


def test_arrow_keys_seek_in_a_clip_that_was_reached_by_tab(study, page):
    rater = rating(study, page, uploaded(study, wav(seconds=5)))
    clip = page.locator("#left audio")
    expect(clip).to_have_js_property("readyState", 4)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    expect(clip).not_to_have_js_property("currentTime", 0)
    rater.counts(0)


def test_source_of_a_check_differs_from_a_real_pairs_only_in_its_words(study, page):
    study.set_items([{"prompt": "Why?", "contents": {"a": "1. real", "b": "1. real"}}])
    words = {"prompt": "Why?", "better": "1. good", "worse": "1. poor"}
    check = {part: {"markdown": text} for part, text in words.items()}
    rater = RaterPage(page, study.open_crowd(quota=3, checks=[check]).url + "&workerId=w1")
    ids, sources = [], set()
    for _ in range(4):
        ids.append(rater.pair_id())
        sources.add(re.sub("good|poor", "real", page.locator("#pair").inner_html()))
        rater.press("ArrowRight" if "poor" in page.locator("#left").inner_text() else "ArrowLeft")
    assert len(sources) == 1
    assert len({each[:7] for each in ids}) == 4
