"""A saved experiment: one JSON document, which holds data and never code."""

from dataclasses import dataclass, field
from typing import Literal, Self

from pydantic import BaseModel, TypeAdapter, ValidationError

from ..errors import InvalidInputError
from ..files.imports import PastImport
from ..ledger import Ledger
from ..ledger.checkpoint import Amendments, Checkpoint
from ..ledger.entries import Issued, Step
from ..ledger.queries import Lease
from ..matrix.tallies import CellRecord
from ..models.settings import Settings
from .items import ItemsInMemory

# Raise it when a file would hold something that an earlier release drops or misreads.
# tests/saved keeps a file of each version, which must always open.
VERSION = 2


@dataclass(slots=True)
class History:
    """All that a server would store beside the ledger. `log` has each step with its time."""

    log: list[tuple[float, Step]] = field(default_factory=list)
    leases: dict[str, Lease] = field(default_factory=dict)
    items: ItemsInMemory = field(default_factory=ItemsInMemory)
    imports: list[PastImport] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class LedgerState:
    """A whole ledger as plain data."""

    settings: Settings
    amendments: Amendments
    checkpoint: Checkpoint
    cells: list[CellRecord]
    open_queries: list[Issued]
    pages: dict[str, str]

    @classmethod
    def of(cls, ledger: Ledger, pages: dict[str, str]) -> Self:
        """A ledger hands each page over once, so `pages` are those of its last state."""
        return cls(
            ledger.requested,
            ledger.amendments,
            ledger.checkpoint(),
            list(ledger.cell_table()),
            list(ledger.open_queries),
            pages | ledger.registers.changed_pages(),
        )

    def ledger(self) -> Ledger:
        parts = self.amendments, self.checkpoint, self.cells, self.open_queries, self.pages
        return Ledger.restore(self.settings, *parts)


class _Header(BaseModel):
    format: Literal["psne-experiment"]
    version: int


@dataclass(frozen=True, slots=True)
class _Saved:
    format: str
    version: int
    ledger: LedgerState
    history: History


_SAVED = TypeAdapter(_Saved)


def dumped(ledger: LedgerState, history: History) -> bytes:
    return _SAVED.dump_json(_Saved("psne-experiment", VERSION, ledger, history))


def parsed(document: bytes) -> tuple[LedgerState, History]:
    try:
        if (version := _Header.model_validate_json(document).version) > VERSION:
            raise InvalidInputError(
                f"this experiment was saved by a newer psne, in format {version}; upgrade psne"
            )
        saved = _SAVED.validate_json(document)
    except ValidationError:
        raise InvalidInputError(
            "this file is damaged, or is no saved experiment; give one that save() wrote"
        ) from None
    return saved.ledger, saved.history
