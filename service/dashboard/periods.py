"""An experiment's periods: listing them, typing or restating one's totals, and deleting one."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from psne.errors import InvalidInputError, WrongStateError
from psne.ledger import Ledger
from psne.ledger import periods as rules
from psne.ledger.entries import PeriodReported
from psne.ledger.splits import check_by_periods
from psne.models.fields import Label
from psne.models.kinds import SUMS
from psne.models.periods import Period, PeriodList, Total

from ..http.common import UseCases
from ..usecases import experiments as usecases
from .forms import Form, SentWithTotals
from .lines import Line, lines_of, shares_in
from .rendering import EXPERIMENT, redirect, render

router = APIRouter(prefix=EXPERIMENT)

_ON_A_PAGE = 100

# A period's name is in the query, because a form would rewrite any line break in it.
PeriodName = Annotated[Label | None, Query()]


@router.get("/periods")
def list_periods(
    request: Request, name: str, experiments: UseCases, offset: Annotated[int, Query(ge=0)] = 0
) -> Response:
    with experiments.current(name) as loaded:
        ledger = loaded.ledger
        check_by_periods(ledger)
        periods, settings, state = rules.by_date(ledger)[::-1], ledger.settings, ledger.state
    shown = periods[offset : offset + _ON_A_PAGE]
    context = {"offset": offset, "step": _ON_A_PAGE, "total": len(periods), "state": state}
    return render(request, "periods.html", settings=settings, periods=shown, **context)


@router.get("/periods/delete")
def confirm_deletion(
    request: Request, name: str, experiments: UseCases, period: PeriodName = None
) -> Response:
    with experiments.current(name) as loaded:
        settings, stored = loaded.ledger.settings, _stored(loaded.ledger, period or "")
    return render(request, "delete_period.html", settings=settings, period=stored)


@router.post("/periods/delete")
def delete(name: str, experiments: UseCases, period: PeriodName = None) -> Response:
    usecases.delete_period(experiments, name, period or "")
    return redirect(EXPERIMENT.format(name=name) + "#periods")


@router.get("/report")
def totals_form(
    request: Request, name: str, experiments: UseCases, restate: PeriodName = None
) -> Response:
    with experiments.current(name) as loaded:
        return _page(request, loaded.ledger, restate, _prefilled(loaded.ledger, restate))


@router.post("/report")
def report(
    request: Request,
    name: str,
    form: SentWithTotals,
    experiments: UseCases,
    restate: PeriodName = None,
) -> Response:
    taken = None
    with form.noting_refusal():
        with experiments.current(name) as loaded:
            ledger = loaded.ledger
            period = _period_in(form, _lines(ledger, restate), restate)
            if not restate and rules.novelty(ledger, [period], merge=True) == ["other"]:
                taken = _stored(ledger, period.period)
        if taken:
            raise _name_is_taken(period.period, taken.name)
        # Only a form that showed the stored figures can remove one by leaving it empty.
        merge = not restate or bool(form.text("merge"))
        sent = PeriodList.model_construct(periods=[period], replace=bool(restate), merge=merge)
        usecases.report(experiments, name, sent)
        return redirect(EXPERIMENT.format(name=name))
    with experiments.current(name) as loaded:
        return _page(request, loaded.ledger, restate, form, taken)


def _name_is_taken(typed: str, stored: str) -> WrongStateError:
    which = f"{typed!r}" if typed == stored else f"{typed!r} is {stored!r}, which"
    return WrongStateError(
        f"period: {which} has other totals already; give this one another name, or restate that one"
    )


def _page(
    request: Request,
    ledger: Ledger,
    restate: str | None,
    form: Form,
    taken: PeriodReported | None = None,
) -> Response:
    """`taken` is the stored period that a new one's name turned out to mean."""
    context = {"settings": ledger.settings, "lines": _lines(ledger, restate), "taken": taken}
    restated = restate and _stored(ledger, restate).name
    return render(request, "report.html", form.status, form=form, restate=restated, **context)


def _lines(ledger: Ledger, restate: str | None) -> list[Line]:
    return lines_of(ledger, _stored(ledger, restate).totals if restate else ())


def _stored(ledger: Ledger, name: str) -> PeriodReported:
    check_by_periods(ledger)
    if not (period := rules.stored_period(ledger, name)):
        raise InvalidInputError(f"there is no period {name!r}; go back, and choose one of the list")
    return period


def _prefilled(ledger: Ledger, restate: str | None) -> Form:
    fields: dict[str, object] = {}
    if restate:
        period = _stored(ledger, restate)
        for total in period.totals:
            line = Line(total.model_dump(exclude=set(SUMS)), None)
            fields |= {line.field(k): v for k, v in total.model_dump(include=set(SUMS)).items()}
        for cell, share in period.asked if period.has_shares else ():
            fields[Line(ledger.labels.labels_of(cell), None).field("share")] = f"{100 * share:.10g}"
    for latest in rules.by_date(ledger)[-1:]:
        with suppress(ValueError, OverflowError):
            if (day := date.fromisoformat(latest.name)).isoformat() == latest.name:
                fields["period"] = day + timedelta(days=1)
    return Form.of(fields)


def _period_in(form: Form, lines: list[Line], restate: str | None) -> Period:
    if not (name := restate or form.text("period").strip()):
        raise InvalidInputError("period: give it a name, such as its date")
    inputs = (line.field(each) for line in lines for each in (*SUMS, "share"))
    if form.filled() - {"period", "merge", *inputs}:
        raise WrongStateError("the options have changed meanwhile; check these, and send again")
    if not (totals := [total for line in lines if (total := _total_in(form, line))]):
        raise InvalidInputError("there are no totals; give a count and a sum for each option")
    shares = shares_in(form, lines, totals) or None
    return Period.parse({"period": name, "totals": totals, "shares": shares})


def _total_in(form: Form, line: Line) -> Total | None:
    """None for a line that was left empty."""
    typed = Form.of({name: form.text(line.field(name)) for name in SUMS})
    try:
        sums = {name: value for name in SUMS if (value := typed.number(name)) is not None}
        return Total.parse(line.labels | sums) if sums else None
    except InvalidInputError as error:
        raise line.refusal(error) from None
