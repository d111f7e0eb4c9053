"""Lines the systems' outputs up as items, and says what did not match."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...designs.item_groups import ItemGroups
from ...errors import InvalidInputError
from ...models.fields import LONGEST_LABEL
from ...models.items import LONGEST_TEXT, Content, Item
from ...models.media import describe_media
from ..tables.cells import shown
from .folders import File
from .systems import Output, Systems

_MARKDOWN = re.compile(
    r"```|\*\*\w[^*\n]{0,200}\*\*|^\|[ :|-]{3,200}\|$|\$\$|^#{2,6} \w", re.MULTILINE
)
_MOST_NAMED = 3
_MATCH_BY_ID = "give each item an id that all the files share, or name its column with {id_column}"


@dataclass(slots=True)
class Comparison:
    """`media` must be uploaded before `items` are set. `left_out` has a sentence for each cause."""

    options: list[str]
    items: list[Item] = field(default_factory=list)
    media: dict[Content, File] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def name(self, who: str) -> str:
        """The same outputs and the same raters get the same name, which is how a run resumes."""
        options, digest = sorted(self.options), hashlib.sha256(ascii(who).encode())
        for item in self.items:
            parts = [item.prompt, *(item.contents[option] for option in options)]
            texts = [part.model_dump_json() for part in parts if part]
            digest.update(ascii((options, item.id, texts)).encode())
        words = "-vs-".join(options) if len(options) <= 3 else f"{len(options)}-systems"
        readable = re.sub(r"[^A-Za-z0-9.]+", "-", words)[:60].strip("-.") or "compare"
        return f"{readable}-{digest.hexdigest()[:8]}"


class _Row(NamedTuple):
    id: str
    prompt: str | File | None
    contents: list[str | File]


class _Matched(NamedTuple):
    by: str
    rows: list[_Row]
    # What names each item, by what is wrong with it.
    faults: dict[str, list[str]]


_Key = Callable[[int, Output], Hashable]
_KEYS: dict[str, _Key] = {
    "id": lambda _, output: output.id,
    "prompt": lambda _, output: _plain(output.prompt),
    "position": lambda position, _: position,
}


def match(systems: Systems, contents_as: str | None) -> Comparison:
    matched = max((_line_up(systems, by) for by in _ways(systems)), key=lambda way: len(way.rows))
    left_out = [_sentence(fault, names) for fault, names in matched.faults.items()]
    if not matched.rows:
        raise InvalidInputError(
            f"no item has an output from every system. {' '.join(left_out[:3])}"
        )
    comparison = Comparison(list(systems.outputs), notes=list(systems.notes), left_out=left_out)
    texts = (text for row in matched.rows for text in row.contents if isinstance(text, str))
    kind = contents_as or ("markdown" if any(map(_MARKDOWN.search, texts)) else "text")
    prompt_kind = kind if kind == "markdown" else "text"
    for row in matched.rows:
        try:
            prompt = _content(row.prompt or "", prompt_kind, comparison)
            contents = (_content(each, kind, comparison) for each in row.contents)
            fields = {"contents": dict(zip(comparison.options, contents, strict=True))}
            comparison.items.append(Item.parse({"id": row.id, "prompt": prompt, **fields}))
        except InvalidInputError as error:
            raise error.at(f"item {shown(row.id)}") from None
    comparison.notes += _remarks(matched, comparison.items)
    return comparison


def _ways(systems: Systems) -> list[str]:
    """Ids that are only row numbers can differ between files whose prompts agree."""
    everything = [*systems.outputs.values(), *([systems.prompts] if systems.prompts else [])]
    ways = [
        by for by in ("id", "prompt") if all(any(_KEYS[by](0, o) for o in s) for s in everything)
    ]
    if not ways and len(set(map(len, everything))) > 1:
        sizes = ", ".join(f"{name} has {len(rows):,}" for name, rows in systems.outputs.items())
        prompts = f", and the prompts {len(systems.prompts):,}" if systems.prompts else ""
        raise InvalidInputError(
            f"without ids or prompts, outputs match by position, but {sizes}{prompts}", _MATCH_BY_ID
        )
    return ways or ["position"]


def _line_up(systems: Systems, by: str) -> _Matched:
    faults: defaultdict[str, list[str]] = defaultdict(list)
    names: dict[Hashable, str] = {}

    def keyed(whose: str, outputs: Iterable[Output]) -> dict[Hashable, Output]:
        found: dict[Hashable, Output] = {}
        for position, output in enumerate(outputs, 1):
            if not (key := _KEYS[by](position, output)):
                faults[f"without their {by} in {whose}"].append(f"row {position}")
            elif key in found:
                faults[f"repeated in {whose}, where the first is kept"].append(_name(key))
            else:
                found[key] = output
                names.setdefault(key, output.id if by == "id" and output.id else str(position))
        return found

    by_option = {option: keyed(shown(option), rows) for option, rows in systems.outputs.items()}
    keys = list(names)
    rows: list[_Row] = []
    prompts = keyed("the prompts", systems.prompts) if systems.prompts else None
    for key in keys:
        outputs = {option: found.get(key) for option, found in by_option.items()}
        present = [output for output in outputs.values() if output and output.content is not None]
        sources = present if prompts is None else [prompts[key]] if key in prompts else []
        asked = {_plain(each.prompt): each.prompt for each in sources if each.prompt}
        contents = [output.content for output in present if output.content is not None]
        texts = [each for each in (*contents, *asked.values()) if isinstance(each, str)]
        if len(present) < len(outputs):
            lacking = next(o for o, output in outputs.items() if output not in present)
            fault = f"with no output from {shown(lacking)}"
        elif not sources:
            fault = "that the prompts lack"
        elif len(asked) > 1:
            fault = "whose prompts differ between systems (a file of prompts would settle them)"
        elif any(len(text) > LONGEST_TEXT for text in texts):
            fault = f"with a text of over {LONGEST_TEXT:,} characters"
        else:
            id_ = names[key] if len(names[key]) <= LONGEST_LABEL else f"row {len(rows) + 1}"
            rows.append(_Row(id_, next(iter(asked.values()), None), contents))
            continue
        faults[fault].append(_name(key))
    return _Matched(by, rows, faults)


def _plain(prompt: str | File | None) -> Hashable:
    return " ".join(prompt.split()) if isinstance(prompt, str) else prompt and prompt.path.name


def _name(key: Hashable) -> str:
    return f"row {key}" if isinstance(key, int) else shown(str(key))


def _sentence(fault: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return f"Left out {len(names):,} {fault}: {', '.join(names[:_MOST_NAMED])}{more}."


def _content(value: str | File, kind: str, comparison: Comparison) -> Content:
    if isinstance(value, str):
        return Content.parse({kind: value})
    with value.opened() as stream:
        content = describe_media(stream).content
    comparison.media[content] = value
    return content


def _remarks(matched: _Matched, items: list[Item]) -> list[str]:
    remarks = [f"Items are matched by {matched.by}."]
    if not any(row.prompt for row in matched.rows):
        remarks.append("There are no prompts, so raters see the outputs alone.")
    alike = sum(len(set(item.contents.values())) == 1 for item in items)
    if 2 * alike > len(items):
        remarks.append(
            f"On {alike:,} items every system has the same output. If that is the reference "
            "answer, name the column that holds the systems' own outputs."
        )
    prompts = (item.prompt if str(item.prompt or "") else None for item in items)
    contents = (tuple(item.contents.values()) for item in items)
    groups = ItemGroups.of(prompts, contents, (item.id or "" for item in items))
    remarks += [
        f"{description}, so a verdict may rest on those few."
        for _, description in groups.descriptions()
    ]
    return remarks
