"""A warning about totals in the words of a page, and the page on which to act on it."""

import re
from typing import NamedTuple

from psne.models.changes import Counting
from psne.models.status import Status
from psne.remedies import placeholder

from .fields import ON_A_PAGE

# A status has spelt its remedies already, as `psne.remedies.IN_WORDS` does.
_SETTING = re.compile(
    rf"(?:the setting )?“({'|'.join(Counting.__annotations__)})”(?: set to (\w+))?"
)
_READING = re.compile(r"“(where|ignore|period)” set to (.+?)(?=; |\. Then )")


class Way(NamedTuple):
    """A link. Its `path` follows that of the experiment's page."""

    text: str
    path: str


_PERIODS = Way("Go to the periods", "/periods")
_WAYS = {
    "running_totals": [Way("Say that they are running totals", "/counting")],
    "not_running_totals": [Way("Say that each period stands alone", "/counting")],
    "late_outcomes": [Way("Say when a period is complete", "/counting")],
    "no_range": [Way("Give the range", "/counting")],
    "sample_ratio_mismatch": [_PERIODS, Way("Say who chooses the split", "/counting")],
    "repeated_period": [_PERIODS],
    "overlapping_periods": [_PERIODS],
    "stuck_totals": [_PERIODS],
    "skipped_rows": [Way("Upload the file again", "/upload")],
    "lift_varies": [_PERIODS],
    "repeated_rows": [_PERIODS],
    "unread_column": [Way("Upload the file again", "/upload")],
}


def in_page_words(text: str, status: Status) -> str:
    """Only an experiment by periods has a page with these fields."""

    def spelt(found: re.Match[str]) -> str:
        return ON_A_PAGE(placeholder(found[1], False if found[2] == "false" else found[2]))

    return _READING.sub(spelt, _SETTING.sub(spelt, text)) if status.periods else text


def ways_out(text: str, status: Status) -> list[Way]:
    """The links for the doubt that has this message, if any."""
    codes = [doubt.code for doubt in status.doubts if status.periods and doubt.message == text]
    return [way for code in codes for way in _WAYS.get(code, ())]
