"""Uploading a spreadsheet of periods: its columns are picked, and it is previewed, then saved.

The server keeps nothing in between. The page holds the file, and sends it again each time.
"""

from dataclasses import dataclass, field
from typing import IO

from fastapi import APIRouter, Request, Response

from psne.errors import InvalidInputError, WrongStateError
from psne.files.imports import limits
from psne.files.periods import read_periods
from psne.files.preview import Preview, preview
from psne.ledger import periods as rules
from psne.models.kinds import SUMS
from psne.models.periods import Period, PeriodList
from psne.models.settings import Settings
from psne.models.votes import Reading

from ..http.common import UseCases
from ..live.experiments import Experiments
from ..usecases import experiments as usecases
from .fields import MANNERS, shown
from .forms import Form, SentWithFile
from .rendering import EXPERIMENT, redirect, render

router = APIRouter(prefix=EXPERIMENT)

_MANNERS = shown(MANNERS, "for-arms")


@dataclass(slots=True)
class Upload:
    """As much as could be made of the file. `novelty` has an entry for each period."""

    seen: Preview | None = None
    picks: dict[str, str] = field(default_factory=dict)
    periods: list[Period] = field(default_factory=list)
    novelty: list[str] = field(default_factory=list)


@router.get("/upload")
def upload_form(request: Request, name: str, experiments: UseCases) -> Response:
    return _page(request, _settings_of(experiments, name), Form(), Upload())


@router.post("/upload")
def upload(request: Request, name: str, form: SentWithFile, experiments: UseCases) -> Response:
    settings, made = _settings_of(experiments, name), Upload()
    with form.noting_refusal():
        file = form.chosen("file")
        _read(made, file, form, settings)
        made.novelty = list(experiments.read(name, rules.novelty, made.periods))
        # Columns that were guessed are saved only once they have been seen.
        if form.text("save") and form.text("picked"):
            if "other" in made.novelty and not form.text("replace"):
                raise WrongStateError("replace: tick the box to restate periods, or go back")
            sent = {"periods": made.periods, "replace": bool(form.text("replace")), "merge": True}
            usecases.report(experiments, name, PeriodList.model_construct(None, **sent))
            return redirect(EXPERIMENT.format(name=name))
    return _page(request, settings, form, made)


def _settings_of(experiments: Experiments, name: str) -> Settings:
    with experiments.current(name) as loaded:
        rules.check_by_periods(loaded.ledger)
        return loaded.ledger.settings


def _read(made: Upload, file: IO[bytes], form: Form, settings: Settings) -> None:
    """Fills `made` in as far as the file allows."""
    kind, most = settings.traits, limits.MOST_BYTES
    roles = ("period", *kind.cell_fields, *SUMS, "weight")
    form.offered |= {*roles, *_MANNERS, "only_period"}
    picks = {role: form.text(role) for role in roles if form.text(role)}
    seen = preview(file, _reading_of(picks, form), kind.name)
    found = {"sum" if role == "value" else role: name for role, name in seen.columns.items()}
    made.seen, made.picks = seen, found | picks
    if seen.header and (lacking := [r for r in (*kind.cell_fields, "sum") if r not in made.picks]):
        raise InvalidInputError(f"{lacking[0]}: pick its column")
    if seen.refusal:
        raise seen.refusal
    only_period = form.text("only_period").strip()
    if not ("period" in made.picks or only_period):
        raise InvalidInputError("period: pick its column, or name the one period of this file")
    made.periods = read_periods(
        file, seen.reading, kind.name, only_period or None, better=settings.better, most_bytes=most
    )


def _reading_of(picks: dict[str, str], form: Form) -> Reading:
    fields = picks | form.values(_MANNERS)
    if "sum" in fields and "count" not in fields:
        fields["value"] = fields.pop("sum")
        fields.pop("sum_of_squares", None)
    else:
        fields.pop("weight", None)
    return Reading.parse(fields)


def _page(request: Request, settings: Settings, form: Form, made: Upload) -> Response:
    context = {"settings": settings, "form": form, "upload": made, "manners": _MANNERS}
    # A preview that finds a fault has done its job.
    return render(request, "upload.html", form.status if form.text("save") else 200, **context)
