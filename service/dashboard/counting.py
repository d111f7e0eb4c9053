"""The page that says what an experiment's totals are: running or not, when complete, and so on."""

from typing import Any

from fastapi import APIRouter, Request, Response

from psne.ledger import Ledger
from psne.ledger.periods import by_date
from psne.ledger.splits import check_by_periods
from psne.models.changes import Question
from psne.models.settings import SCALE

from ..http.common import UseCases
from ..live.experiments import Experiments
from ..usecases import experiments as usecases
from .forms import Form, Sent
from .rendering import EXPERIMENT, redirect, render
from .settings import stated_range

router = APIRouter(prefix=EXPERIMENT)

_DEFAULTS = {"cumulative": False, "matures_after": 0, "split": "adaptive"}


@router.get("/counting")
def counting_form(request: Request, name: str, experiments: UseCases) -> Response:
    return _page(request, experiments, name, Form.of(experiments.read(name, _counting_of)))


@router.post("/counting")
def change_counting(request: Request, name: str, form: Sent, experiments: UseCases) -> Response:
    present = experiments.read(name, _counting_of)
    with form.noting_refusal():
        if changes := _changes_in(form, present):
            usecases.change_question(experiments, name, Question.parse(changes))
        return redirect(EXPERIMENT.format(name=name))
    return _page(request, experiments, name, form)


def _counting_of(ledger: Ledger) -> dict[str, Any]:
    check_by_periods(ledger)
    return ledger.settings.model_dump(include={*_DEFAULTS}) | stated_range(ledger)


def _changes_in(form: Form, present: dict[str, Any]) -> dict[str, Any]:
    """Only what differs, since stating the range once more would count as a further question."""
    wanted = {name: usual for name, usual in _DEFAULTS.items() if form.has(name)}
    wanted |= form.values(_DEFAULTS)
    changes = {name: value for name, value in wanted.items() if value != present[name]}
    scale = form.values(SCALE)
    return changes | scale if any(scale[name] != present.get(name) for name in scale) else changes


def _page(request: Request, experiments: Experiments, name: str, form: Form) -> Response:
    with experiments.current(name) as loaded:
        ledger = loaded.ledger
        names = [period.name for period in by_date(ledger)]
        context = {
            "settings": ledger.settings,
            "young": names[max(len(names) - ledger.settings.matures_after, 0) :],
            "has_counted": bool(ledger.answered),
            "is_range_assumed": ledger.is_range_assumed,
        }
    return render(request, "counting.html", form.status, form=form, **context)
