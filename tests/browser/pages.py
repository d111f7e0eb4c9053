"""The rater page, as a rater uses it."""

import re

from playwright.sync_api import expect

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
SMALL_PHONE = PHONE | {"viewport": {"width": 375, "height": 553}}
PHONE_ON_ITS_SIDE = PHONE | {"viewport": {"width": 667, "height": 331}}
LAPTOP = {"viewport": {"width": 1280, "height": 620}}
PAST_UNDO_MS = 5000


class RaterPage:
    def __init__(self, page, link, wait_until="load"):
        self.page = page
        page.goto(link, wait_until=wait_until)

    def shows(self, heading):
        expect(self.page.get_by_role("heading", level=1)).to_contain_text(heading)

    def pair_id(self):
        expect(self.page.locator("#pair")).to_have_attribute("data-id", re.compile("."))
        return self.page.locator("#pair").get_attribute("data-id")

    def press(self, key):
        """Answers the pair on screen, and returns its id."""
        answered = self.pair_id()
        self.page.keyboard.press(key)
        expect(self.page.locator("#pair")).not_to_have_attribute("data-id", answered)
        return answered

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def tap(self, name):
        """Where the button is. Playwright's own tap would first scroll the page."""
        box = self.button(name).bounding_box()
        self.page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def waits_because(self, hint):
        expect(self.page.locator("#unplayed")).to_contain_text(hint)
        expect(self.page.locator("[data-choice=left]")).to_be_disabled()

    def may_vote(self):
        self.pair_id()
        expect(self.page.locator("[data-choice=left]")).to_be_enabled()

    def sees_whole(self, selector):
        """Whether all of an element is in the window, and none of it behind the buttons."""
        box, footer = (self.page.locator(each).bounding_box() for each in (selector, "footer"))
        return box["y"] >= 0 and box["y"] + box["height"] <= footer["y"] + 1

    def scroll_through(self):
        self.page.evaluate("""async () => {
            for (let y = 0; y < document.documentElement.scrollHeight; y += 150) {
                scrollTo(0, y);
                await new Promise(requestAnimationFrame);
            }
        }""")

    def counts(self, answered):
        expect(self.page.locator("#count")).to_have_text(f"{answered} answered")

    def pass_time_until(self, condition):
        """Timers fire without the wait. The page's clock must be installed."""
        for _ in range(300):
            if condition():
                return
            self.page.clock.fast_forward(PAST_UNDO_MS)
            self.page.wait_for_timeout(50)
        raise AssertionError("waited in vain")


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth") > page.viewport_size["width"]


def answered(study):
    return study.status().samples.answered
