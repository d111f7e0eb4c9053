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

from ..live.experiments import Experiments
from ..store import Head
from ..store.items import StoredItems

_LINES_AT_ONCE = 1000
# Each holds three texts.
_PREFERENCES_AT_ONCE = 100


def export_log(experiments: Experiments, name: str, format: ExportFormat) -> Iterator[bytes]:
    """The log as it is now, read as the chunks are taken. An unknown name is refused at once."""
    with experiments.reading(name) as (loaded, transaction):
        ledger, item_ids = loaded.ledger, StoredItems(transaction, loaded.head).ids()
        log = experiments.log(name, loaded.head)
        if format == "preferences":
            look_up = partial(_look_up, experiments, name, loaded.head)
            return _chunks(Preferences(ledger, item_ids, look_up).lines(log), _PREFERENCES_AT_ONCE)
        return _chunks(Export(ledger, status_of(ledger), item_ids).lines(log, format))


def _look_up(
    experiments: Experiments, name: str, head: Head, places: Collection[Place]
) -> dict[Place, Shown]:
    with experiments.database.reading() as transaction:
        transaction.check_continues(name, head)
        prompts, contents = StoredItems(transaction, head).at(places)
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
