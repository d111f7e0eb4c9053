"""Creates the experiment for `psne compare`, or brings the one that exists up to its files."""

from dataclasses import replace
from typing import Any

from psne import (
    Client,
    ExperimentNotFoundError,
    InvalidInputError,
    RemoteExperiment,
    Status,
    WrongStateError,
)
from psne.files.outputs import Comparison
from psne.models.changes import Question
from psne.models.media import media_type_of
from psne.models.settings import Tuning

from .terminal import counted, say


def open_comparison(
    client: Client, name: str, found: Comparison, settings: dict[str, Any], usual: Tuning
) -> RemoteExperiment:
    """A setting that is left out stays as it is, or in a new experiment is the `usual` one.

    Only those of a `Question` can change.
    """
    asked = {k: v for k, v in settings.items() if k in Question.model_fields}
    fixed = {k: v for k, v in settings.items() if k not in asked}
    try:
        study = client.experiment(name)
    except ExperimentNotFoundError:
        tuning: dict[str, Any] = {**usual, **settings}
        study = client.duel(name, options=sorted(found.options), **tuning)
    before = study.status()
    for field, value in (fixed | {"kind": "duel"}).items():
        if getattr(before, field) != value:
            raise InvalidInputError(
                f"{name} exists with another {field}, and that cannot change; "
                "leave that option out, or give another --name"
            )
    is_changed = any(getattr(before, field) != value for field, value in asked.items())
    if before.items:
        say(f"Resuming {name}, which has {counted(before.samples.answered, 'vote')}.")
        found = _as_first_uploaded(study, found)
        try:
            _extend(study, before, found)
        except WrongStateError as error:
            # A change costs delta, so it waits until the old claim is all that bars the files.
            has_new_claim = asked.get("claim", before.claim) != before.claim
            if not (has_new_claim and "@set_goal" in (error.remedy or "")):
                raise
            study.set_goal(**asked)
            is_changed = False
            _extend(study, before, found)
    else:
        _upload(study, found)
        study.set_items(found.items)
        say(f"Created {name}.")
    if is_changed:
        study.set_goal(**asked)
    say()
    return study


def _extend(study: RemoteExperiment, before: Status, found: Comparison) -> None:
    """Files that were given a name may since have gained items and systems."""
    in_play = [standing.label for standing in study.standings()]
    known = {*in_play, *(line.label for line in before.retired)}
    if lacking := [option for option in in_play if option not in found.options]:
        raise InvalidInputError(
            f"{study.name} also compares {lacking[0]!r}; give its outputs too, "
            "retire it with `psne retire`, or give another --name"
        )
    new = [option for option in found.options if option not in known]
    if new or len(found.items) != before.items:
        _upload(study, found)
    as_known = (
        item.model_copy(update={"contents": {option: item.contents[option] for option in in_play}})
        for item in found.items
    )
    if added := study.add_items(as_known).items - before.items:
        say(f"Added {counted(added, 'item')}.")
    if new:
        study.add_options(new, items=found.items)
        say(f"Added {', '.join(new)}.")


def _as_first_uploaded(study: RemoteExperiment, found: Comparison) -> Comparison:
    """An earlier release took some MP4 sound for video, and the stored items still call it so."""
    stored = {}
    for content, file in found.media.items():
        with file.opened() as stream:
            if content.audio and media_type_of(stream) == "audio/mp4":
                stream.seek(0)
                stored[content] = study.upload(stream)
    if not stored:
        return found
    items = []
    for item in found.items:
        contents = {option: stored.get(each, each) for option, each in item.contents.items()}
        items.append(item.model_copy(update={"contents": contents}))
    return replace(found, items=items)


def _upload(study: RemoteExperiment, found: Comparison) -> None:
    for file in found.media.values():
        with file.opened() as stream:
            study.upload(stream)
