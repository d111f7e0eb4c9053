"""`psne items`: what raters are shown, loaded from a file."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from psne import RemoteExperiment
from psne.files.items import read_items, with_prompts
from psne.models.items import Content, ContentKind, Item
from psne.models.votes import READING

from .flags import option, with_flags
from .remote import Name, Url, remote_experiment
from .terminal import counted, say
from .vote_flags import source_of

PANEL = "Items"


@dataclass(frozen=True)
class ItemsFormat:
    """The flags that say how to read a file of items."""

    contents_as: Annotated[
        ContentKind, option(PANEL, "What contents are. Media are paths or URLs.")
    ] = "text"
    prompts_as: Annotated[ContentKind, option(PANEL, "What the prompts are.")] = "text"
    sheet: Annotated[str | None, option(PANEL, READING["sheet"].description)] = None
    encoding: Annotated[str | None, option(PANEL, READING["encoding"].description)] = None

    def read(self, file: Path, study: RemoteExperiment) -> list[Item]:
        return read_items(source_of(file), upload=uploader(study, file.parent), **asdict(self))


@with_flags("items_format", ItemsFormat)
def items(
    name: Name,
    file: Annotated[Path, typer.Argument(help="CSV, JSON Lines or xlsx, or - for standard input.")],
    add: Annotated[
        bool, typer.Option("--add", help="Add to the experiment's items, and do not replace them.")
    ] = False,
    url: Url = None,
    *,
    items_format: ItemsFormat,
) -> None:
    """Load the items that raters will compare: prompts, and each option's content for them.

    The file has the columns id and prompt, then one for each option, or else option and content.
    """
    with remote_experiment(name, url) as study:
        found = items_format.read(file, study)
        has_prompts = any(item.prompt for item in found)
        found = with_prompts(found)
        count = study.add_items(found).items if add else study.set_items(found)
    say(f"{name} has {counted(count, 'item')}.")
    if not has_prompts:
        say("The file has no prompts, so raters will see the contents alone.", style="yellow")


def uploader(study: RemoteExperiment, folder: Path) -> Callable[[str], Content]:
    """Uploads each file that a table in `folder` names, once."""
    return cache(lambda path: study.upload(folder / path))
