"""The part of a ledger that is stored whole after each step."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from .log import Halt
from .problem import Verdict


@dataclass(slots=True)
class QueryCounts:
    """How many queries met each fate. A late one has also expired."""

    issued: int = 0
    expired: int = 0
    late: int = 0
    skipped: int = 0


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """What a ledger holds beside its cells and open queries. `sampler` is a JSON snapshot."""

    seed: int
    sampler: str
    counts: QueryCounts
    verdict: Verdict | None
    budget: int | None
    halt: Halt | None
    amendments: int = 0


CHECKPOINT_JSON = TypeAdapter(Checkpoint)
