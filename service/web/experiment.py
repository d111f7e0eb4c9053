"""An experiment's page."""

from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from psne.links import Link

from ..api.imports import export
from ..experiments import Experiments
from ..store.activity import last_activity
from . import words
from .forms import Form
from .rendering import EXPERIMENT, render, tag_for, unchanged
from .snapshot import snapshot_of

router = APIRouter()

# A whole number of minutes, since a page changes with the time only once a minute.
_STALLED_SECONDS = 120


@router.get(EXPERIMENT)
def experiment(request: Request, name: str) -> Response:
    return experiment_page(request, name)


# The same as the API's, but here a session stands in for a key.
router.add_api_route(f"{EXPERIMENT}/export", export)


def experiment_page(
    request: Request, name: str, *, new_links: Sequence[Link] = (), **sent: Form
) -> Response:
    """`sent` is a form to show again, under its name. A link's secret is in this reply alone."""
    experiments: Experiments = request.app.state.experiments
    with experiments.reading(name) as (live, transaction):
        now = request.app.state.clock()
        quiet = now - last_activity(transaction, live.head)
        tag = tag_for(request, live.head.id, live.head.version, words.ago(quiet))
        if reply := unchanged(request, tag):
            return reply
        snapshot = snapshot_of(live, transaction)
    return render(
        request,
        "experiment.html",
        max((form.status for form in sent.values()), default=200),
        {"ETag": tag},
        view=snapshot,
        status=snapshot.status,
        here=EXPERIMENT.format(name=name),
        tag=tag,
        now=now,
        quiet=quiet,
        is_stalled=snapshot.status.state == "running" and quiet >= _STALLED_SECONDS,
        new_links=new_links,
        forms=dict.fromkeys(("links", "items", "budget"), Form()) | sent,
    )
