"""Remedies that each front end spells in its own terms.

A remedy is a sentence with placeholders. `{item}` names a setting, `{claim=new-items}` gives one
a value, and `{@add_items}` follows the words for an action with how to take it. `{,}` separates
settings in a list, and `{:item}` is the field that an error is about. Any text of a user's in a
remedy must go through `literal` or `placeholder`.

In `{claim=new-items}{@set_goal}` the setting is the action's argument, and is spelt inside it too.
"""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote, unquote

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([@:,]?)([^{}=]*)(?:=([^{}]*))?\}(\{@set_goal\})?")
_TRUTHS = {"true": True, "false": False}

Value = str | bool | None


class Action(NamedTuple):
    """How one thing is done in Python, over HTTP and at a terminal."""

    method: str
    route: str
    command: str


ACTIONS = {
    "add_items": Action("add_items()", "POST /items", "psne items NAME FILE --add"),
    "add_options": Action("add_options()", "POST /options", "psne add NAME LABEL"),
    "ask": Action("ask() and tell()", "POST /queries", "psne ask NAME"),
    "cells": Action("cells()", "GET /cells", "psne status NAME"),
    "import": Action("import_votes()", "POST /imports", "psne import NAME FILE"),
    "report": Action("report()", "PUT /periods/NAME", "psne report NAME FILE"),
    "retire": Action("retire_options()", "POST /options", "psne retire NAME LABEL"),
    "set_goal": Action("set_goal()", "PUT /goal", "psne goal NAME"),
    "set_items": Action("set_items()", "PUT /items", "psne items NAME FILE"),
    "split": Action("split()", "GET /split", "psne split NAME"),
    "void": Action("void()", "POST /voids", "psne void NAME"),
}


class Spelling(NamedTuple):
    """One front end's words for a setting with its value, an action, and an error's field.

    `call` spells an action with one setting as its argument. An alternative (`, or ...`) is left
    out if it names a setting that the front end lacks, and has no such call for.
    """

    setting: Callable[[str, Value], str]
    action: Callable[[Action], str | None] = lambda _: None
    field: Callable[[str], str] = str
    offers: Callable[[str], bool] = lambda _: True
    separator: str = ", "
    call: Callable[[Action, str, str | bool], str] | None = None

    def __call__(self, remedy: str) -> str:
        return _PLACEHOLDER.sub(self._spelt, "; ".join(map(self._possible, remedy.split("; "))))

    def _possible(self, clause: str) -> str:
        ways = clause.split(", or ")
        return ", or ".join([*filter(self._can_take, ways)] or ways)

    def _can_take(self, way: str) -> bool:
        return all(
            self.offers(name) or (is_argument and self.call)
            for mark, name, _, is_argument in _PLACEHOLDER.findall(way)
            if name and not mark
        )

    def _spelt(self, found: re.Match[str]) -> str:
        mark, name, text, is_argument = found.groups()
        if mark == "@":
            # A newer server may name an action that this client does not know.
            how = self.action(ACTIONS[name]) if name in ACTIONS else None
            return f" ({how})" if how else ""
        if mark:
            return self.separator if mark == "," else self.field(unquote(name))
        if not name:
            return found[0][0]
        value = text and _TRUTHS.get(text, unquote(text))
        if is_argument and self.call:
            how = self.call(ACTIONS["set_goal"], name, True if value is None else value)
            return f"{self.setting(name, value)} ({how})"
        return self.setting(name, value)


def settings_in(remedy: str) -> list[str]:
    return [name for mark, name, *_ in _PLACEHOLDER.findall(remedy) if name and not mark]


def literal(text: str) -> str:
    """Keeps the braces in `text` from being read as placeholders."""
    return text.replace("{", "{{").replace("}", "}}")


def placeholder(name: str, value: Value = None) -> str:
    """Names a setting, with a value that may be any text."""
    if value is None:
        return f"{{{name}}}"
    if isinstance(value, bool):
        return f"{{{name}={str(value).lower()}}}"
    # With its first letter escaped, the text "true" is not taken for a truth value.
    text = f"%{ord(value[0]):X}{value[1:]}" if value in _TRUTHS else quote(value, errors="replace")
    return f"{{{name}={text}}}"


def _in_words(name: str, value: Value) -> str:
    if value is None or value is True:
        return f"the setting “{name}”" if value else f"“{name}”"
    return f"“{name}” set to {value or 'false'}"


IN_PYTHON = Spelling(
    lambda name, value: f"`{name}`" if value is None else f"{name}={value!r}",
    lambda action: action.method,
    call=lambda action, name, value: action.method.replace("()", f"({name}={value!r})"),
)
# For a status, which every front end shows as it is.
IN_WORDS = Spelling(_in_words)
