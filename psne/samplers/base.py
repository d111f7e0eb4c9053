"""The one protocol that every sampler implements."""

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from ..errors import InvalidInputError, SnapshotError
from ..judge.base import Judge
from ..matrix.arrays import Floats, Ints
from ..matrix.problem import Cell, Problem, Verdict
from ..matrix.tallies import Tallies, Tally

# A sampler's own note on a query. It is stored with the query and comes back with its fate,
# so a snapshot need not grow with the queries outstanding.
Ticket = tuple[int | float, ...]


class Request(NamedTuple):
    """At most `queries` queries, `max_samples` in each, and `room` samples in all. Each is ≥ 1."""

    queries: int
    max_samples: int
    room: int


class Proposal(NamedTuple):
    """`copies` queries, each for `samples` samples of `cell`.

    The simulator may answer all the copies as one aggregate. A design may add the `item`.
    """

    cell: Cell
    samples: int = 1
    ticket: Ticket = ()
    copies: int = 1
    item: int | None = None


class Guide(Protocol):
    """The experiment's goal, as a sampler sees it. `psne.goals.base` describes each method."""

    def plan(self, request: Request, rng: np.random.Generator) -> list[Proposal]: ...

    def likeliest(self) -> Cell: ...

    def queries_ahead(self) -> int: ...


@dataclass(frozen=True, slots=True)
class Context:
    """What a sampler may read. The tallies already hold whatever it is being told."""

    problem: Problem
    tallies: Tallies
    judge: Judge
    guide: Guide


StateT = TypeVar("StateT")


class Sampler(ABC, Generic[StateT]):
    """A resumable state machine that chooses cells. It knows no storage, HTTP or clock.

    - Whatever it remembers is in `state`, a dataclass that is saved as JSON.
    - Each proposed sample comes back once, through `observe` or `give_back`, in any order.
      One that was given back may still be observed afterwards, with `late` set.
    - With nothing outstanding, `propose` returns at least one proposal.
    - It never proposes a duel's diagonal. It hears of a cell the way round that it proposed it.
    - Only `propose`, `observe` and `give_back` change the state. A `propose` that returns
      nothing changes nothing, since such a step is not stored.
    """

    name: ClassVar[str]
    state_type: ClassVar[type[Any]]
    # Raise it when `state_type` changes, and teach `upgrade` the old layout.
    version: ClassVar[int] = 1
    # If set, `verdict` ends the experiment and the judge does not.
    certifies: ClassVar[bool] = False
    # If set, it divides the budget up in advance, so the budget cannot be raised.
    plans_its_budget: ClassVar[bool] = False
    # If set, it can start afresh from any tallies and need not hear of answers. Imports, voids
    # and changes of options depend on that.
    reads_only_tallies: ClassVar[bool] = False
    # The simulator's `max_samples`, unless its user sets one.
    query_size: ClassVar[int] = 1

    def __init__(self, context: Context, origin: int | str) -> None:
        """Start from a seed, or resume from a snapshot."""
        self.problem = context.problem
        self.tallies = context.tallies
        self.judge = context.judge
        self.guide = context.guide
        if isinstance(origin, str):
            self.state: StateT = self._load(origin)
        else:
            self.state = self.start(np.random.default_rng(origin))

    @classmethod
    def check(cls, problem: Problem) -> None:
        """Raises `InvalidInputError` for settings that cannot work."""

    @classmethod
    def check_adapts(cls, purpose: str) -> None:
        """Refuses if the sampler cannot start afresh from any tallies, which `purpose` needs."""
        if not cls.reads_only_tallies:
            raise InvalidInputError(
                f"{cls.name} seeks only a winner, by a plan of its own, so it cannot {purpose}",
                "use auto or uniform, in a new experiment if this one exists",
                field="algorithm",
            )

    @abstractmethod
    def start(self, rng: np.random.Generator) -> StateT:
        """The first state."""

    @abstractmethod
    def propose(self, request: Request) -> list[Proposal]:
        """The next queries; none if outstanding answers are needed first."""

    def observe(self, cell: Cell, ticket: Ticket, tally: Tally, late: bool) -> None:
        """Some samples were answered."""

    def give_back(self, cell: Cell, ticket: Ticket, samples: int) -> None:
        """Some samples were skipped, expired or left out of an aggregate."""

    @abstractmethod
    def guess(self) -> Cell | None:
        """The likeliest solution so far. In a duel it lies on the diagonal."""

    def verdict(self) -> Verdict | None:
        """The sampler's own decision to stop."""
        return None

    def round_samples(self) -> int | None:
        """For a sampler that works in rounds, the most samples that the current one takes."""
        return None

    def snapshot(self) -> str:
        state = self._adapter().dump_json(self.state).decode()
        return f'{{"algorithm":"{self.name}","version":{self.version},"state":{state}}}'

    @classmethod
    def upgrade(cls, version: int, state: Any) -> Any:
        """Rewrite the parsed JSON of an older state in the current layout."""
        return state

    def _load(self, snapshot: str) -> StateT:
        try:
            saved = json.loads(snapshot)
            if saved["algorithm"] != self.name:
                raise SnapshotError(f"this snapshot is of {saved['algorithm']}, not {self.name}")
            if saved["version"] > self.version:
                raise SnapshotError("this snapshot comes from a newer release; upgrade psne")
            current = self.upgrade(saved["version"], saved["state"])
            state: StateT = self._adapter().validate_python(current)
        except (ValueError, KeyError, TypeError) as error:
            raise SnapshotError(f"the {self.name} snapshot is damaged; restore a backup") from error
        return state

    @classmethod
    @cache
    def _adapter(cls) -> TypeAdapter[Any]:
        return TypeAdapter(cls.state_type)


# Small enough to overshoot the verdict by little, large enough to need few round trips.
_GROWTH = 4
_SMALLEST_AGGREGATE = 16


def aggregate_size(answered: int, request: Request) -> int:
    """For a cell with `answered` samples so far."""
    return min(max(answered // _GROWTH, _SMALLEST_AGGREGATE), request.max_samples, request.room)


def _dump_rng(rng: np.random.Generator) -> str:
    # As text, because many JSON readers lose the digits of a 128-bit number.
    state = rng.bit_generator.state
    words = (state["state"]["state"], state["state"]["inc"], state["has_uint32"], state["uinteger"])
    return ":".join(f"{word:x}" for word in words)


def _load_rng(text: str) -> np.random.Generator:
    state, increment, has_spare, spare = (int(word, 16) for word in text.split(":"))
    bits = np.random.PCG64(0)
    bits.state = {
        "bit_generator": "PCG64",
        "state": {"state": state, "inc": increment},
        "has_uint32": has_spare,
        "uinteger": spare,
    }
    return np.random.Generator(bits)


_AS_LIST = PlainSerializer(lambda values: values.tolist())

# These field types let a sampler's state hold NumPy objects and still be plain JSON.
SavedRng = Annotated[np.random.Generator, PlainValidator(_load_rng), PlainSerializer(_dump_rng)]
SavedInts = Annotated[Ints, PlainValidator(lambda values: np.array(values, np.int64)), _AS_LIST]
# JSON has no infinity or NaN, so these must be finite.
SavedFloats = Annotated[Floats, PlainValidator(lambda values: np.array(values, float)), _AS_LIST]
