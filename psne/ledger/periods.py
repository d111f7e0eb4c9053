"""The rules of an experiment that goes by periods: its split, and the totals that come back.

An error leaves the ledger as it was.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ..calendar import in_order, stored_names
from ..designs.traffic.counting import is_a_revision, matured, own_parts
from ..designs.traffic.periods import Periods, fits_split
from ..errors import InvalidInputError, WrongStateError
from ..matrix.problem import MOST_SAMPLES, Cell
from ..matrix.tallies import Tally
from ..models.periods import Period, PeriodList
from ..models.settings import MOST_PERIODS, Settings
from .amend import check_not_cancelled, settings_for
from .checkpoint import question_of
from .entries import PeriodReported, PeriodsRestated, QuestionChanged, Step
from .ledger import Ledger
from .outcomes import is_fractional
from .totals import Shares, TotalsReader

# Counts may fit the first split or one of these, since a team may report late, or split evenly.
_SPLITS_REMEMBERED = 60
# Late outcomes raise a period's sums, and its counts by no more than this share.
_SAME_COUNT = 0.02
_KEEP = "to add only the new periods, {keep=true}"
_UNDER_WAY = "; if the newest period is always still under way, set {matures_after=1}{@set_goal}"

# A period is `noted` if it has the stored figures, and only the doubt about its columns differs.
Novelty = Literal["new", "same", "noted", "other"]


def split_of(ledger: Ledger) -> Shares:
    """The share of each cell in play. A newcomer gets an even share, and a winner gets all."""
    design, verdict = check_by_periods(ledger), ledger.verdict
    cells, shares = zip(*_standing_split(ledger), strict=True)
    if verdict and verdict.state == "identified":
        return [(cell, float(cell == verdict.cell)) for cell in cells]
    return [*zip(cells, design.without_harm(np.array(shares)).tolist(), strict=True)]


def by_date(ledger: Ledger) -> list[PeriodReported]:
    """The stored periods, oldest first."""
    periods = {period.name: period for period in ledger.registers.periods}
    return [periods[name] for name in in_order([*periods])]


def stored_period(ledger: Ledger, name: str) -> PeriodReported | None:
    """The one that this name means, however it is spelt."""
    stored = [period.name for period in ledger.registers.periods]
    return ledger.registers.period(stored_names(stored, [name])[name])


def unsquared(ledger: Ledger) -> int:
    """The samples in sums that are not whole, and came without their squares."""
    return ledger.unsquared + sum(
        tally.samples
        for period in ledger.registers.periods
        for total, (_, tally) in zip(period.totals, period.cells, strict=True)
        if total.sum_of_squares is None and is_fractional(tally)
    )


def report_list(ledger: Ledger, sent: PeriodList) -> Step:
    if sent.keep and sent.replace:
        raise InvalidInputError("it cannot both keep and restate", "give {keep} or {replace}")
    periods, question = _unsettled(ledger, sent.periods) if sent.keep else sent.periods, None
    if sent.cumulative and check_by_periods(ledger) and not ledger.settings.cumulative:
        named = {period.name for period in as_stored(ledger, periods)}
        if others := [period.name for period in by_date(ledger) if period.name not in named]:
            raise WrongStateError(
                f"these are running totals, and {others[0]!r} was reported as a period's own",
                "send running totals for every period, or if the stored ones are running totals "
                "too, set {cumulative}{@set_goal}",
                field="cumulative",
            )
        question = replace(ledger.question, cumulative=True)
    restating = sent.replace or sent.keep
    return report(ledger, periods, restating=restating, merge=sent.merge, question=question)


def _unsettled(ledger: Ledger, periods: Sequence[Period]) -> list[Period]:
    """Those that are new and were never deleted, or that are still young."""
    stored = [period.name for period in by_date(ledger)]
    young = stored[max(len(stored) - ledger.settings.matures_after, 0) :]
    known = [*stored, *(name for name in ledger.registers.deleted_names if name not in stored)]
    names = stored_names(known, [period.period for period in periods])
    return [p for p in periods if names[p.period] in young or names[p.period] not in known]


def report(
    ledger: Ledger,
    periods: Sequence[Period],
    *,
    restating: bool = False,
    merge: bool = False,
    question: QuestionChanged | None = None,
) -> Step:
    """Counts the periods that are new, and judges once. A `question` takes effect with them."""
    sent = as_stored(ledger, periods, merge=merge)
    states = _novelty(ledger, sent)
    changed = [period for period, state in zip(sent, states, strict=True) if state != "same"]
    if "other" in states and not restating:
        other = sent[states.index("other")]
        otherwise = _KEEP if len(sent) > 1 else "else give this period another name"
        hint = _UNDER_WAY * (other.name == by_date(ledger)[-1].name and _has_grown(ledger, other))
        raise WrongStateError(
            f"{other.name!r} has other totals already{_example(ledger, other)}",
            f"to restate it, give {{replace=true}}, or {otherwise}{hint}",
            field="period",
        )
    if not (changed or question):
        return []
    settings = settings_for(ledger, question) if question else ledger.settings
    return _store(ledger, changed, settings, question)


def delete(ledger: Ledger, name: str) -> Step:
    check_by_periods(ledger)
    if not (period := stored_period(ledger, name)):
        return []
    return _store(ledger, [replace(period, totals=[], cells=[])], ledger.settings)


def recount(ledger: Ledger, question: QuestionChanged, settings: Settings) -> Step:
    """Reads the stored totals again, under the `settings` that a new question leads to."""
    reader = TotalsReader(settings)
    periods = ledger.registers.periods if settings.outcome != ledger.settings.outcome else []
    rescaled = [replace(p, cells=reader.tallies(p.name, p.totals)[1]) for p in periods]
    return _store(ledger, rescaled, settings, question)


def novelty(ledger: Ledger, periods: Sequence[Period], *, merge: bool = False) -> list[Novelty]:
    """Checks each period, and says how it compares with the stored one that it means."""
    return _novelty(ledger, as_stored(ledger, periods, merge=merge))


def as_stored(
    ledger: Ledger, periods: Sequence[Period], *, merge: bool = False
) -> list[PeriodReported]:
    """Each period under its stored name and the experiment's labels, with its tallies."""
    check_by_periods(ledger)
    names = stored_names([p.name for p in ledger.registers.periods], [p.period for p in periods])
    reader, asked, standing = TotalsReader(ledger.labels), split_of(ledger), _standing_split(ledger)
    found: dict[str, PeriodReported] = {}
    so_far = len(ledger.registers.batches.all)
    for period in periods:
        if (name := names[period.period]) in found:
            raise InvalidInputError(f"periods: {name!r} is given twice; add its totals up")
        totals, cells = reader.tallies(period.period, period.totals)
        blank = PeriodReported(name, [], [], asked, standing, False, came_after=so_far)
        old = ledger.registers.period(name) or replace(blank, came_with_others=len(periods) > 1)
        repeats = period.repeated_rows or 0
        if merge:
            if dict(old.cells).keys() - dict(cells).keys():
                # The totals that stay may be the ones whose rows repeated.
                repeats = max(repeats, old.repeated_rows)
            pairs = [*zip(old.cells, old.totals, strict=True), *zip(cells, totals, strict=True)]
            by_cell = {cell: (tally, total) for (cell, tally), total in pairs}
            cells = [(cell, tally) for cell, (tally, _) in by_cell.items()]
            totals = [total for _, total in by_cell.values()]
        new = replace(old, totals=totals, cells=cells, repeated_rows=repeats)
        if period.unread_columns is not None:
            new = replace(new, unread_columns=tuple(period.unread_columns))
        elif not (merge or dict(cells) == dict(old.cells)):
            new = replace(new, unread_columns=())
        if period.shares is not None:
            new = replace(new, asked=reader.shares(period), has_shares=True)
        found[name] = new
    return [*found.values()]


def check_by_periods(ledger: Ledger) -> Periods:
    """The experiment's design, if it takes periods."""
    design = ledger.design
    design.check_way("report")
    assert isinstance(design, Periods)
    return design


def _example(ledger: Ledger, new: PeriodReported) -> str:
    """The first figures that differ, if any do."""
    old = ledger.registers.period(new.name)
    assert old
    stored = {cell: total for (cell, _), total in zip(old.cells, old.totals, strict=True)}
    for (cell, _), sent in zip(new.cells, new.totals, strict=True):
        if (was := stored.get(cell)) and (was.count, was.sum) != (sent.count, sent.sum):
            figures = (f"{each.sum:,.12g} of {each.count:,}" for each in (was, sent))
            return " (stored {}, sent {})".format(*figures)
    return ""


def _has_grown(ledger: Ledger, new: PeriodReported) -> bool:
    old = ledger.registers.period(new.name)
    assert old
    counts = [sum(total.count for total in period.totals) for period in (old, new)]
    return not ledger.settings.matures_after and counts[1] > (1 + _SAME_COUNT) * counts[0]


def _novelty(ledger: Ledger, sent: list[PeriodReported]) -> list[Novelty]:
    """A small revision of running totals is left to show in the next increase, if one comes."""
    stored = [ledger.registers.period(period.name) for period in sent]
    revisable: set[str] = set()
    if ledger.settings.cumulative and None in stored:
        fresh = [new.name for new, old in zip(sent, stored, strict=True) if not old]
        names = in_order([*(period.name for period in ledger.registers.periods), *fresh])
        revisable = {*names[: max(map(names.index, fresh))]}

    def compared(new: PeriodReported, old: PeriodReported) -> Novelty:
        ours, theirs = _with_samples(old.cells), _with_samples(new.cells)
        if ours != theirs:
            return "same" if new.name in revisable and is_a_revision(ours, theirs) else "other"
        if new.asked != old.asked or new.repeated_rows < old.repeated_rows:
            return "other"
        # If a file brings new periods, they carry its doubt, and the old ones need no rewriting.
        is_settled = old.unread_columns and not new.unread_columns
        is_raised = new.unread_columns and not old.unread_columns and None not in stored
        return "noted" if is_settled or is_raised else "same"

    return [compared(new, old) if old else "new" for new, old in zip(sent, stored, strict=True)]


def _store(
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
        _note_the_split(ledger, after, before)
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
        step[len(new) - 1] = _with_next_split(ledger, new[-1])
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
        if old and period.totals != old.totals and (moved := _sums_moved(old, period)):
            # A morning's late orders may come just before its new period. A slip is in one cell.
            is_morning = moved > 1 and len(after) == len(before) and bool(old.evidence)
            age = max(len(names) - 1 - k, (problem.matures_after + 1) * is_morning)
            period = replace(period, grew_after=(*period.grew_after, age))
        own = None if counted == dict(period.cells) else [*counted.items()]
        after[name] = period if own == period.counted else replace(period, counted=own)
    return {n: p if p.totals else replace(p, counted=None) for n, p in after.items()}


def _note_the_split(
    ledger: Ledger, after: dict[str, PeriodReported], before: dict[str, PeriodReported]
) -> None:
    """A split that follows a lead may go with a correction, while the shop is still using it."""
    served, kept = split_of(ledger), [name for name in before if after[name].totals]
    if kept and served != _standing_split(ledger):
        last = after[kept[-1]]
        if served not in last.withdrawn_splits:
            after[last.name] = replace(last, withdrawn_splits=(*last.withdrawn_splits[-2:], served))


def _sums_moved(old: PeriodReported, new: PeriodReported) -> int:
    """How many cells have other sums, if all have the same visitors."""
    ours, theirs = _with_samples(old.cells), _with_samples(new.cells)
    if ours.keys() != theirs.keys():
        return 0
    are_same = all(abs(theirs[c].samples / ours[c].samples - 1) <= _SAME_COUNT for c in ours)
    return are_same * sum(theirs[cell].total != ours[cell].total for cell in ours)


def _with_next_split(ledger: Ledger, period: PeriodReported) -> PeriodReported:
    """However many periods come together, the split moves once."""
    stated = dict(period.asked) if period.has_shares and ledger.settings.split == "own" else None
    cells, shares = zip(*period.split, strict=True)
    if stated and any(stated.get(cell) for cell in cells):
        shares = tuple(stated.get(cell, 0.0) for cell in cells)
    rng = np.random.default_rng([ledger.seed, ledger.registers.batches.latest])
    moved = check_by_periods(ledger).next_split(np.array(shares), rng).tolist()
    ledger.registers.put_period(period := replace(period, split=[*zip(cells, moved, strict=True)]))
    return period


def _sums(ledger: Ledger, periods: dict[str, PeriodReported]) -> list[tuple[Cell, Tally]]:
    """Adds up every period again, since subtracting would leave rounding errors behind."""
    sums = {(record.i, record.j): Tally() for record in ledger.run.all_tallies.records()}
    for period in periods.values():
        for cell, tally in period.evidence:
            sums[cell] = sums.get(cell, Tally()).plus(tally)
    return list(sums.items())


def _standing_split(ledger: Ledger) -> Shares:
    cells = [(i, j) for i in ledger.in_play(0) for j in ledger.in_play(1)]
    periods = ledger.registers.periods
    earlier = dict(periods[-1].split) if periods else {}
    kept = [earlier[cell] for cell in cells if cell in earlier]
    if not sum(kept):
        return [(cell, 1 / len(cells)) for cell in cells]
    scale = len(kept) / len(cells) / sum(kept)
    return [(cell, earlier[cell] * scale if cell in earlier else 1 / len(cells)) for cell in cells]


def _with_samples(cells: list[tuple[Cell, Tally]]) -> dict[Cell, Tally]:
    return {cell: tally for cell, tally in cells if tally.samples}


def _check_room(periods: dict[str, PeriodReported]) -> None:
    if len(periods) > MOST_PERIODS:
        raise InvalidInputError(f"period: an experiment holds {MOST_PERIODS:,}; create another")
    if sum(tally.samples for each in periods.values() for _, tally in each.evidence) > MOST_SAMPLES:
        raise InvalidInputError("totals: these are more samples than an experiment can count")
