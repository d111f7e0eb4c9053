"""The rules of an experiment that goes by periods: its split, and the totals that come back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ..designs.traffic.periods import Periods, fits_split
from ..errors import InvalidInputError, OutcomeRefusedError, WrongStateError
from ..matrix.problem import MOST_SAMPLES, Cell
from ..matrix.tallies import Tally
from ..models.ask_tell import Outcome
from ..models.kinds import SUMS
from ..models.periods import Period, Total
from ..models.settings import MOST_PERIODS
from .amend import check_not_cancelled
from .entries import PeriodReported, PeriodsRestated, Step
from .ledger import Ledger
from .outcomes import tally_of

Shares = list[tuple[Cell, float]]

# Counts may fit the first split or one of these, since a team may report late, or split evenly.
_SPLITS_REMEMBERED = 60


def split_of(ledger: Ledger) -> Shares:
    """The share of each cell in play. A newcomer gets an even share, and a winner gets all."""
    check_by_periods(ledger)
    shares, verdict = _standing_split(ledger), ledger.verdict
    if verdict and verdict.state == "identified":
        return [(cell, float(cell == verdict.cell)) for cell, _ in shares]
    return shares


def report(ledger: Ledger, periods: Sequence[Period], *, restating: bool = False) -> Step:
    """Count the periods that are new, and judge once. An error leaves the ledger as it was."""
    check_by_periods(ledger)
    known, asked = ledger.registers.periods, split_of(ledger)
    splits = [asked, *(each.asked for each in known[:1] + known[-_SPLITS_REMEMBERED:])]
    standing = _standing_split(ledger)
    new: list[PeriodReported] = []
    restated: list[PeriodReported] = []
    for period in _distinct(periods):
        cells, earlier = _tallies_of(ledger, period), ledger.registers.period(period.period)
        if earlier and _counted(cells) == _counted(earlier.cells):
            continue
        if earlier and not restating:
            raise WrongStateError(
                f"{period.period!r} has other totals already",
                "to restate it, give {replace=true}, or else give this period another name",
                field="period",
            )
        own = earlier.asked if earlier else asked
        is_skewed = not any(fits_split(dict(cells), split) for split in (own, *splits))
        split = earlier.split if earlier else standing
        entry = PeriodReported(period.period, period.totals, cells, own, split, is_skewed)
        (restated if earlier else new).append(entry)
    if not (new or restated):
        return []
    check_not_cancelled(ledger)
    _check_room(ledger, new, restated)
    step = _add(ledger, new)
    if restated:
        return step + ledger.amend(_restatement(ledger, restated), ledger.amendments, changes=1)
    return ledger.judged(step)


def novelty(ledger: Ledger, periods: Sequence[Period]) -> list[Literal["new", "same", "other"]]:
    """Checks each period, and says how it compares with the stored one of its name."""
    check_by_periods(ledger)
    pairs = [(_tallies_of(ledger, p), ledger.registers.period(p.period)) for p in periods]
    return [
        "new" if not earlier else "same" if _counted(cells) == _counted(earlier.cells) else "other"
        for cells, earlier in pairs
    ]


def check_by_periods(ledger: Ledger) -> Periods:
    """The experiment's design, if it takes periods."""
    design = ledger.design
    design.check_way("report")
    assert isinstance(design, Periods)
    return design


def _add(ledger: Ledger, periods: list[PeriodReported]) -> Step:
    """However many come together, the split moves once."""
    design = check_by_periods(ledger)
    for period in periods:
        design.add_period(dict(period.cells))
    if periods:
        cells, shares = zip(*periods[-1].split, strict=True)
        rng = np.random.default_rng([ledger.seed, ledger.registers.batches.latest])
        moved = design.next_split(np.array(shares), rng).tolist()
        periods[-1] = replace(periods[-1], split=list(zip(cells, moved, strict=True)))
    for period in periods:
        ledger.registers.take(period)
    return list(periods)


def _restatement(ledger: Ledger, restated: list[PeriodReported]) -> PeriodsRestated:
    """Adds up every period again, since subtracting would leave rounding errors behind."""
    by_name = {period.name: period for period in (*ledger.registers.periods, *restated)}
    sums = {(record.i, record.j): Tally() for record in ledger.run.all_tallies.records()}
    for period in by_name.values():
        for cell, tally in period.cells:
            sums[cell] = sums.get(cell, Tally()).plus(tally)
    return PeriodsRestated(restated, list(sums.items()))


def _standing_split(ledger: Ledger) -> Shares:
    cells = [(i, j) for i in ledger.in_play(0) for j in ledger.in_play(1)]
    periods = ledger.registers.periods
    earlier = dict(periods[-1].split) if periods else {}
    kept = [earlier[cell] for cell in cells if cell in earlier]
    scale = len(kept) / len(cells) / sum(kept) if kept else 0
    return [(cell, earlier[cell] * scale if cell in earlier else 1 / len(cells)) for cell in cells]


def _distinct(periods: Sequence[Period]) -> Sequence[Period]:
    names = Counter(period.period for period in periods)
    if repeated := [name for name, uses in names.items() if uses > 1]:
        raise InvalidInputError(f"periods: {repeated[0]!r} is given twice; add its totals up")
    return periods


def _tallies_of(ledger: Ledger, period: Period) -> list[tuple[Cell, Tally]]:
    labels, tallies = ledger.labels, {}
    indices = [
        {label: k for k, label in enumerate(own)}
        for own in (labels.row_labels, labels.column_labels)
    ]
    for position, total in enumerate(period.totals):
        try:
            cell = _cell_of(ledger, total, indices)
            if cell in tallies:
                raise InvalidInputError("it repeats an earlier one; add the two up")
            tallies[cell] = tally_of(outcome_of(total), ledger.run.problem, MOST_SAMPLES)
        except (InvalidInputError, OutcomeRefusedError) as error:
            whose = " against ".join(map(repr, total.model_dump(exclude=set(SUMS)).values()))
            where = f"for {whose or 'nobody'} in the period {period.period!r}"
            raise error.at(where, field=f"totals[{position}]") from None
    return list(tallies.items())


def outcome_of(total: Total) -> Outcome:
    sums = {field: getattr(total, field) for field in SUMS}
    return Outcome.model_construct(query_id="total", **sums)


def _cell_of(ledger: Ledger, total: Total, indices: list[dict[str, int]]) -> Cell:
    fields = ledger.kind.cell_fields
    if set(total.model_dump(exclude=set(SUMS))) != set(fields):
        raise InvalidInputError(f"say whose total it is with {' and '.join(fields)} alone")
    cell = [0, 0]
    for axis, field in enumerate(fields):
        if (label := getattr(total, field)) not in indices[axis]:
            raise InvalidInputError(
                f"the experiment has no {field} {label!r}; check its spelling, or add it first"
            )
        cell[axis] = indices[axis][label]
    return cell[0], cell[1]


def _counted(cells: list[tuple[Cell, Tally]]) -> dict[Cell, Tally]:
    return {cell: tally for cell, tally in cells if tally.samples}


def _check_room(ledger: Ledger, new: list[PeriodReported], restated: list[PeriodReported]) -> None:
    if len(ledger.registers.periods) + len(new) > MOST_PERIODS:
        raise InvalidInputError(f"period: an experiment holds {MOST_PERIODS:,}; create another")
    more = sum(tally.samples for period in new + restated for _, tally in period.cells)
    if ledger.answered + more > MOST_SAMPLES:
        raise InvalidInputError("totals: these are more samples than an experiment can count")
