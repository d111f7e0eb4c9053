"""What a design's checks read, and what they report."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from ..matrix.problem import Cell
from ..matrix.tallies import Tally
from ..remedies import Spelling


class Finding(NamedTuple):
    """A failed check, in whole sentences. `remedy` may hold the placeholders of `psne.remedies`.

    A finding that undermines a verdict is a *doubt*, and has a `code`. The rest are only warnings.
    """

    cause: str
    remedy: str
    code: str | None = None

    def spelt(self, spelling: Spelling) -> str:
        return f"{self.cause} {spelling(self.remedy)}"


class Subject(NamedTuple):
    """Where the experiment stands. Cells go by permanent index, and `rivals` by threat.

    `name` gives a cell's labels, `options` those of the rows, and `holders` the raters who hold
    open queries. A period is `skewed` if its counts fit no split that was asked for: each has its
    name, its tallies and its split.
    """

    leader: Cell | None
    rivals: list[Cell]
    is_certified: bool
    has_ended: bool
    name: Callable[[Cell], str]
    options: Sequence[str]
    holders: Collection[str]
    skewed: Sequence[tuple[str, Mapping[Cell, Tally], Sequence[tuple[Cell, float]]]]
