"""What a ledger knows beyond its cells. It all follows from the log, and is stored in pages."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from ..designs import Records
from ..designs.traffic.batches import Batch, Batches, Form
from ..matrix.problem import Cell
from ..matrix.tallies import CellRecord, Tally
from .checkpoint import Voids
from .entries import Answered, Entry, Expired, PeriodReported, PeriodsRestated, Step
from .sources import SIZES, SourceReader, changed_source_pages, note_source, sources_from

# JSON, by a key such as "period:7".
Pages = Mapping[str, str]
Key = tuple[int, ...]
Share = tuple[Cell, float]
ValueT = TypeVar("ValueT")


class Register(Generic[ValueT]):
    """One value on each page. It remembers which have changed since they were last handed over."""

    def __init__(
        self,
        name: str,
        adapter: TypeAdapter[ValueT],
        pages: Pages,
        compact: Callable[[ValueT], ValueT] = lambda value: value,
    ) -> None:
        self._name, self._adapter = name, adapter
        own = (key.split(":") for key in pages if key.startswith(f"{name}:"))
        keys = sorted(tuple(map(int, numbers)) for _, *numbers in own)
        self.values = {key: compact(adapter.validate_json(pages[self._page(key)])) for key in keys}
        self._changed: set[Key] = set()

    def put(self, key: Key, value: ValueT) -> None:
        self.values[key] = value
        self._changed.add(key)

    def changed_pages(self) -> dict[str, str]:
        changed, self._changed = self._changed, set()
        return {self._page(k): self._adapter.dump_json(self.values[k]).decode() for k in changed}

    def _page(self, key: Key) -> str:
        return ":".join((self._name, *map(str, key)))


@dataclass(frozen=True, slots=True)
class Losses:
    """One cell's samples whose lease ran out, and the answers that came late.

    Samples are lost a query at a time, so `lumps` sums the square of each query's.
    """

    samples: int = 0
    lumps: float = 0.0
    late: Tally = Tally()  # noqa: RUF009


@dataclass(frozen=True, slots=True)
class _StoredBatch:
    form: Form
    sealed: bool
    overdue: int
    late_part_of: int | None
    cells: list[CellRecord]
    repeats: int = 0
    scatter: float = 0.0
    follows: int = 0
    name: str | None = None

    @classmethod
    def of(cls, batch: Batch) -> "_StoredBatch":
        cells, notes = (
            list(batch.records()),
            (batch.repeats, batch.scatter, batch.follows, batch.name),
        )
        return cls(batch.form, batch.sealed, batch.overdue, batch.late_part_of, cells, *notes)

    def batch(self) -> Batch:
        tallies = {(r.i, r.j): Tally(r.samples, r.total, r.squares) for r in self.cells}
        held = {(r.i, r.j): r.outstanding for r in self.cells if r.outstanding}
        notes = self.overdue, self.late_part_of, self.repeats, self.scatter, self.follows
        return Batch(self.form, self.sealed, tallies, held, *notes, self.name)


_SOURCES_IN_A_CELL = 4
_BATCH = TypeAdapter(_StoredBatch)
_PERIOD = TypeAdapter(PeriodReported)
_LOSSES = TypeAdapter(Losses)


def _sharing_splits(known: dict[Share, Share], period: PeriodReported) -> PeriodReported:
    """A period repeats the split before it, and one copy of each share is enough."""
    for split in (period.asked, period.split):
        split[:] = map(known.setdefault, split, split)
    return period


class Registers(Records):
    """`batches` is kept up by whoever counts the tallies, and the rest by `take`."""

    def __init__(self, pages: Pages) -> None:
        self._periods: Register[PeriodReported] = Register(
            "period", _PERIOD, pages, partial(_sharing_splits, {})
        )
        # A period's batch follows from the period, and sharing its tallies saves memory.
        periods = self._periods.values
        others = {key: page for key, page in pages.items() if not periods or key == "batch:0"}
        stored: Register[_StoredBatch] = Register("batch", _BATCH, others)
        batches = [each.batch() for each in stored.values.values()]
        batches += [Batch("period", True, dict(period.evidence)) for period in periods.values()]
        super().__init__(Batches(batches), sources=sources_from(pages))
        self._losses: Register[Losses] = Register("losses", _LOSSES, pages)
        # An older release stored no sources, so they must then be read from the log.
        self.has_sources = SIZES in pages
        self._period_numbers = {p.name: k for (k,), p in self._periods.values.items() if p.totals}

    @property
    def size(self) -> int:
        """A rough measure of its memory, in cells."""
        width = len(self.batches.all[-1].tallies) if self.batches else 0
        periods = len(self.batches.all) + 3 * len(self._period_numbers)
        return periods * (1 + width) + len(self.sources) // _SOURCES_IN_A_CELL

    @property
    def periods(self) -> list[PeriodReported]:
        """As they were first reported."""
        return [period for period in self._periods.values.values() if period.totals]

    @property
    def period_names(self) -> dict[int, str]:
        """By the number of each one's batch."""
        return {number: name for name, number in self._period_numbers.items()}

    @property
    def deleted_names(self) -> list[str]:
        return [period.name for period in self._periods.values.values() if not period.totals]

    def period(self, name: str) -> PeriodReported | None:
        return self._periods.values.get((self._period_numbers.get(name, 0),))

    def losses(self, cell: Cell) -> Losses:
        return self._losses.values.get(cell) or Losses()

    @property
    def has_losses(self) -> bool:
        return bool(self._losses.values)

    def read_sources(self, log: Iterable[Step], voids: Voids) -> None:
        if len(sources := SourceReader(voids).read(log)):
            self.sources = sources

    def take(self, entry: Entry) -> None:
        note_source(self.sources, entry)
        match entry:
            case Answered():
                if entry.counted and not entry.held:
                    old = self.losses(entry.cell)
                    self._losses.put(entry.cell, replace(old, late=old.late.plus(entry.tally)))
            case Expired(withdrawn=False):
                old = self.losses(entry.cell)
                lost = Losses(old.samples + entry.held, old.lumps + entry.held**2, old.late)
                self._losses.put(entry.cell, lost)
            case PeriodReported():
                # Each period is the batch of its own number.
                number = self._period_numbers[entry.name] = len(self._periods.values) + 1
                self._periods.put((number,), entry)
            case PeriodsRestated():
                for period in entry.periods:
                    self.batches.put(self._period_numbers[period.name], dict(period.evidence))
                    self.put_period(period)

    def put_period(self, period: PeriodReported) -> None:
        """Replaces its namesake. A deleted one leaves an empty batch, so no number moves."""
        self._periods.put((self._period_numbers[period.name],), period)
        if not period.totals:
            del self._period_numbers[period.name]

    def changed_pages(self) -> dict[str, str]:
        """The pages that have changed since the last call."""
        stored: Register[_StoredBatch] = Register("batch", _BATCH, {})
        changed, self.batches.changed = self.batches.changed, set()
        for number in changed:
            stored.put((number,), _StoredBatch.of(self.batches.all[number]))
        registers = stored, self._periods, self._losses
        pages = {key: page for each in registers for key, page in each.changed_pages().items()}
        return pages | changed_source_pages(self.sources)
