"""The use cases of items: setting, adding and reading them, and adding options to them."""

from collections.abc import Iterable, Sequence

from psne.ledger import items as rules
from psne.models.changes import OptionChange
from psne.models.items import Content, Item, ItemPage
from psne.models.status import Status

from ..live.experiments import Experiments
from ..live.showing import MOST_BYTES_SHOWN
from ..live.unit_of_work import UnitOfWork
from ..store.items import StoredItems
from .media import check_uploaded


def set_items(experiments: Experiments, name: str, items: Sequence[Item]) -> int:
    """Replace an experiment's items, and return their number."""
    with experiments.changing(name) as work:
        rules.set_items(work.ledger, _Store(work), work.record, items)
    return len(items)


def add_items(experiments: Experiments, name: str, items: Sequence[Item]) -> Status:
    with experiments.changing(name) as work:
        rules.add_items(work.ledger, _Store(work), work.record, items)
    return experiments.status(name)


def change_options(
    experiments: Experiments, name: str, change: OptionChange, items: Sequence[Item] = ()
) -> Status:
    with experiments.judging_afresh(name) as work:
        rules.change_options(work.ledger, _Store(work), work.record, change, items)
    return experiments.status(name)


def item_page(experiments: Experiments, name: str, offset: int, limit: int) -> ItemPage:
    with experiments.reading(name) as (loaded, transaction):
        total, labels = loaded.ledger.amendments.items, loaded.ledger.labels.row_labels
        if offset >= total:
            return ItemPage(items=[], total=total, next_offset=None)
        stored = StoredItems(transaction, loaded.head)
        largest_item = (1 + len(labels)) * stored.largest_bytes()
        span = range(offset, total)[: min(limit, MOST_BYTES_SHOWN // largest_item or 1)]
        prompts, contents = stored.prompts(span), stored.contents(range(len(labels)), span)
    parse = Content.model_validate_json
    items = [Item(id=id_, prompt=parse(prompt), contents={}) for id_, prompt in prompts]
    for (item, option), content in contents.items():
        items[item - offset].contents[labels[option]] = parse(content)
    return ItemPage(items=items, total=total, next_offset=span.stop if span.stop < total else None)


class _Store(StoredItems):
    """The ledger's `ItemStore`, which also checks uploaded files."""

    def __init__(self, work: UnitOfWork) -> None:
        super().__init__(work.transaction, work.loaded.head)

    def check_uploaded(self, contents: Iterable[Content | None]) -> None:
        check_uploaded(self._transaction, self._head, "items", contents)
