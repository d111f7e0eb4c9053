"""Uploading a spreadsheet of periods: it is previewed beside the stored ones, and then saved.

The server keeps no file in between. The page holds it, and sends it again each time.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import IO

from fastapi import APIRouter, Request, Response

from psne.errors import InvalidInputError, WrongStateError
from psne.files.facts import capping
from psne.files.imports import limits
from psne.files.periods import read_period_file
from psne.files.preview import Preview
from psne.ledger import Ledger
from psne.ledger.columns import doubt_about
from psne.ledger.splits import check_by_periods
from psne.models.periods import Period, PeriodList
from psne.models.settings import Settings

from ..http.common import UseCases
from ..live.experiments import Experiments
from ..store.uploads import LastUpload
from ..usecases import experiments as usecases
from ..usecases.uploads import last_upload, remember_upload
from . import upload_columns as columns
from . import upload_comparison as comparison
from . import upload_labels as labels
from .fields import ON_A_PAGE
from .forms import Form, SentWithFileOfTotals
from .lines import Line, lines_of, shares_in
from .rendering import EXPERIMENT, redirect, render

router = APIRouter(prefix=EXPERIMENT)

_CHANGED = (
    "the figures have changed since the preview, so nothing was saved; check them, and save again"
)


@dataclass(slots=True)
class Upload:
    """The experiment as a file meets it, and as much as could be made of that file.

    `every_label` has the retired options too, and `lines` are for stating shares.
    """

    settings: Settings
    every_label: Settings
    stored_names: list[str]
    lines: list[Line]
    seen: Preview | None = None
    picks: dict[str, str] = field(default_factory=dict)
    is_as_last_time: bool = False
    matches: list[labels.Match] = field(default_factory=list)
    periods: list[comparison.Compared] = field(default_factory=list)
    capping: str = ""
    column_doubt: str = ""

    @classmethod
    def to(cls, ledger: Ledger) -> "Upload":
        check_by_periods(ledger)
        names = [period.name for period in ledger.registers.periods]
        lines = lines_of(ledger) if ledger.settings.split == "own" else []
        return cls(ledger.settings, ledger.labels, names, lines)


@router.get("/upload")
def upload_form(request: Request, name: str, experiments: UseCases) -> Response:
    return _page(request, Form(), experiments.read(name, Upload.to))


@router.post("/upload")
def upload(
    request: Request, name: str, form: SentWithFileOfTotals, experiments: UseCases
) -> Response:
    made, last = experiments.read(name, Upload.to), last_upload(experiments, name)
    with form.noting_refusal():
        periods = _read(made, form.chosen("file"), form, last)
        made.periods = experiments.read(name, comparison.compare, periods, last.figures)
        # Columns that were guessed or remembered are saved only once they have been seen.
        if form.text("save") and form.text("picked"):
            _save(experiments, name, made, form)
            remember_upload(experiments, name, _to_remember(made, form, last))
            return redirect(EXPERIMENT.format(name=name))
    return _page(request, form, made)


def _read(made: Upload, file: IO[bytes], form: Form, last: LastUpload) -> list[Period]:
    """Fills `made` in as far as the file allows."""
    kind, better = made.settings.traits, made.settings.better
    form.offered |= {*columns.fields_of(kind), "only_period"}
    if last.fields and not form.filled() & {"picked", *columns.fields_of(kind)}:
        form.fill(recalled := columns.recalled(file, kind, last.fields))
        made.is_as_last_time = kind.cell_fields[0] in recalled
    made.seen, made.picks = columns.look_at(file, kind, form)
    columns.check_picks(made.seen, made.picks, kind)
    only_period, reading = form.text("only_period").strip() or None, made.seen.reading
    if not ("period" in made.picks or only_period):
        raise InvalidInputError("period: pick its column, or name the one period of this file")
    read = read_period_file(
        file, reading, kind.name, only_period, better=better, most_bytes=limits.MOST_BYTES
    )
    read.check_range(made.settings.problem.scale)
    if read.capped and reading.cap is not None:
        made.capping = capping(read.capped, reading.cap)
    for column in read.unread_columns or ():
        doubt = doubt_about(column, is_duel=False, afterwards="Or else save it with this doubt.")
        made.column_doubt = doubt.spelt(ON_A_PAGE)
    if read.is_cumulative:
        form.fill({"cumulative": "yes"})
    periods = read.periods(made.stored_names)
    made.matches = labels.matches_in(periods, made.every_label, form, last.labels)
    return labels.relabelled(periods, made.matches, kind.cell_fields)


def _save(experiments: Experiments, name: str, made: Upload, form: Form) -> None:
    _check_previewed(made, form)
    turns_cumulative = bool(form.text("cumulative")) and not made.settings.cumulative
    sent = []
    for each in made.periods:
        if each.takes_the_file(form):
            shares = [] if each.stored else shares_in(form, made.lines, each.period.totals)
            sent.append(each.period.model_copy(update={"shares": shares or None}))
        elif turns_cumulative and each.stored:
            sent.append(_as_a_running_total(each))
    kept = [each for each in made.periods if each.differs and not each.takes_the_file(form)]
    declined = [each.period for each in kept if each.stored and not turns_cumulative]
    if sent or declined:
        restates = any(each.stored and each.takes_the_file(form) for each in made.periods)
        periods = PeriodList.model_construct(
            periods=sent, replace=restates, merge=True, cumulative=turns_cumulative
        )
        usecases.report(
            experiments, name, periods, partial(_check_unchanged, made.periods), declined
        )


def _check_unchanged(compared: list[comparison.Compared], ledger: Ledger) -> None:
    """Somebody else may have saved between our comparison and our turn to write."""
    for each in compared:
        if each.stored != ledger.registers.period(each.period.period):
            raise WrongStateError(_CHANGED)


def _check_previewed(made: Upload, form: Form) -> None:
    """Refuses a choice that was made between other figures than those that there are now."""
    if not form.text("previewed"):
        if any(each.differs for each in made.periods) and not form.text("replace"):
            raise WrongStateError(
                "some periods have other totals already; choose for each, or tick the box to "
                "restate them all"
            )
    elif form.text("previewed") != comparison.fingerprint(made.periods) and any(
        each.state != "same" for each in made.periods
    ):
        # The box spoke for the differences that were shown, and not for any new ones.
        form.fill({"replace": ""})
        raise WrongStateError(_CHANGED)


def _as_a_running_total(kept: comparison.Compared) -> Period:
    """A stored period may stay among running totals only if the file shows that it is one."""
    if kept.state not in ("same", "settled"):
        raise WrongStateError(
            f"the file holds running totals, and {kept.period.period!r} was stored as a period's "
            "own; use the file's figures for it, or if it is a running total too, say so first "
            "under “How totals are counted”"
        )
    return kept.as_stored()


def _to_remember(made: Upload, form: Form, last: LastUpload) -> LastUpload:
    fields = {name: form.text(name) for name in columns.fields_of(made.settings.traits)}
    # A period that was neither shown nor saved has not been chosen against.
    offered = {each.period.period for each in comparison.to_choose(made.periods)}
    figures = {
        each.period.period: each.figures
        for each in made.periods
        if not each.differs or each.period.period in offered or each.takes_the_file(form)
    }
    return LastUpload(
        {name: text for name, text in fields.items() if text.strip()},
        labels.picked_in(made.matches, last.labels),
        last.figures | figures,
    )


def _page(request: Request, form: Form, made: Upload) -> Response:
    return render(
        request,
        "upload.html",
        # A preview that finds a fault has done its job.
        form.status if form.text("save") else 200,
        settings=made.settings,
        form=form,
        upload=made,
        manners=columns.READING_OPTIONS,
        choices=comparison.to_choose(made.periods),
        fingerprint=comparison.fingerprint(made.periods),
        LEAVE_OUT=labels.LEAVE_OUT,
        MOST_TO_PICK=labels.MOST_TO_PICK,
    )
