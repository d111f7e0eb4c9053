"""The page of a study link: its address, its settings and its workers."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from psne.files.exercises import read_exercises
from psne.files.tables.writing import csv_lines
from psne.models.changes import Question, could_become_a_crowd
from psne.models.crowd import CROWD, CrowdSettings, Worker
from psne.models.items import Content

from ..http.common import PAGE, Offset, UseCases, base_url_of
from ..live.experiments import Experiments
from ..usecases.crowd import (
    ALWAYS_CHANGEABLE,
    chosen_settings,
    find_crowd,
    list_workers,
    open_crowd,
)
from ..usecases.experiments import change_question
from ..usecases.media import store_media
from .chosen_files import ChosenFiles
from .forms import Form, SentWithOutputs
from .rendering import EXPERIMENT, redirect, render

router = APIRouter(prefix=f"{EXPERIMENT}/crowd")

_TYPED = [name for name, field in CROWD.items() if not field.is_list]
_COLUMNS = (
    "worker",
    "state",
    "code",
    "votes",
    "skips",
    "checks_passed",
    "checks_failed",
    "checks_unloadable",
    "ending",
)
_WORKERS_AT_ONCE = 1000


@router.get("")
def study_link(request: Request, name: str, experiments: UseCases, offset: Offset = 0) -> Response:
    return _page(request, experiments, name, None, offset)


@router.post("")
def save(request: Request, name: str, form: SentWithOutputs, experiments: UseCases) -> Response:
    with form.noting_refusal():
        is_new = not find_crowd(experiments, name, base_url := base_url_of(request))
        open_crowd(experiments, name, _settings_in(form, experiments, name), base_url)
        if is_new and could_become_a_crowd(experiments.status(name)):
            question = Question.parse({"unit": "rater"} | form.values(["claim"]))
            change_question(experiments, name, question)
    if form.refusal:
        return _page(request, experiments, name, form, 0)
    return redirect(router.prefix.format(name=name))


@router.get("/workers")
def download_workers(name: str, experiments: UseCases) -> Response:
    """The workers and their codes, for paying them."""
    workers = _all_workers(experiments, name)
    lines = csv_lines(_COLUMNS, map(attrgetter(*_COLUMNS), workers))
    headers = {"Content-Disposition": f'attachment; filename="{name}-workers.csv"'}
    return StreamingResponse(["\ufeff" + "".join(lines)], headers=headers, media_type="text/csv")


def _all_workers(experiments: Experiments, name: str) -> Iterator[Worker]:
    offset: int | None = 0
    while offset is not None:
        page = list_workers(experiments, name, offset, _WORKERS_AT_ONCE)
        yield from page.workers
        offset = page.next_offset


def _settings_in(form: Form, experiments: Experiments, name: str) -> CrowdSettings:
    """An empty field goes back to its default. Without a new file, the old pairs stay."""
    names = [name for name in _TYPED if name in ALWAYS_CHANGEABLE or not form.text("has_begun")]
    fields = {name: CROWD[name].default for name in names} | form.values(names)
    chosen = ChosenFiles([*form.named_files("media"), *form.named_files("folder")])
    for purpose in ("practice", "checks"):
        if file := form.file(purpose):
            upload = partial(_upload, chosen, experiments, name)
            fields[purpose] = read_exercises(file, purpose, upload)
        elif form.text(f"without_{purpose}"):
            fields[purpose] = []
    return CrowdSettings.parse(fields)


def _upload(chosen: ChosenFiles, experiments: Experiments, name: str, path: str) -> Content:
    return store_media(experiments, name, chosen.find(path)).content


def _page(
    request: Request, experiments: Experiments, name: str, sent: Form | None, offset: int
) -> Response:
    crowd = find_crowd(experiments, name, base_url_of(request))
    settings = chosen_settings(experiments, name)
    form = sent or Form.of(settings.model_dump(include={*_TYPED}, exclude_none=True))
    page = list_workers(experiments, name, offset, PAGE)
    context: dict[str, Any] = {
        "name": name,
        "crowd": crowd,
        "settings": settings,
        "form": form,
        "page": page,
    }
    status = experiments.status(name)
    becomes_a_crowd = not crowd and could_become_a_crowd(status)
    context["is_by_rater"] = becomes_a_crowd or status.unit == "rater"
    context["asks_the_claim"] = becomes_a_crowd and status.claim == "new-items"
    context["is_held_up"] = bool(status.holders)
    return render(request, "crowd.html", form.status, **context)
