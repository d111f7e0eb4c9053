"""What the owner does from an experiment's page.

A rater's name travels in the query, because a form would rewrite any line break in it.
"""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from psne.errors import InvalidInputError
from psne.ledger.amend import has_data, present_settings
from psne.ledger.entries import BudgetRaised, Halted
from psne.ledger.raters import RaterTotals, rater_page
from psne.models.changes import Budget, Question, Void
from psne.models.fields import Label
from psne.models.kinds import KINDS

from ..http.common import UseCases, base_url_of
from ..live.experiments import Experiments
from ..usecases import experiments as usecases
from ..usecases.amendments import void_outcomes
from ..usecases.items import add_items, set_items
from ..usecases.links import make_link, revoke_links
from .create import items_in, raters_in
from .experiment import experiment_page
from .forms import Form, Sent, SentWithFile
from .rendering import EXPERIMENT, redirect, render
from .settings import corrected_settings, form_of, question_in, stated_range

router = APIRouter(prefix=EXPERIMENT)

RaterName = Annotated[Label, Query()]


@router.post("/pause")
def pause(name: str, experiments: UseCases) -> Response:
    usecases.obey(experiments, name, Halted("paused"))
    return _back_to(name)


@router.post("/resume")
def resume(name: str, experiments: UseCases) -> Response:
    usecases.obey(experiments, name, Halted(None))
    return _back_to(name)


@router.get("/cancel")
def confirm_cancel(request: Request, name: str, experiments: UseCases) -> Response:
    return render(request, "cancel.html", status=experiments.status(name))


@router.post("/cancel")
def cancel(name: str, experiments: UseCases) -> Response:
    usecases.obey(experiments, name, Halted("cancelled"))
    return _back_to(name)


@router.get("/delete")
def confirm_delete(request: Request, name: str, experiments: UseCases) -> Response:
    return render(request, "delete.html", status=experiments.status(name), form=Form())


@router.post("/delete")
def delete(request: Request, name: str, form: Sent, experiments: UseCases) -> Response:
    with form.noting_refusal():
        if form.text("name").strip() != name:
            raise InvalidInputError(f"name: type {name} to confirm, or go back")
        experiments.delete(name)
    if not form.refusal:
        return redirect("/")
    return render(request, "delete.html", form.status, status=experiments.status(name), form=form)


@router.get("/settings")
def settings_form(request: Request, name: str, experiments: UseCases) -> Response:
    return _settings_page(request, experiments, name, None)


@router.post("/settings")
def correct_settings(
    request: Request, name: str, form: SentWithFile, experiments: UseCases
) -> Response:
    with form.noting_refusal():
        usecases.correct(experiments, name, partial(corrected_settings, form))
    return _settings_page(request, experiments, name, form) if form.refusal else _back_to(name)


@router.get("/goal")
def goal_form(request: Request, name: str, experiments: UseCases) -> Response:
    return _goal_page(request, experiments, name, None)


@router.post("/goal")
def change_goal(request: Request, name: str, form: Sent, experiments: UseCases) -> Response:
    with form.noting_refusal():
        fields = question_in(form, KINDS[experiments.status(name).kind])
        question = Question.parse(fields | {"epsilon": form.number("epsilon") or 0.0})
        usecases.change_question(experiments, name, question)
    return _goal_page(request, experiments, name, form) if form.refusal else _back_to(name)


@router.post("/budget")
def raise_budget(request: Request, name: str, form: Sent, experiments: UseCases) -> Response:
    with form.noting_refusal():
        budget = Budget.parse({"budget": form.number("budget")}).budget
        usecases.obey(experiments, name, BudgetRaised(budget))
    return experiment_page(request, name, budget=form) if form.refusal else _back_to(name)


@router.get("/void")
def confirm_void(request: Request, name: str, rater: RaterName, experiments: UseCases) -> Response:
    return _void_page(request, experiments, name, rater, Form())


@router.post("/void")
def void(
    request: Request, name: str, rater: RaterName, form: Sent, experiments: UseCases
) -> Response:
    with form.noting_refusal():
        if not (reason := form.text("reason").strip()):
            raise InvalidInputError("reason: say why, for the log")
        if not form.text("confirmed"):
            raise InvalidInputError("confirm that it is not for whom they favoured, or go back")
        void_outcomes(experiments, name, Void.parse({"rater": rater, "reason": reason}))
    if form.refusal:
        return _void_page(request, experiments, name, rater, form)
    return _back_to(name, "#raters")


@router.post("/items")
def upload_items(
    request: Request, name: str, form: SentWithFile, experiments: UseCases
) -> Response:
    with form.noting_refusal():
        if not (items := items_in(form)):
            raise InvalidInputError("items: choose a file")
        if form.text("add"):
            add_items(experiments, name, items)
        else:
            set_items(experiments, name, items)
        if claim := form.text("claim"):
            usecases.change_question(experiments, name, Question.parse({"claim": claim}))
    return experiment_page(request, name, items=form) if form.refusal else _back_to(name, "#items")


@router.post("/links")
def make_links(request: Request, name: str, form: Sent, experiments: UseCases) -> Response:
    links = []
    with form.noting_refusal():
        if not (raters := raters_in(form)):
            raise InvalidInputError("raters: there are none; write one name on each line")
        # Those made before a refusal are live, so they must still be shown.
        for rater in raters:
            links.append(make_link(experiments, name, rater, base_url_of(request)))
    return experiment_page(request, name, new_links=links, links=form if form.refusal else Form())


@router.post("/links/revoke")
def revoke(name: str, rater: RaterName, experiments: UseCases) -> Response:
    revoke_links(experiments, name, rater)
    return _back_to(name, "#links")


def _back_to(name: str, section: str = "") -> Response:
    return redirect(EXPERIMENT.format(name=name) + section)


def _settings_page(
    request: Request, experiments: Experiments, name: str, sent: Form | None
) -> Response:
    with experiments.current(name) as loaded:
        settings, is_fixed = present_settings(loaded.ledger), has_data(loaded.ledger)
        context = {"status": loaded.status(), "is_fixed": is_fixed}
        form = sent or form_of(settings, stated_range(loaded.ledger))
    return render(request, "settings.html", form.status, form=form, **context)


def _goal_page(
    request: Request, experiments: Experiments, name: str, sent: Form | None
) -> Response:
    with experiments.current(name) as loaded:
        status, form = loaded.status(), sent or form_of(loaded.ledger.settings, {})
    return render(request, "goal.html", form.status, form=form, status=status)


def _void_page(
    request: Request, experiments: Experiments, name: str, rater: str, form: Form
) -> Response:
    with experiments.reading(name) as (loaded, transaction):
        totals = loaded.rater_totals(transaction).get(rater, RaterTotals())
        [record] = rater_page({rater: totals}, loaded.ledger.amendments.voids.raters, 0, 1).raters
    return render(request, "void.html", form.status, name=name, rater=record, form=form)
