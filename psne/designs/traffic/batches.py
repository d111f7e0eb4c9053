"""Samples kept apart by when they were taken, so that cells can be compared within one time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ...matrix.problem import Cell
from ...matrix.tallies import CellRecord, Tallies, Tally

# A `whole` batch is one ask, and a `period` is one period. A `block` of single samples goes out
# over several asks. A `switchback` is two larger queries that are asked for one at a time, so the
# level may move between them. Answers that come after their batch has closed form a `late` batch.
# An `open` batch was exported while it still waited for answers, so it is no evidence.
Form = Literal["whole", "period", "block", "switchback", "late", "open"]

# The number under which the samples of no batch are kept.
LOOSE = 0
# The name of the period that holds a dated file's rows that have no date.
NO_PERIOD = "(none)"


@dataclass(frozen=True, slots=True)
class BatchStarted:
    """A log entry. A batch that comes from a file has a `name`, by which later files join it."""

    form: Form
    name: str | None = None
    type: Literal["batch_started"] = "batch_started"


@dataclass(slots=True)
class Batch:
    """A batch is `sealed` once nothing can join it but its own outstanding samples.

    `overdue` counts its samples whose lease ran out, and which may yet come late. `repeats` counts
    the answers for a cell that had one already, and `scatter` sums the squares between them.
    The loose samples' batch `follows` the one that was latest when a sample last joined it.
    """

    form: Form
    sealed: bool
    tallies: dict[Cell, Tally] = field(default_factory=dict)
    held: dict[Cell, int] = field(default_factory=dict)
    overdue: int = 0
    late_part_of: int | None = None
    repeats: int = 0
    scatter: float = 0.0
    follows: int = LOOSE
    name: str | None = None

    @property
    def is_closed(self) -> bool:
        return self.sealed and not self.held

    @property
    def is_evidence(self) -> bool:
        return self.form != "open" and len(self.tallies) > 1

    def add(self, cell: Cell, tally: Tally) -> None:
        earlier = self.tallies.get(cell, Tally())
        self.tallies[cell] = both = earlier.plus(tally)
        # A period's rows may be segments, which are free to differ.
        if earlier.samples and self.form != "period":
            gap = tally.total / tally.samples - earlier.total / earlier.samples
            self.repeats += 1
            self.scatter += gap * gap * earlier.samples * tally.samples / both.samples

    def records(self) -> Iterator[CellRecord]:
        for slot, cell in enumerate(self.tallies | self.held, 1):
            samples, total, squares = self.tallies.get(cell, Tally())
            yield CellRecord(slot, *cell, samples, total, squares, self.held.get(cell, 0))


class Batches:
    """Empty, and at no cost, until the first batch starts. Cells go by permanent index.

    `changed` collects the numbers of those that must be stored again.
    """

    def __init__(self, batches: Iterable[Batch] = ()) -> None:
        self.all = list(batches)
        self.changed: set[int] = set()
        self.revision = self.loose_revision = 0
        self._unsealed = [k for k, batch in enumerate(self.all) if k and not batch.sealed]
        self.numbers = {batch.name: k for k, batch in enumerate(self.all) if batch.name}

    def __bool__(self) -> bool:
        return bool(self.all)

    @property
    def latest(self) -> int:
        return len(self.all) - 1

    @property
    def newest(self) -> int:
        """The newest batch, ignoring those that hold late answers."""
        return next(k for k in range(self.latest, -1, -1) if self.all[k].form != "late")

    @property
    def came_first(self) -> bool:
        """No sample was loose before the first batch."""
        return self.all[LOOSE].sealed

    @property
    def loose_samples(self) -> int:
        return sum(tally.samples for tally in self.all[LOOSE].tallies.values())

    @property
    def periods(self) -> list[Batch]:
        return [batch for batch in self.all if batch.form == "period"]

    def is_switchback(self, batch: Batch) -> bool:
        return (self.all[batch.late_part_of] if batch.late_part_of else batch).form == "switchback"

    def number_on(self, ticket: tuple[int | float, ...]) -> int:
        """Where there are batches, a query's ticket is its batch's number."""
        return int(ticket[0]) if ticket and self.all else LOOSE

    def begin(self, so_far: Tallies) -> None:
        """Start keeping batches, unless that has begun. The samples so far stay loose."""
        if self.all:
            return
        records = so_far.records()
        tallies = {(r.i, r.j): Tally(r.samples, r.total, r.squares) for r in records}
        held = {(r.i, r.j): r.outstanding for r in records if r.outstanding}
        self.all.append(Batch("whole", not tallies, tallies, held))
        self._touch(LOOSE)

    def start(self, form: Form, so_far: Tallies, name: str | None = None) -> int:
        """The number of a new batch, or of the one that has this name. Earlier ones are sealed."""
        self.begin(so_far)
        if name in self.numbers:
            if self.all[self.numbers[name]].form == "open":
                self._touch(self.numbers[name]).form = form
            return self.numbers[name]
        for number in self._unsealed:
            self._touch(number).sealed = True
        self._unsealed = []
        if name:
            self.numbers[name] = len(self.all)
        return self._append(Batch(form, bool(name) or form in ("whole", "period"), name=name))

    def hold(self, number: int, cell: Cell, samples: int) -> None:
        if self.all and samples:
            held = self._touch(number).held
            held[cell] = held.get(cell, 0) + samples
            if not held[cell]:
                del held[cell]
            if number == LOOSE and samples > 0:
                self.all[LOOSE].follows = self.latest

    def expect_late(self, number: int, samples: int) -> None:
        if number:
            self._touch(number).overdue += samples

    def close(self, number: int, cell: Cell, held: int, tally: Tally, counted: bool = True) -> int:
        """Closes a query, which holds nothing if it had expired, and returns its answer's batch.

        An answer that is not `counted` goes the same way, so a void moves no batch's number.
        """
        self.hold(number, cell, -held)
        if self.all and tally.samples:
            if not held and number == LOOSE:
                self._touch(LOOSE).follows = self.latest
            elif not held and not self.all[number].name:
                number = self._late_part(number, tally.samples)
            if counted:
                self._touch(number).add(cell, tally)
        return number

    def add_period(
        self, period: dict[Cell, Tally], so_far: Tallies, name: str | None = None
    ) -> None:
        """Counts the period in `so_far` too."""
        self.put(self.start("period", so_far, name), period)
        for cell, tally in period.items():
            so_far.add(cell, tally)

    def put(self, number: int, tallies: dict[Cell, Tally]) -> None:
        """A period's totals, in place of any that it had."""
        self._touch(number).tallies = tallies

    def _late_part(self, number: int, samples: int) -> int:
        """The batch for a late answer. A closed one cannot change, as the judge has counted it."""
        self._touch(number).overdue -= samples
        if not self.all[number].is_closed:
            return number
        own = (k for k in self._unsealed if self.all[k].late_part_of == number)
        part = next(own, None) or self._append(Batch("late", False, late_part_of=number))
        if self.all[number].overdue <= 0:
            self.all[part].sealed = True
            self._unsealed.remove(part)
        return part

    def _append(self, batch: Batch) -> int:
        self.all.append(batch)
        self._touch(self.latest)
        if not batch.sealed:
            self._unsealed.append(self.latest)
        return self.latest

    def _touch(self, number: int) -> Batch:
        self.changed.add(number)
        self.revision += 1
        self.loose_revision += number == LOOSE
        return self.all[number]
