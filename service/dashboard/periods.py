"""Typing a period's totals, for the first time or to restate them."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response

from psne.errors import InvalidInputError, WrongStateError
from psne.ledger import Ledger
from psne.ledger import periods as rules
from psne.models.fields import Label
from psne.models.kinds import SUMS
from psne.models.periods import Period, Total
from psne.status.report import split_page

from ..http.common import UseCases
from .fields import ON_A_PAGE
from .forms import Form, SentWithTotals
from .rendering import EXPERIMENT, digest, redirect, render

router = APIRouter(prefix=EXPERIMENT)

# In the query, because a form would rewrite any line break in it.
Restated = Annotated[Label | None, Query()]


class Line(NamedTuple):
    """One option, or one cell of a game. A retired one has no share."""

    labels: dict[str, str]
    share: float | None

    def field(self, name: str) -> str:
        """An input's name, made from the labels so that a figure cannot reach another option."""
        return f"{name}-{digest(self.labels)}"


@router.get("/report")
def totals_form(
    request: Request, name: str, experiments: UseCases, restate: Restated = None
) -> Response:
    with experiments.current(name) as loaded:
        return _page(request, loaded.ledger, restate, _prefilled(loaded.ledger, restate))


@router.post("/report")
def report(
    request: Request,
    name: str,
    form: SentWithTotals,
    experiments: UseCases,
    restate: Restated = None,
) -> Response:
    with form.noting_refusal(), experiments.changing(name) as work:
        period = _period_in(form, _lines(work.ledger, restate), restate)
        if not restate and rules.novelty(work.ledger, [period]) == ["other"]:
            raise WrongStateError(
                f"period: {period.period!r} has other totals already; give this one another "
                "name, or go back and restate that one"
            )
        work.record(rules.report(work.ledger, [period], restating=bool(restate)))
    if not form.refusal:
        return redirect(EXPERIMENT.format(name=name))
    with experiments.current(name) as loaded:
        return _page(request, loaded.ledger, restate, form)


def _page(request: Request, ledger: Ledger, restate: str | None, form: Form) -> Response:
    context = {"settings": ledger.settings, "lines": _lines(ledger, restate), "restate": restate}
    return render(request, "report.html", form.status, form=form, **context)


def _lines(ledger: Ledger, restate: str | None) -> list[Line]:
    fields = set(ledger.kind.cell_fields)
    lines = [Line(s.model_dump(include=fields), s.share) for s in split_page(ledger).shares]
    in_play = [line.labels for line in lines]
    earlier = (total.model_dump(include=fields) for total in _stored(ledger, restate))
    return lines + [Line(labels, None) for labels in earlier if labels not in in_play]


def _stored(ledger: Ledger, restate: str | None) -> list[Total]:
    if restate is None:
        return []
    if (period := ledger.registers.period(restate)) is None:
        raise InvalidInputError(f"restate: there is no period {restate!r}; report it as a new one")
    return period.totals


def _prefilled(ledger: Ledger, restate: str | None) -> Form:
    fields: dict[str, object] = {}
    for total in _stored(ledger, restate):
        line = Line(total.model_dump(exclude=set(SUMS)), None)
        fields |= {line.field(k): v for k, v in total.model_dump(include=set(SUMS)).items()}
    for latest in ledger.registers.periods[-1:]:
        with suppress(ValueError, OverflowError):
            if (day := date.fromisoformat(latest.name)).isoformat() == latest.name:
                fields["period"] = day + timedelta(days=1)
    return Form.of(fields)


def _period_in(form: Form, lines: list[Line], restate: str | None) -> Period:
    if not (name := restate or form.text("period").strip()):
        raise InvalidInputError("period: give it a name, such as its date")
    if form.filled() - {"period", *(line.field(each) for line in lines for each in SUMS)}:
        raise WrongStateError("the options have changed meanwhile; check these, and send again")
    if not (totals := [total for line in lines if (total := _total_in(form, line))]):
        raise InvalidInputError("there are no totals; give a count and a sum for each option")
    return Period.parse({"period": name, "totals": totals})


def _total_in(form: Form, line: Line) -> Total | None:
    """None for a line that was left empty."""
    typed = Form.of({name: form.text(line.field(name)) for name in SUMS})
    try:
        sums = {name: value for name in SUMS if (value := typed.number(name)) is not None}
        return Total.parse(line.labels | sums) if sums else None
    except InvalidInputError as error:
        whose = " against ".join(map(repr, line.labels.values()))
        raise InvalidInputError(f"for {whose}, {error.spelt(ON_A_PAGE)}", "") from None
