"""Remedies that each front end spells in its own terms.

A remedy is a sentence with placeholders. `{item}` names a setting, `{claim=new-items}` gives one
a value, and `{@add_items}` follows the words for an action with how to take it. Any text of a
user's in a remedy must go through `literal`.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{(@?)(\w+)(?:=([^{}]*))?\}")


class Action(NamedTuple):
    """How one thing is done in Python, over HTTP and at a terminal."""

    method: str
    route: str
    command: str


ACTIONS = {
    "add_items": Action("add_items()", "POST /items", "psne items NAME FILE --add"),
    "add_options": Action("add_options()", "POST /options", "psne add NAME LABEL"),
    "ask": Action("ask() and tell()", "POST /queries", "psne ask NAME"),
    "import": Action("import_votes()", "POST /imports", "psne import NAME FILE"),
    "report": Action("report()", "PUT /periods/NAME", "psne report NAME FILE"),
    "retire": Action("retire_options()", "POST /options", "psne retire NAME LABEL"),
    "set_goal": Action("set_goal()", "PUT /goal", "psne goal NAME"),
    "split": Action("split()", "GET /split", "psne split NAME"),
    "void": Action("void()", "POST /voids", "psne void NAME"),
}


class Spelling(NamedTuple):
    """One front end's words for a setting with its value, if any, and for an action, if any."""

    setting: Callable[[str, str | None], str]
    action: Callable[[Action], str | None] = lambda _: None

    def __call__(self, remedy: str) -> str:
        return _PLACEHOLDER.sub(self._spelt, remedy)

    def _spelt(self, found: re.Match[str]) -> str:
        is_action, name, value = found.groups()
        if not name:
            return found[0][0]
        if not is_action:
            return self.setting(name, value)
        # A newer server may name an action that this client does not know.
        how = self.action(ACTIONS[name]) if name in ACTIONS else None
        return f" ({how})" if how else ""


def literal(text: str) -> str:
    """Keeps the braces in `text` from being read as placeholders."""
    return text.replace("{", "{{").replace("}", "}}")


def _argument(name: str, value: str | None) -> str:
    if value is None:
        return name
    return f"{name}={value.title() if value in ('true', 'false') else repr(value)}"


IN_PYTHON = Spelling(_argument, lambda action: action.method)
# For a status, which every front end shows as it is.
IN_WORDS = Spelling(lambda name, value: name if value is None else f"{name}={value}")
