"""An experiment's page."""

from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from psne.models.kinds import KINDS
from psne.models.raters import Link
from psne.models.votes import ExportFormat
from psne.presenter.status import StatusWords

from ..http.common import UseCases, agreement_for, base_url_of
from ..http.downloads import export_reply
from ..live.experiments import Experiments
from ..usecases.links import make_link
from . import formats
from .forms import Form
from .rendering import EXPERIMENT, redirect, render, tag_for, unchanged
from .snapshot import lift_history_of, snapshot_of

router = APIRouter()

# A whole number of minutes, since a page changes with the time only once a minute.
_STALLED_SECONDS = 120


@router.get(EXPERIMENT)
def experiment(request: Request, name: str) -> Response:
    return experiment_page(request, name)


@router.get(f"{EXPERIMENT}/export")
def export(name: str, experiments: UseCases, format: ExportFormat = "csv") -> Response:
    """The same as the API's, but here a session stands in for a key."""
    return export_reply(experiments, name, format)


def created_page(
    request: Request, experiments: Experiments, name: str, raters: list[str]
) -> Response:
    """The reply to a form that has created an experiment. It shows a link for each rater."""
    if links := [make_link(experiments, name, rater, base_url_of(request)) for rater in raters]:
        return experiment_page(request, name, new_links=links)
    return redirect(EXPERIMENT.format(name=name))


def experiment_page(
    request: Request, name: str, *, new_links: Sequence[Link] = (), **sent: Form
) -> Response:
    """`sent` is a form to show again, under its name. A link's secret is in this reply alone."""
    experiments: Experiments = request.app.state.experiments
    # The slowest part is made first, outside any transaction.
    with experiments.current(name) as loaded:
        lift_history_of(loaded)
    with experiments.reading(name) as (loaded, transaction):
        now = experiments.clock()
        quiet = now - transaction.last_activity(loaded.head)
        tag = tag_for(request, loaded.head, formats.ago(quiet))
        if reply := unchanged(request, tag):
            return reply
        snapshot = snapshot_of(loaded, transaction)
    is_asking = snapshot.status.state == "running" and not snapshot.status.periods
    return render(
        request,
        "experiment.html",
        max((form.status for form in sent.values()), default=200),
        {"ETag": tag},
        view=snapshot,
        agreement=agreement_for(request, name) if snapshot.status.items else None,
        status=snapshot.status,
        words=StatusWords(snapshot.status, formats.mark),
        kind=KINDS[snapshot.status.kind],
        here=EXPERIMENT.format(name=name),
        tag=tag,
        now=now,
        quiet=quiet,
        is_stalled=is_asking and quiet >= _STALLED_SECONDS,
        new_links=new_links,
        forms=dict.fromkeys(("links", "items", "budget"), Form()) | sent,
    )
