"""Stores periods that are new or changed, works out what counts of each, and judges once."""

from dataclasses import replace

from ..calendar import in_order
from ..designs.traffic.counting import matured, own_parts
from ..designs.traffic.periods import fits_split
from ..errors import InvalidInputError
from ..matrix.problem import MOST_SAMPLES, Cell
from ..matrix.tallies import Tally
from ..models.settings import MOST_PERIODS, Settings
from .amend import check_not_cancelled
from .checkpoint import question_of
from .entries import PeriodReported, PeriodsRestated, QuestionChanged, Step
from .ledger import Ledger
from .splits import check_by_periods, note_the_split, split_of, with_next_split

# Counts may fit the first split or one of these, since a team may report late, or split evenly.
_SPLITS_REMEMBERED = 60
# Late outcomes raise a period's sums, and its counts by no more than this share.
SAME_COUNT = 0.02


def store(
    ledger: Ledger,
    changed: list[PeriodReported],
    settings: Settings,
    question: QuestionChanged | None = None,
) -> Step:
    """Adds the `changed` periods, or puts them in their namesakes' places, and judges once."""
    check_not_cancelled(ledger)
    before = {period.name: period for period in ledger.registers.periods}
    after = _counted(ledger, before, changed, settings)
    if question or any(period.name in before for period in changed):
        note_the_split(ledger, after, before)
    new = [period for name, period in after.items() if name not in before]
    restated = [after[name] for name, old in before.items() if after[name] is not old]
    _check_room(after)
    is_a_change = any(
        before[p.name].evidence and dict(before[p.name].evidence) != dict(p.evidence)
        for p in restated
    )
    # Who chooses the split has no bearing on the evidence.
    asks_anew = question_of(settings) != replace(question_of(ledger.settings), split=settings.split)
    is_a_change |= bool(asks_anew and before)
    step: Step = [*new]
    for period in new:
        check_by_periods(ledger).add_period(dict(period.evidence))
        ledger.registers.take(period)
    if restated or question:
        entry = PeriodsRestated(restated, _sums(ledger, after), is_a_change=is_a_change)
        amendments = replace(ledger.amendments, question=question or ledger.amendments.question)
        step += [*filter(None, [question]), *ledger.amend(entry, amendments, is_a_change)]
    else:
        step = ledger.judged(step)
    if new:
        step[len(new) - 1] = with_next_split(ledger, new[-1])
    return step


def _counted(
    ledger: Ledger,
    before: dict[str, PeriodReported],
    changed: list[PeriodReported],
    settings: Settings,
) -> dict[str, PeriodReported]:
    """Every period as it will stand, with what counts of it. Unchanged ones stay as objects."""
    after = before | {period.name: period for period in changed}
    problem, known = settings.problem, [*before.values()]
    splits = [split_of(ledger), *(each.asked for each in known[:1] + known[-_SPLITS_REMEMBERED:])]
    splits += [split for each in known[-_SPLITS_REMEMBERED:] for split in each.withdrawn_splits]
    names = in_order([name for name, period in after.items() if period.totals])
    parts = own_parts([(name, dict(after[name].cells)) for name in names], problem)
    for k, (name, counted) in enumerate(zip(names, matured(parts, problem), strict=True)):
        period, old = after[name], before.get(name)
        if period is not old or problem.is_cumulative != ledger.settings.cumulative:
            fitting = [period.asked, *([] if period.has_shares else splits)]
            period = replace(period, is_skewed=not any(fits_split(parts[k], s) for s in fitting))
        if old and period.totals != old.totals and (moved := sums_moved(old, period)):
            # A morning's late orders may come just before its new period. A slip is in one cell.
            is_morning = moved > 1 and len(after) == len(before) and bool(old.evidence)
            age = max(len(names) - 1 - k, (problem.matures_after + 1) * is_morning)
            period = replace(period, grew_after=(*period.grew_after, age))
        own = None if counted == dict(period.cells) else [*counted.items()]
        after[name] = period if own == period.counted else replace(period, counted=own)
    return {n: p if p.totals else replace(p, counted=None) for n, p in after.items()}


def sums_moved(old: PeriodReported, new: PeriodReported) -> int:
    """How many cells have other sums, if all have the same visitors."""
    ours, theirs = with_samples(old.cells), with_samples(new.cells)
    if ours.keys() != theirs.keys():
        return 0
    are_same = all(abs(theirs[c].samples / ours[c].samples - 1) <= SAME_COUNT for c in ours)
    return are_same * sum(theirs[cell].total != ours[cell].total for cell in ours)


def with_samples(cells: list[tuple[Cell, Tally]]) -> dict[Cell, Tally]:
    return {cell: tally for cell, tally in cells if tally.samples}


def _sums(ledger: Ledger, periods: dict[str, PeriodReported]) -> list[tuple[Cell, Tally]]:
    """Adds up every period again, since subtracting would leave rounding errors behind."""
    sums = {(record.i, record.j): Tally() for record in ledger.run.all_tallies.records()}
    for period in periods.values():
        for cell, tally in period.evidence:
            sums[cell] = sums.get(cell, Tally()).plus(tally)
    return list(sums.items())


def _check_room(periods: dict[str, PeriodReported]) -> None:
    if len(periods) > MOST_PERIODS:
        raise InvalidInputError(f"period: an experiment holds {MOST_PERIODS:,}; create another")
    if sum(tally.samples for each in periods.values() for _, tally in each.evidence) > MOST_SAMPLES:
        raise InvalidInputError("totals: these are more samples than an experiment can count")
