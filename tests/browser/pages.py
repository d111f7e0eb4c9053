"""The rater page, as a rater uses it."""

import re

from playwright.sync_api import expect

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
PAST_UNDO_MS = 5000


class RaterPage:
    def __init__(self, page, link):
        self.page = page
        page.goto(link)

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
