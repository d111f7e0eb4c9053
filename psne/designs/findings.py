"""What a design's checks read, and what they report."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Protocol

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


class ReportedPeriod(Protocol):
    """`is_skewed` if its counts fit neither the split that was `asked` for nor an earlier one."""

    @property
    def name(self) -> str: ...
    @property
    def cells(self) -> Sequence[tuple[Cell, Tally]]: ...
    @property
    def asked(self) -> Sequence[tuple[Cell, float]]: ...
    @property
    def is_skewed(self) -> bool: ...


class Subject(NamedTuple):
    """Where the experiment stands. Cells go by permanent index, and `rivals` by threat.

    `name` gives a cell's labels, `options` those of the rows, and `holders` the raters who hold
    open queries.
    """

    leader: Cell | None
    rivals: list[Cell]
    is_certified: bool
    has_ended: bool
    name: Callable[[Cell], str]
    options: Sequence[str]
    holders: Collection[str]
    periods: Sequence[ReportedPeriod]
