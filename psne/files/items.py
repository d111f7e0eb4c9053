"""Reads items from a table: a row for each item, or a row for each content."""

import re
from collections import Counter
from collections.abc import Callable, Set
from dataclasses import dataclass, field
from typing import get_args

from ..errors import InvalidInputError
from ..models.items import MEDIA_KINDS, MOST_CONTENTS, Content, ContentKind, Item
from .tables import Record, Source, Table, open_table, text_of, trim
from .tables.cells import ERRORS, Formatted, is_missing, shown

LARGEST_FILE_BYTES = 128 * 1024 * 1024

_ADDRESS = re.compile("https?://|media:", re.IGNORECASE)
_NAMING = ("id", "prompt")
_NEEDED = "items need prompt or id, and then a column for each option, or option and content"


@dataclass(slots=True)
class _Draft:
    line: int
    id: str | None
    prompt: Content | None
    contents: dict[str, Content] = field(default_factory=dict)


def read_items(
    source: Source,
    *,
    contents_as: ContentKind = "text",
    prompts_as: ContentKind = "text",
    sheet: str | None = None,
    encoding: str | None = None,
    upload: Callable[[str], Content] | None = None,
) -> list[Item]:
    """The items in a path, bytes, a stream, a data frame or an iterable of dicts.

    Beside `id`, `prompt` or both, the table has a column for each option, or `option` and
    `content`, or `contents` as the API takes it. `contents_as` and `prompts_as` say what plain
    strings are. `upload` gets each cell of media that is no URL, and gives its content.
    """
    for kind in (contents_as, prompts_as):
        if kind not in get_args(ContentKind):
            raise InvalidInputError(f"{shown(kind)} is not text, markdown, image, audio or video")
    with open_table(
        source,
        _is_header,
        sheet=sheet,
        encoding=encoding,
        most_bytes=LARGEST_FILE_BYTES,
        header_remedy=_NEEDED,
        with_formats=True,
    ) as table:
        return _Reader(table, contents_as, prompts_as, upload).items()


def with_prompts(items: list[Item]) -> list[Item]:
    """Where no item has a prompt, none was forgotten: raters are to see the contents alone."""
    if any(item.prompt for item in items):
        return items
    return [item.model_copy(update={"prompt": Content(text="")}) for item in items]


def _is_header(keys: Set[str]) -> bool:
    return "contents" in keys or (not keys.isdisjoint(_NAMING) and not keys <= set(_NAMING))


class _Reader:
    def __init__(
        self,
        table: Table,
        contents_as: ContentKind,
        prompts_as: ContentKind,
        upload: Callable[[str], Content] | None,
    ) -> None:
        self._table, self._upload = table, upload
        self._contents_as, self._prompts_as = contents_as, prompts_as
        self._id, self._prompt = (table.column(name) or name for name in _NAMING)
        self._option, self._content = table.column("option"), table.column("content")
        self._is_long = bool(self._option and self._content)
        # Only JSON can tell an empty text from a missing one, or hold an object in a cell.
        self._is_json = table.format in ("json", "dicts")
        self._nested = table.column("contents") if self._is_json else None
        self._drafts: dict[object, _Draft] = {}
        self._count = 0

    def items(self) -> list[Item]:
        [(name, uses)] = Counter(filter(None, self._table.header)).most_common(1)
        if uses > 1:
            raise InvalidInputError(f"the header has {shown(name)} {uses} times; keep one")
        for line, record in self._table:
            try:
                self._take(line, record)
            except InvalidInputError as error:
                raise self._table.error(line, error) from None
        if not self._drafts:
            raise InvalidInputError("the file has no items; add a row below its header")
        return [self._finished(draft) for draft in self._drafts.values()]

    def _take(self, line: int, record: Record) -> None:
        draft = self._draft_for(line, record)
        for label, cell in self._cells(record).items():
            if (content := self._parsed(cell, self._contents_as, shown(label))) is None:
                continue
            if label in draft.contents:
                raise InvalidInputError(
                    f"this item already has content for {shown(label)}; "
                    "keep one, or give the items different ids"
                )
            draft.contents[label] = content
            self._count += 1
        if max(self._count, len(self._drafts)) > MOST_CONTENTS:
            raise InvalidInputError(f"there are over {MOST_CONTENTS:,} contents; use fewer items")

    def _draft_for(self, line: int, record: Record) -> _Draft:
        id_ = trim(text_of(record.get(self._id))) or None
        prompt = self._parsed(record.get(self._prompt), self._prompts_as, "the prompt")
        key = id_ or (prompt if self._is_long else line)
        if key is None:
            raise InvalidInputError("this row has neither an id nor a prompt; give it one")
        draft = self._drafts.setdefault(key, new := _Draft(line, id_, prompt))
        if draft is not new and not self._is_long:
            raise InvalidInputError(
                f"{self._table.unit} {draft.line} has the id {id_!r} too; give each item its own"
            )
        draft.prompt = draft.prompt or prompt
        if prompt not in (None, draft.prompt):
            raise InvalidInputError(
                f"item {id_!r} had another prompt before; make them equal, or change the id"
            )
        return draft

    def _cells(self, record: Record) -> Record:
        """By option."""
        if self._option and self._content:
            if not (label := trim(text_of(record.get(self._option)))):
                raise InvalidInputError("the option is empty; name it")
            return {label: record.get(self._content)}
        if self._nested:
            if not isinstance(contents := record.get(self._nested), dict):
                raise InvalidInputError('contents must be an object, such as {"a": "its text"}')
            return contents
        # A data frame saves its index in a column without a name.
        return {n: cell for n, cell in record.items() if n not in ("", self._id, self._prompt)}

    def _parsed(self, cell: object, kind: ContentKind, what: str) -> Content | None:
        if is_missing(cell) or (not self._is_json and cell == ""):
            return None
        if not isinstance(cell, dict | Content):
            text = cell.text if isinstance(cell, Formatted) else text_of(cell)
            if text in ERRORS and self._table.format == "xlsx":
                raise InvalidInputError(f"{what} is {text}, a formula's error; correct it")
            if self._upload and kind in MEDIA_KINDS and not _ADDRESS.match(trim(text)):
                return self._upload(trim(text))
            cell = {kind: trim(text) if kind in MEDIA_KINDS else text}
        try:
            return Content.parse(cell)
        except InvalidInputError as error:
            raise error.at(what) from None

    def _finished(self, draft: _Draft) -> Item:
        try:
            return Item.parse({"id": draft.id, "prompt": draft.prompt, "contents": draft.contents})
        except InvalidInputError as error:
            raise self._table.error(draft.line, error) from None
