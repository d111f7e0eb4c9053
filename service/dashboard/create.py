"""From a form to an experiment, its items and its raters."""

from collections.abc import Iterable

from psne.errors import InvalidInputError
from psne.files.items import read_items, with_prompts
from psne.files.outputs.folders import File
from psne.models.fields import Input, Label
from psne.models.items import ContentKind, Item
from psne.models.settings import Settings

from ..live.experiments import Experiments
from ..usecases import experiments as usecases
from ..usecases.items import set_items
from ..usecases.media import store_media
from .forms import Form
from .settings import new_settings

_MOST_RATERS = 100


class _Raters(Input):
    raters: list[Label]


class _Upload(Input):
    contents_as: ContentKind


def create_from(form: Form, experiments: Experiments) -> tuple[str, list[str]]:
    """Returns the experiment's name, and the raters who need links."""
    settings = new_settings(form)
    raters = raters_in(form) if settings.traits.has_sides else []
    items = items_in(form) if settings.traits.content_fields and not settings.periods else []
    create_with(experiments, settings, items)
    return settings.name, raters


def create_with(
    experiments: Experiments, settings: Settings, items: list[Item], media: Iterable[File] = ()
) -> None:
    """If anything is refused, nothing is left behind."""
    if not usecases.create(experiments, settings)[1]:
        raise InvalidInputError(f"name: {settings.name!a} exists already; choose another name")
    try:
        for file in media:
            with file.opened() as stream:
                store_media(experiments, settings.name, stream)
        if items:
            set_items(experiments, settings.name, items)
    except InvalidInputError:
        experiments.delete(settings.name)
        raise


def raters_in(form: Form) -> list[str]:
    raters = form.names("raters")
    if len(raters) > _MOST_RATERS:
        raise InvalidInputError(f"raters: give at most {_MOST_RATERS} names at a time")
    return _Raters.parse({"raters": raters}).raters


def items_in(form: Form) -> list[Item]:
    """Empty if no file was chosen."""
    if (file := form.file("items")) is None:
        return []
    kind = kind_in(form)
    try:
        items = read_items(
            file, contents_as=kind, prompts_as=kind if kind == "markdown" else "text"
        )
    except InvalidInputError as error:
        raise error.at(field="items") from None
    return with_prompts(items)


def kind_in(form: Form) -> ContentKind:
    return _Upload.parse({"contents_as": form.text("contents_as") or "text"}).contents_as
