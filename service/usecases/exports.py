"""The use case of exporting the log."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice

from psne.files.export import BROKEN_OFF, Export
from psne.files.preferences import Preferences, Shown
from psne.ledger.items import Place
from psne.models.items import Content
from psne.models.votes import ExportFormat
from psne.status import status_of

from ..errors import ReplacedError
from ..live.experiments import Experiments
from ..store import Head
from ..store.items import contents_at, ids_of, prompts_at

_LINES_AT_ONCE = 1000
# Each holds three texts.
_PREFERENCES_AT_ONCE = 100


def export_log(experiments: Experiments, name: str, format: ExportFormat) -> Iterator[bytes]:
    """The log as it is now, read as the chunks are taken. An unknown name is refused at once."""
    if format == "preferences":
        return _export_preferences(experiments, name)
    with experiments.reading(name) as (loaded, transaction):
        head = loaded.head
        export = Export(loaded.ledger, status_of(loaded.ledger), ids_of(transaction, head))
    return _chunks(export.lines(experiments.log(name, head), format))


def _export_preferences(experiments: Experiments, name: str) -> Iterator[bytes]:
    with experiments.reading(name) as (loaded, transaction):
        head = loaded.head
        look_up = partial(_look_up, experiments, name, head)
        preferences = Preferences(loaded.ledger, ids_of(transaction, head), look_up)
    return _chunks(preferences.lines(experiments.log(name, head)), _PREFERENCES_AT_ONCE)


def _look_up(
    experiments: Experiments, name: str, head: Head, places: Collection[Place]
) -> dict[Place, Shown]:
    with experiments.database.reading() as transaction:
        if not transaction.continues(transaction.find(name), head):
            raise ReplacedError(name)
        prompts = prompts_at(transaction, head, {item for item, _ in places})
        contents = contents_at(transaction, head, places)
    parse = Content.model_validate_json
    return {
        (item, option): Shown(prompts[item].id, parse(prompts[item].content), parse(content))
        for (item, option), content in contents.items()
    }


def _chunks(lines: Iterator[str], at_once: int = _LINES_AT_ONCE) -> Iterator[bytes]:
    try:
        while chunk := "".join(islice(lines, at_once)):
            yield chunk.encode()
    except Exception:
        # The connection will be cut, but a proxy may hide that, and curl keeps what it has.
        yield BROKEN_OFF.encode()
        raise
