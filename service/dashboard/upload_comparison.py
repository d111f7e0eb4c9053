"""An uploaded file's periods beside the stored ones, and whose figures each is to have."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from psne.calendar import namesakes, stored_names
from psne.ledger import Ledger
from psne.ledger import periods as rules
from psne.ledger.entries import PeriodReported
from psne.models.periods import Period, Total

from .forms import Form
from .rendering import digest

# A page offers a choice for this many periods. The rest wait for the next upload.
MOST_CHOICES = 150

# Only the first three take the file's figures, unless a person says otherwise.
Difference = Literal["young", "grown", "more", "counted", "corrected", "settled", "deleted"]


class Change(NamedTuple):
    """One option's figures, as they are stored and as the file has them."""

    stored: Total | None
    sent: Total


@dataclass(frozen=True)
class Compared:
    """A file's period, under its stored name and the experiment's labels."""

    period: Period
    stored: PeriodReported | None
    state: Literal["new", "same"] | Difference
    figures: str

    @cached_property
    def field(self) -> str:
        """A choice holds only for the two sets of figures that it was made between."""
        stored = self.stored and _figures_of(self.stored.totals)
        return f"use-{digest((self.period.period, stored, self.figures))}"

    @property
    def differs(self) -> bool:
        return self.state not in ("new", "same")

    @property
    def changes(self) -> list[Change]:
        return _changes(self.period, self.stored)

    @property
    def has_late_orders(self) -> bool:
        """Whether a period that counts already has the same visitors, and other sums."""
        changes = self.changes if self.state == "counted" else []
        return bool(changes) and all(
            old and old.count == new.count and old.sum != new.sum for old, new in changes
        )

    def takes_the_file(self, form: Form) -> bool:
        if not self.differs:
            return self.state == "new"
        usual = "file" if self.state in ("young", "grown", "more") else "stored"
        return bool(form.text("replace")) or (form.text(self.field) or usual) == "file"

    def as_stored(self) -> Period:
        assert self.stored
        kept = {"totals": self.stored.totals, "repeated_rows": self.stored.repeated_rows or None}
        return self.period.model_copy(update=kept)


def compare(
    ledger: Ledger, periods: Sequence[Period], last_figures: Mapping[str, str]
) -> list[Compared]:
    """`last_figures` has a digest of what a file last said of each period."""
    stored = {period.name: period for period in rules.by_date(ledger)}
    names = stored_names([p.name for p in ledger.registers.periods], [p.period for p in periods])
    periods = [period.model_copy(update={"period": names[period.period]}) for period in periods]
    # Most of a growing file is in already, and checking that again would take most of the time.
    unseen = [period for period in periods if not _is_in(period, stored.get(period.period))]
    novelty = rules.novelty(ledger, unseen, merge=True) if unseen else []
    states = {period.period: state for period, state in zip(unseen, novelty, strict=True)}
    young = {*[*stored][max(len(stored) - ledger.settings.matures_after, 0) :]}
    gone = {figures: name for name, figures in last_figures.items() if name not in stored}

    def compared(period: Period) -> Compared:
        name, figures = period.period, _figures_of(period.totals)
        if not (old := stored.get(name)):
            # Under another date or with other figures, it has been corrected in the file.
            was_deleted = figures in gone and (
                gone[figures] == name or namesakes([gone[figures], name])
            )
            return Compared(period, None, "deleted" if was_deleted else "new", figures)
        if states.get(name, "same") == "same":
            return Compared(period, old, "same", figures)
        state = _difference(period, old, figures, last_figures.get(name), name in young)
        if state == "counted" and name == [*stored][-1] and name in last_figures:
            # Yesterday's export held a part of that day, and today's has all of it.
            is_whole = all(was and now.count > was.count for was, now in _changes(period, old))
            state = "grown" if is_whole and {*names.values()} - stored.keys() else state
        return Compared(period, old, state, figures)

    return [*map(compared, periods)]


def to_choose(periods: Sequence[Compared]) -> list[Compared]:
    """The periods that a page offers a choice for: the newest first, and settled ones last."""
    differing = [each for each in reversed(periods) if each.differs]
    return sorted(differing, key=lambda each: each.state == "settled")[:MOST_CHOICES]


def fingerprint(periods: Sequence[Compared]) -> str:
    """Changes whenever a preview of these periods would."""
    return digest([(p.period.period, p.state, p.differs and p.field, p.figures) for p in periods])


def _difference(
    period: Period, old: PeriodReported, figures: str, last_figures: str | None, is_young: bool
) -> Difference:
    if not (changes := _changes(period, old)):
        return "more"
    if figures == last_figures:
        return "settled"
    cells = {*map(_cell_of, period.totals)}
    shared = [total for total in old.totals if _cell_of(total) in cells]
    if last_figures and last_figures not in (_figures_of(shared), _figures_of(old.totals)):
        return "corrected"
    if not any(change.stored for change in changes):
        return "more"
    # Far fewer visitors are more likely one segment's than an update.
    is_a_part = all(was and now.count < 0.75 * was.count for was, now in changes)
    return "young" if is_young and not is_a_part else "counted"


def _is_in(period: Period, old: PeriodReported | None) -> bool:
    if not old or old.repeated_rows != (period.repeated_rows or 0):
        return False
    if bool(old.unread_columns) != bool(period.unread_columns):
        return False
    return not _changes(period, old)


def _changes(period: Period, old: PeriodReported | None) -> list[Change]:
    stored = {_cell_of(total): total for total in old.totals} if old else {}
    pairs = ((stored.get(_cell_of(total)), total) for total in period.totals)
    return [Change(ours, new) for ours, new in pairs if not ours or _sums_of(ours) != _sums_of(new)]


def _figures_of(totals: Iterable[Total]) -> str:
    return digest(sorted((_cell_of(total), _sums_of(total)) for total in totals))


def _cell_of(total: Total) -> tuple[str, str]:
    return total.option or total.row or "", total.column or ""


def _sums_of(total: Total) -> tuple[int, float, float | None]:
    squares = total.sum_of_squares
    return total.count, float(total.sum), None if squares is None else float(squares)
