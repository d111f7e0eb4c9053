"""A saved experiment: one JSON document, which holds data and never code."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, TypeAdapter, ValidationError

from ..errors import InvalidInputError
from ..files.imports import PastImport
from ..ledger.entries import Step
from ..ledger.queries import Lease
from ..ledger.state import LedgerState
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
