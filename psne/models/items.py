"""Items: prompts, each with what every option made of it, for raters to compare."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, GetJsonSchemaHandler, model_validator
from pydantic.json_schema import JsonSchemaValue

from .fields import Input, Label, optional

LONGEST_TEXT = 100_000
LONGEST_URL = 8000
# In one request. Storing them holds the experiment's lock.
MOST_CONTENTS = 200_000

ContentKind = Literal["text", "markdown", "image", "audio", "video"]
MEDIA_KINDS = ("image", "audio", "video")
# An uploaded file, by the SHA-256 of its bytes.
UPLOADED = re.compile(r"media:([0-9a-f]{64})")

_WEB_ADDRESS = re.compile(r"(?ai:https?)://(?![/\\?#:])[^\s\x00-\x1f\x7f-\x9f]+")


def _reachable(url: str) -> str:
    if not (_WEB_ADDRESS.fullmatch(url) or UPLOADED.fullmatch(url)):
        raise ValueError(
            "give a URL that starts with https:// or http://, with %20 for any space, "
            "or upload the file"
        )
    return url


_Text = Annotated[str, Field(strict=True, max_length=LONGEST_TEXT)]
_Url = Annotated[str, Field(strict=True, max_length=LONGEST_URL), AfterValidator(_reachable)]
_MEDIA = "An upload's `media:…`, or an http(s) URL, which only the rater's browser loads."


class Content(Input):
    """Something to show, in exactly one form. A plain string may be sent in place of `text`."""

    text: _Text | None = optional("Shown as it is.")
    markdown: _Text | None = optional("Shown formatted.")
    image: _Url | None = optional(_MEDIA)
    audio: _Url | None = optional(_MEDIA)
    video: _Url | None = optional(_MEDIA)

    @property
    def upload_id(self) -> str | None:
        """The id of the uploaded file that it shows, if any."""
        found = UPLOADED.fullmatch(self.image or self.audio or self.video or "")
        return found and found[1]

    def __str__(self) -> str:
        """The text or the Markdown, or else the address."""
        return str(next(form for _, form in self if form is not None))

    @model_validator(mode="before")
    @classmethod
    def _spell_out_plain_text(cls, fields: object) -> object:
        if not isinstance(fields, str | dict | Content):
            raise ValueError('send text, or an object such as {"markdown": "..."}')
        return {"text": fields} if isinstance(fields, str) else fields

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.text, self.markdown, self.image, self.audio, self.video).count(None) != 4:
            raise ValueError("give exactly one of text, markdown, image, audio and video")
        return self

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        spelt_out = handler(schema)
        if handler.mode == "serialization":
            return spelt_out
        return {"anyOf": [{"type": "string", "maxLength": LONGEST_TEXT}, spelt_out]}


class Item(Input):
    """A prompt, and each option's content for it."""

    id: Label | None = optional("By default, the item's position, from 1.")
    prompt: Content | None = optional("It may be left out only when adding options.")
    contents: dict[Label, Content] = Field(fail_fast=True, description="By option.")


def _not_too_many(items: list[Item]) -> list[Item]:
    if sum(len(item.contents) for item in items) > MOST_CONTENTS:
        raise ValueError(f"they hold over {MOST_CONTENTS:,} contents; send fewer items")
    return items


Items = Annotated[list[Item], Field(min_length=1, fail_fast=True), AfterValidator(_not_too_many)]


class ItemSet(Input):
    """All of an experiment's items."""

    items: Items


class ItemCount(BaseModel):
    items: int = Field(description="How many items the experiment has.")


class ItemPage(BaseModel):
    """Some items, in the order in which they were sent. Large ones make a page shorter."""

    items: list[Item]
    total: int
    next_offset: int | None = Field(description="Null on the last page.")


class QueryItem(BaseModel):
    """What to show for one query."""

    id: str
    prompt: Content
    left: Content | None = optional("Duel: the content of the query's `left` option.")
    right: Content | None = optional("Duel: the content of the query's `right` option.")
    option: Content | None = optional("Arms: the content of the query's `option`.")
