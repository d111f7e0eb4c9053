"""The rules of an experiment that goes by periods: which totals it takes, and as which period.

An error leaves the ledger as it was.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ..calendar import in_order, stored_names
from ..designs.traffic.counting import is_a_revision
from ..errors import InvalidInputError, WrongStateError
from ..models.periods import Period, PeriodList
from ..models.settings import Settings
from .amend import settings_for
from .entries import PeriodReported, QuestionChanged, Step
from .ledger import Ledger
from .outcomes import is_fractional
from .period_storing import SAME_COUNT, store, sums_moved, with_samples
from .splits import check_by_periods, split_of, standing_split
from .totals import TotalsReader

# A period with under this share of its stored visitors is only a part of it.
_A_PART = 0.75
# A sum that has grown by more than this factor is more likely a slip than late orders.
_MOST_LATE = 4
_LATEST_DECLINED = 60
_LATE = "; if orders come late, first say for how many periods, with {matures_after}"
_KEEP = "to add only the new periods, {keep=true}"
_UNDER_WAY = "; if the newest period is always still under way, set {matures_after=1}{@set_goal}"

# A period is `noted` if it has the stored figures, and only the doubt about its columns differs.
Novelty = Literal["new", "same", "noted", "other"]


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


def report_list(ledger: Ledger, sent: PeriodList, declined: Sequence[Period] = ()) -> Step:
    """The `declined` periods came in the same file, but are to keep their stored figures."""
    if sent.keep and sent.replace:
        raise InvalidInputError("it cannot both keep and restate", "give {keep} or {replace}")
    periods, question = sent.periods, None
    if sent.keep:
        periods, declined = _unsettled_and_settled(ledger, periods)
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
    noted = _with_late_orders_noted(ledger, declined)
    return report(
        ledger, periods, restating=restating, merge=sent.merge, question=question, noted=noted
    )


def _unsettled_and_settled(
    ledger: Ledger, periods: Sequence[Period]
) -> tuple[list[Period], list[Period]]:
    """Those that are new or still young, and those that count. Deleted ones are in neither."""
    stored = [period.name for period in by_date(ledger)]
    young = stored[max(len(stored) - ledger.settings.matures_after, 0) :]
    known = [*stored, *(name for name in ledger.registers.deleted_names if name not in stored)]
    names = stored_names(known, [period.period for period in periods])
    for period in periods:
        if names[period.period] in young:
            _check_not_a_part(ledger, *as_stored(ledger, [period], merge=True))
    unsettled = [p for p in periods if names[p.period] in young or names[p.period] not in known]
    counted = {*stored} - {*young}
    return unsettled, [period for period in periods if names[period.period] in counted]


def _check_not_a_part(ledger: Ledger, new: PeriodReported) -> None:
    if _growth(ledger, new) < _A_PART:
        raise WrongStateError(
            f"{new.name!r} has far fewer visitors than before{_example(ledger, new)}",
            "files are not added up, so put all segments in one; to restate it, give "
            "{replace=true} in place of {keep}",
        )


def _with_late_orders_noted(ledger: Ledger, declined: Sequence[Period]) -> list[PeriodReported]:
    """The stored periods whose sums have since grown a little, as late orders make them."""
    noted = []
    latest = declined[-_LATEST_DECLINED:] if not ledger.settings.cumulative else []
    for new in as_stored(ledger, latest, merge=True) if latest else ():
        if (old := ledger.registers.period(new.name)) and sums_moved(old, new):
            pairs = zip(old.totals, new.totals, strict=False)
            behind = sum(was.sum < now.sum <= _MOST_LATE * was.sum for was, now in pairs)
            if behind > old.sums_behind:
                noted.append(replace(old, sums_behind=behind))
    return noted


def report(
    ledger: Ledger,
    periods: Sequence[Period],
    *,
    restating: bool = False,
    merge: bool = False,
    question: QuestionChanged | None = None,
    noted: Sequence[PeriodReported] = (),
) -> Step:
    """Counts the periods that are new, and judges once. A `question` takes effect with them.

    `noted` are stored periods with their own figures and a new remark.
    """
    sent = as_stored(ledger, periods, merge=merge)
    states = _novelty(ledger, sent)
    changed = [period for period, state in zip(sent, states, strict=True) if state != "same"]
    if "other" in states and not restating:
        other = sent[states.index("other")]
        otherwise = _KEEP if len(sent) > 1 else "else give this period another name"
        hint = _hint_about(ledger, other)
        raise WrongStateError(
            f"{other.name!r} has other totals already{_example(ledger, other)}",
            f"to restate it, give {{replace=true}}, or {otherwise}{hint}",
            field="period",
        )
    changed = [*noted, *changed]
    if not (changed or question):
        return []
    settings = settings_for(ledger, question) if question else ledger.settings
    return store(ledger, changed, settings, question)


def delete(ledger: Ledger, name: str) -> Step:
    check_by_periods(ledger)
    if not (period := stored_period(ledger, name)):
        return []
    return store(ledger, [replace(period, totals=[], cells=[])], ledger.settings)


def recount(ledger: Ledger, question: QuestionChanged, settings: Settings) -> Step:
    """Reads the stored totals again, under the `settings` that a new question leads to."""
    reader = TotalsReader(settings)
    periods = ledger.registers.periods if settings.outcome != ledger.settings.outcome else []
    rescaled = [replace(p, cells=reader.tallies(p.name, p.totals)[1]) for p in periods]
    return store(ledger, rescaled, settings, question)


def novelty(ledger: Ledger, periods: Sequence[Period], *, merge: bool = False) -> list[Novelty]:
    """Checks each period, and says how it compares with the stored one that it means."""
    return _novelty(ledger, as_stored(ledger, periods, merge=merge))


def as_stored(
    ledger: Ledger, periods: Sequence[Period], *, merge: bool = False
) -> list[PeriodReported]:
    """Each period under its stored name and the experiment's labels, with its tallies."""
    check_by_periods(ledger)
    names = stored_names([p.name for p in ledger.registers.periods], [p.period for p in periods])
    reader, asked, standing = TotalsReader(ledger.labels), split_of(ledger), standing_split(ledger)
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
        if dict(cells) != dict(old.cells):
            new = replace(new, sums_behind=0)
        if period.unread_columns is not None:
            new = replace(new, unread_columns=tuple(period.unread_columns))
        elif not (merge or dict(cells) == dict(old.cells)):
            new = replace(new, unread_columns=())
        if period.shares is not None:
            new = replace(new, asked=reader.shares(period), has_shares=True)
        found[name] = new
    return [*found.values()]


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


def _growth(ledger: Ledger, new: PeriodReported) -> float:
    """Its visitors over those of its stored namesake."""
    old = ledger.registers.period(new.name)
    assert old
    before, now = (sum(total.count for total in period.totals) for period in (old, new))
    return now / before if before else 1.0


def _hint_about(ledger: Ledger, new: PeriodReported) -> str:
    old = ledger.registers.period(new.name)
    if not old or ledger.settings.matures_after or old is not by_date(ledger)[-1]:
        return ""
    if _growth(ledger, new) > 1 + SAME_COUNT:
        return _UNDER_WAY
    return _LATE * (sums_moved(old, new) > 1)


def _novelty(ledger: Ledger, sent: list[PeriodReported]) -> list[Novelty]:
    """A small revision of running totals is left to show in the next increase, if one comes."""
    stored = [ledger.registers.period(period.name) for period in sent]
    revisable: set[str] = set()
    if ledger.settings.cumulative and None in stored:
        fresh = [new.name for new, old in zip(sent, stored, strict=True) if not old]
        names = in_order([*(period.name for period in ledger.registers.periods), *fresh])
        revisable = {*names[: max(map(names.index, fresh))]}

    def compared(new: PeriodReported, old: PeriodReported) -> Novelty:
        ours, theirs = with_samples(old.cells), with_samples(new.cells)
        if ours != theirs:
            return "same" if new.name in revisable and is_a_revision(ours, theirs) else "other"
        if new.asked != old.asked or new.repeated_rows < old.repeated_rows:
            return "other"
        # If a file brings new periods, they carry its doubt, and the old ones need no rewriting.
        is_settled = old.unread_columns and not new.unread_columns
        is_raised = new.unread_columns and not old.unread_columns and None not in stored
        return "noted" if is_settled or is_raised else "same"

    return [compared(new, old) if old else "new" for new, old in zip(sent, stored, strict=True)]
