"""The form that takes systems' output files, as `psne compare` does, and previews an item."""

from fastapi import APIRouter, Request, Response

from psne.errors import InvalidInputError
from psne.files.outputs import Columns, Comparison, read_outputs, uploaded
from psne.models.items import Content
from psne.models.settings import DEFAULTS_BY_RATERS, GOAL_PARAMETERS, Settings

from ..http.common import UseCases
from ..http.markup import html_of
from ..http.pages import security_headers
from .create import create_with, kind_in, raters_in
from .experiment import created_page
from .forms import Form, SentWithOutputs
from .rendering import redirect, render
from .settings import panel_in

router = APIRouter(prefix="/compare")

_COLUMNS = ("id_column", "prompt_column", "output_column", "option_column")
_MORE = ("delta", "epsilon", "budget", *GOAL_PARAMETERS)


@router.get("")
def compare_form(request: Request) -> Response:
    return _form_page(request, Form())


@router.post("/preview")
def preview(request: Request, form: SentWithOutputs) -> Response:
    """A part of the page. Nothing is stored, so the browser shows media from its own files."""
    found, sample, files = None, [], {}
    with form.noting_refusal():
        found = _outputs_in(form)
        item = found.items[0]
        shown = [item.prompt or Content(text=""), *(item.contents[o] for o in found.options[:2])]
        sample = [html_of(content) for content in shown]
        files = {f"/{c.upload_id}": str(found.media[c].path) for c in shown if c in found.media}
    return render(
        request, "compare/preview.html", form=form, found=found, sample=sample, files=files
    )


@router.post("")
def create(request: Request, form: SentWithOutputs, experiments: UseCases) -> Response:
    with form.noting_refusal():
        found, raters = _outputs_in(form), raters_in(form)
        name = form.text("name").strip() or found.name("people")
        fields: dict[str, object] = {"name": name, "kind": "duel", "options": sorted(found.options)}
        is_a_crowd = form.text("unit") == "rater"
        fields |= DEFAULTS_BY_RATERS["crowd" if is_a_crowd else "colleagues"]
        fields |= form.values(["claim", "goal", *_MORE])
        settings = Settings.parse(fields | {"panel": panel_in(form)})
        create_with(experiments, settings, found.items, found.media.values())
    if form.refusal:
        return _form_page(request, form)
    if is_a_crowd and not raters:
        return redirect(f"/experiments/{name}/crowd")
    return created_page(request, experiments, name, raters)


def _form_page(request: Request, form: Form) -> Response:
    policy = security_headers(remote_media=True)["Content-Security-Policy"]
    headers = {"Content-Security-Policy": policy.replace("https:", "https: blob:")}
    return render(request, "compare/form.html", form.status, headers, form=form, more=_MORE)


def _outputs_in(form: Form) -> Comparison:
    if not (given := uploaded([*form.files("outputs").items(), *form.files("folder").items()])):
        raise InvalidInputError("outputs: choose a file for each system, or a folder of them")
    prompts = next(iter(uploaded(form.files("prompts").items())), None)
    columns = Columns(*(form.text(field).strip() or None for field in _COLUMNS))
    kind = kind_in(form) if form.text("contents_as") else None
    try:
        return read_outputs(given, columns, prompts=prompts, contents_as=kind)
    except InvalidInputError as error:
        raise error.at(field="outputs") from None
