"""The list of experiments, and its form for creating one."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from psne.models.fields import NAME_PATTERN

from ..http.common import UseCases
from . import formats
from .create import create_from
from .experiment import created_page
from .forms import Form, SentWithFile
from .listing import Listing
from .rendering import render, tag_for, unchanged

router = APIRouter()


@router.get("/")
def home(
    request: Request, after: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None
) -> Response:
    return _list_page(request, after or "", Form())


@router.post("/")
def create(request: Request, form: SentWithFile, experiments: UseCases) -> Response:
    with form.noting_refusal():
        name, raters = create_from(form, experiments)
    if form.refusal:
        return _list_page(request, "", form)
    return created_page(request, experiments, name, raters)


def _list_page(request: Request, after: str, form: Form) -> Response:
    listing: Listing = request.app.state.listing
    entries, more = listing.page(after, request.scope.get("psne.experiment"))
    now = request.app.state.experiments.clock()
    rows = [
        (summary, leader, formats.ago(now - active_at)) for summary, leader, active_at in entries
    ]
    tag = tag_for(request, rows, more)
    context = {"rows": rows, "more": more, "after": after, "form": form, "tag": tag}
    return unchanged(request, tag) or render(
        request, "home.html", form.status, {"ETag": tag}, **context
    )
