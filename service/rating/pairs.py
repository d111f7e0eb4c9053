"""Turns what was dealt into the HTML of pairs, in which a check looks like any other."""

from collections.abc import Iterable, Sequence

from psne.models.ask_tell import Query
from psne.models.items import Content, Item, QueryItem

from ..http.markup import html_of, html_of_name
from ..usecases.turns.assignments import Exercise
from ..usecases.turns.messages import Pair

UPLOADS = "rate/media"


def is_check(dealt: Query | Exercise) -> bool:
    return isinstance(dealt, Exercise) and dealt.better is not None


def pair_of(dealt: Query | Exercise, items: Sequence[Item]) -> Pair:
    """With an item, nothing of the query but its id and the contents is passed on.

    A check takes the form of `items`, which are some of the experiment's.
    """
    if isinstance(dealt, Exercise):
        return _check(dealt, items) if is_check(dealt) else _pair(dealt.id, dealt, dealt.practice)
    if dealt.item:
        return _pair(dealt.id, dealt.item)
    left, right = (html_of_name(name or "") for name in (dealt.left, dealt.right))
    return Pair(id=dealt.id, prompt="", left=left, right=right)


def _pair(pair_id: str, shown: Exercise | QueryItem, practice: str | None = None) -> Pair:
    prompt, left, right = map(_html, (shown.prompt, shown.left, shown.right))
    return Pair(id=pair_id, prompt=prompt, left=left, right=right, practice=practice)


def _check(check: Exercise, items: Sequence[Item]) -> Pair:
    contents = [content for item in items for content in item.contents.values()]
    left, right = (
        html_of_name(str(side)) if not items and _is_text(side) else _html(_like(side, contents))
        for side in (check.left, check.right)
    )
    prompt = check.prompt and _like(check.prompt, (item.prompt for item in items))
    return Pair(id=check.id, prompt=_html(prompt), left=left, right=right)


def _like(content: Content, real: Iterable[Content | None]) -> Content:
    """Text becomes Markdown, or Markdown text, if the real contents are all of the other form."""
    forms = {form for each in real if each for form in ("text", "markdown") if getattr(each, form)}
    if len(forms) == 1 and _is_text(content):
        return Content.parse({forms.pop(): str(content)})
    return content


def _is_text(content: Content) -> bool:
    """Markdown that shows an image does not count, since as plain text it could not be judged."""
    return bool(content.text or (content.markdown and "![" not in content.markdown))


def _html(content: Content | None) -> str:
    return html_of(content, UPLOADS) if content else ""
