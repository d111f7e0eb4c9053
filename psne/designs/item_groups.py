"""Which items are not independent draws, because they share a prompt or are copies."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

_LAST_NUMBER = re.compile(r"(?<!\d)\d+(?=\D*$)")


@dataclass(frozen=True, slots=True)
class ItemGroups:
    """Each field gives every item the position of the first item in its group.

    A field is empty if it groups nothing: if all items differ, or if all are the same, as they
    are when the prompt is only an instruction. `copies` are alike in prompt and contents. Where
    prompts tell nothing, `series` groups the ids that differ only in their last number.
    """

    prompts: tuple[int, ...] = ()
    copies: tuple[int, ...] = ()
    series: tuple[int, ...] = ()

    @classmethod
    def of(
        cls, prompts: Iterable[Hashable], contents: Iterable[Hashable], ids: Iterable[str] = ()
    ) -> "ItemGroups":
        """An item whose prompt is empty or None is grouped only with its copies."""
        whole = list(zip(prompts, contents, strict=True))
        by_prompt = (item[0] or item for item in whole)
        shared, copies = _firsts(by_prompt), _firsts(whole)
        have_prompts = len({prompt for prompt, _ in whole if prompt}) > 1
        stems = () if have_prompts else (_LAST_NUMBER.sub("", id_, count=1) for id_ in ids)
        # Random ids can share a stem by chance, but most of them do not.
        series = _firsts(stems)
        series *= 2 * len({*series}) <= len(series)
        return cls(() if shared == copies else shared, copies, series)

    def descriptions(self) -> list[tuple[tuple[int, ...], str]]:
        """Each grouping that there is, with a clause that describes it."""
        wordings = (
            (self.prompts, "{:,} items have only {:,} different prompts"),
            (self.copies, "{:,} items are copies of only {:,} different ones"),
            (self.series, "{:,} items have ids in only {:,} series"),
        )
        return [(own, words.format(len(own), len({*own}))) for own, words in wordings if own]


def _firsts(keys: Iterable[Hashable]) -> tuple[int, ...]:
    first: dict[Hashable, int] = {}
    groups = tuple(first.setdefault(key, position) for position, key in enumerate(keys))
    return groups if 1 < len(first) < len(groups) else ()
