"""The rules of items: setting them, adding to them, and adding options' contents to them.

Each hands its step to `record` at once. If one raises after that, the ledger must be thrown away.
"""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from ..designs.item_groups import ItemGroups
from ..errors import InvalidInputError, WrongStateError
from ..models.changes import OptionChange
from ..models.items import MOST_CONTENTS, Content, Item
from . import Ledger, amend
from .entries import Step

# An item's position from 0, and an option's permanent index.
Place = tuple[int, int]
Record = Callable[[Step], None]

_NO_PROMPTS = {Content(text="").model_dump_json(), Content(markdown="").model_dump_json()}


class Prompt(NamedTuple):
    id: str
    content: str


class ItemStore(Protocol):
    """Where an experiment's items are kept. Prompts and contents are JSON."""

    def digest(self) -> str:
        """As it was given to `replace`. There must be items."""

    def prompts(self) -> list[Prompt]: ...

    def contents(self, options: Collection[int]) -> dict[Place, str]: ...

    def check_uploaded(self, contents: Iterable[Content | None]) -> None:
        """Raises if one names an uploaded file that is not there."""

    def replace(self, digest: str, prompts: Sequence[Prompt]) -> None:
        """The old contents go too."""

    def add_prompts(self, first: int, prompts: Sequence[Prompt]) -> None: ...

    def add_contents(self, contents: Mapping[Place, str]) -> None: ...


class _Sent(NamedTuple):
    """An item with its prompt and contents as JSON, which is how they are stored and compared."""

    id: str
    prompt: str | None
    contents: dict[str, str]


def set_items(ledger: Ledger, store: ItemStore, record: Record, items: Sequence[Item]) -> None:
    """The same again changes nothing."""
    _check_showable(ledger, items)
    sent = _as_sent(items)
    digest = _digest(sent)
    if ledger.amendments.items and store.digest() == digest:
        return
    _check_media(store, items)
    prompts, contents = list(map(_prompt_of, sent)), _placed(ledger, dict(enumerate(sent)))
    _check_complete(ledger, prompts, contents, ledger.in_play())
    if _are_stored(store, prompts, contents):
        return
    record(amend.set_items(ledger, len(sent), _groups_of(ledger, prompts, contents)))
    store.replace(digest, prompts)
    store.add_contents(contents)


def add_items(ledger: Ledger, store: ItemStore, record: Record, items: Sequence[Item]) -> None:
    """Those that it has already change nothing, so a file that has grown can be sent whole."""
    _check_showable(ledger, items)
    _check_media(store, items)
    first = ledger.amendments.items
    old_prompts, old_contents = store.prompts(), store.contents(ledger.in_play())
    sent = _as_sent(_not_yet_stored(ledger, old_prompts, old_contents, items), first)
    prompts, contents = list(map(_prompt_of, sent)), _placed(ledger, dict(enumerate(sent)))
    _check_complete(ledger, prompts, contents, ledger.in_play())
    if (first + len(sent)) * len(ledger.in_play()) > MOST_CONTENTS:
        raise InvalidInputError(
            f"items: an experiment can hold {MOST_CONTENTS:,} contents, which is items times "
            "options; send fewer"
        )
    if not sent:
        return
    contents = {(first + item, option): text for (item, option), text in contents.items()}
    groups = _groups_of(ledger, [*old_prompts, *prompts], old_contents | contents)
    record(amend.add_items(ledger, [prompt.id for prompt in prompts], groups))
    store.add_prompts(first, prompts)
    store.add_contents(contents)


def change_options(
    ledger: Ledger, store: ItemStore, record: Record, change: OptionChange, items: Sequence[Item]
) -> None:
    """Add or retire options. `items` holds the contents of those that are added."""
    sent = _as_sent(items)
    if sent and not ledger.amendments.items:
        raise InvalidInputError(
            "items: this experiment has none to add contents to; leave this field out"
        )
    _check_media(store, items)
    record(amend.change_options(ledger, change))
    if ledger.amendments.items and (change.add or sent):
        _bring_contents(ledger, store, change.add or [], sent)


def _bring_contents(ledger: Ledger, store: ItemStore, added: list[str], sent: list[_Sent]) -> None:
    """What is stored may be sent again, so a whole file with one more column will do."""
    index = _index_of(ledger)
    prompts = store.prompts()
    contents = _placed(ledger, _matched(prompts, sent))
    needed = [index[label] for label in added]
    options = {*needed, *(option for _, option in contents)}
    known = store.contents(options)
    for (item, option), content in contents.items():
        if known.get((item, option), content) != content:
            raise WrongStateError(
                f"items: item {prompts[item].id!r} has other content for "
                f"{ledger.labels.row_labels[option]!r} already, and that cannot change; "
                "add the new content under a new label"
            )
    _check_complete(ledger, prompts, known | contents, needed)
    store.add_contents({p: c for p, c in contents.items() if p not in known})


def _check_showable(ledger: Ledger, items: Sequence[Item]) -> None:
    if not items:
        raise InvalidInputError("items: there are none; send at least one")
    if not ledger.kind.content_fields:
        raise InvalidInputError(
            "items: a game's outcome comes from a row meeting a column, so there is no "
            "content of one option to show; use items with a duel or arms"
        )


def _groups_of(ledger: Ledger, prompts: list[Prompt], contents: Mapping[Place, str]) -> ItemGroups:
    options = ledger.in_play()
    shown = (tuple(contents[item, option] for option in options) for item in range(len(prompts)))
    asked = (None if prompt.content in _NO_PROMPTS else prompt.content for prompt in prompts)
    return ItemGroups.of(asked, shown, (prompt.id for prompt in prompts))


def _not_yet_stored(
    ledger: Ledger, prompts: list[Prompt], contents: Mapping[Place, str], items: Sequence[Item]
) -> list[Item]:
    """An item is known by its id, or else by its prompt and contents."""
    index, options = _index_of(ledger), ledger.in_play()
    known = {
        id_: (prompt, *(contents[item, option] for option in options))
        for item, (id_, prompt) in enumerate(prompts)
    }
    texts, new = set(known.values()), []
    for item in items:
        shown = {index.get(label): each.model_dump_json() for label, each in item.contents.items()}
        text = (item.prompt and item.prompt.model_dump_json(), *map(shown.get, options))
        if item.id in known and known[item.id] != text:
            raise WrongStateError(
                f"items: item {item.id!r} has another prompt or content already, and that cannot "
                "change; give a further item another id, or for corrected outputs use a new "
                "experiment, with another name"
            )
        if item.id not in known and (item.id or text not in texts):
            new.append(item)
    numbers = (str(k) for k, item in enumerate(new, len(prompts) + 1) if not item.id)
    if taken := next((number for number in numbers if number in known), None):
        raise InvalidInputError(f"items: the id {taken!r} is taken; give each new item an id")
    return new


def _as_sent(items: Sequence[Item], after: int = 0) -> list[_Sent]:
    """One without an id gets its position, counting the items that it comes `after`."""
    by_id: dict[str, _Sent] = {}
    for position, item in enumerate(items, after + 1):
        id_ = item.id or str(position)
        if id_ in by_id:
            raise InvalidInputError(f"items: two have the id {id_!r}; give each its own")
        contents = {label: content.model_dump_json() for label, content in item.contents.items()}
        by_id[id_] = _Sent(id_, item.prompt.model_dump_json() if item.prompt else None, contents)
    return list(by_id.values())


def _digest(sent: list[_Sent]) -> str:
    digest = hashlib.sha256()
    for item in sent:
        digest.update(json.dumps(item, sort_keys=True).encode())
    return digest.hexdigest()


def _prompt_of(item: _Sent) -> Prompt:
    if item.prompt is None:
        raise InvalidInputError(f"items: item {item.id!r} has no prompt; add one, even if empty")
    return Prompt(item.id, item.prompt)


def _matched(prompts: list[Prompt], sent: list[_Sent]) -> dict[int, _Sent]:
    """By the position of the stored item with the same id."""
    position = {prompt.id: item for item, prompt in enumerate(prompts)}
    for item in sent:
        if item.id not in position:
            raise InvalidInputError(
                f"items: the experiment has no item {item.id!r}; "
                f"use the ids that its items were given, such as {prompts[0].id!r}"
            )
        if item.prompt not in (None, prompts[position[item.id]].content):
            raise WrongStateError(
                f"items: item {item.id!r} has another prompt, and that cannot change; "
                "check the id, or leave the prompt out"
            )
    return {position[item.id]: item for item in sent}


def _index_of(ledger: Ledger) -> dict[str, int]:
    return {label: option for option, label in enumerate(ledger.labels.row_labels)}


def _placed(ledger: Ledger, sent: Mapping[int, _Sent]) -> dict[Place, str]:
    index, contents = _index_of(ledger), {}
    for position, item in sent.items():
        for label, content in item.contents.items():
            if label not in index:
                raise InvalidInputError(
                    f"items: item {item.id!r} has content for {label!r}, which is not an option; "
                    "check its spelling, or remove it"
                )
            contents[position, index[label]] = content
    return contents


def _check_complete(
    ledger: Ledger, prompts: list[Prompt], contents: Mapping[Place, str], options: list[int]
) -> None:
    for item, prompt in enumerate(prompts):
        for option in options:
            if (item, option) not in contents:
                raise InvalidInputError(
                    f"items: item {prompt.id!r} has no content for "
                    f"{ledger.labels.row_labels[option]!r}; give every item that option's content"
                )


def _are_stored(store: ItemStore, prompts: list[Prompt], contents: dict[Place, str]) -> bool:
    """The digest misses items that are sent again with the options added or retired since."""
    options = {option for _, option in contents}
    return prompts == store.prompts() and contents.items() <= store.contents(options).items()


def _check_media(store: ItemStore, items: Sequence[Item]) -> None:
    store.check_uploaded(c for item in items for c in (item.prompt, *item.contents.values()))
