"""The home page: the list of experiments, and the form that creates one."""

from contextlib import suppress
from functools import lru_cache
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

from psne.models.fields import NAME_PATTERN
from psne.models.status import Summary
from psne.presenter.goals import GOAL_WORDS
from psne.status.report import leader_label

from ..errors import NoSuchExperimentError, UnreadableExperimentError
from ..http.common import UseCases
from ..live.experiments import Experiments
from ..store import Head, Transaction
from ..usecases import experiments as usecases
from . import formats
from .create import create_from
from .experiment import created_page
from .forms import Form, SentWithFile
from .rendering import render, tag_for, unchanged

PAGE_SIZE = 25
# Up to this many samples, a ledger loads in a few milliseconds.
_SMALL = 2000


class Entry(NamedTuple):
    summary: Summary
    leader: str | None
    active_at: float


class Listing:
    def __init__(self, experiments: Experiments) -> None:
        self._experiments = experiments
        self._leader_at = lru_cache(maxsize=1024)(self._load_leader)

    def page(self, after: str, only: str | None) -> tuple[list[Entry], bool]:
        """In order of name, and whether more follow."""
        summaries, more = usecases.summaries(self._experiments, after, PAGE_SIZE, only)
        found = []
        with self._experiments.database.reading() as transaction:
            for summary in summaries:
                if head := transaction.head(summary.name):
                    charted = _charted(transaction, summary, head)
                    found.append((Entry(summary, charted, transaction.last_activity(head)), head))
        return [entry._replace(leader=self._leader(entry, head)) for entry, head in found], more

    def _leader(self, entry: Entry, head: Head) -> str | None:
        """`entry` has the leader that was last charted, which may be out of date."""
        summary, charted, _ = entry
        if summary.state == "no_solution" or not summary.samples.answered:
            return None
        if charted and (summary.certified or summary.samples.answered > _SMALL):
            return charted
        return self._leader_at(summary.name, head)

    def _load_leader(self, name: str, _head: Head) -> str | None:
        """The head only dates the answer, for the cache."""
        with (
            suppress(NoSuchExperimentError, UnreadableExperimentError),
            self._experiments.current(name) as loaded,
        ):
            ledger = loaded.ledger
            return GOAL_WORDS[ledger.settings.goal].in_a_list or leader_label(ledger)
        return None


def _charted(transaction: Transaction, summary: Summary, head: Head) -> str | None:
    """Only the search for a winner is charted, and the goal may have changed since."""
    # One that cannot be read must not take the list down with it.
    with suppress(ValidationError):
        verdict = transaction.checkpoint(head)[0].verdict if summary.certified else None
        if not (verdict and (verdict.places or verdict.mix)):
            return transaction.charted_leader(head)
    return None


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
