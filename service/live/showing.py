"""Puts on each query the item that was drawn for it."""

from collections.abc import Sequence

from psne.ledger.entries import Issued
from psne.models.ask_tell import Ask, Plain, Query
from psne.models.items import Content, QueryItem

from ..store import Transaction
from ..store.items import StoredItems
from .loaded import LoadedExperiment

# Of the prompts and contents in one reply.
MOST_BYTES_SHOWN = 32 * 1024 * 1024


def fitting_a_reply(transaction: Transaction, loaded: LoadedExperiment, ask: Ask) -> Ask:
    """The ask, for fewer queries if their items could be too large together."""
    if not loaded.ledger.amendments.items or ask.count == 1:
        return ask
    largest_query = 3 * StoredItems(transaction, loaded.head).largest_bytes()
    return ask.model_copy(update={"count": min(ask.count, MOST_BYTES_SHOWN // largest_query)})


def show_items(
    transaction: Transaction,
    loaded: LoadedExperiment,
    shown: Sequence[tuple[Query | Plain, Issued]],
) -> None:
    """Set each query's `item`. None may have been issued before the items were last set."""
    fields = loaded.ledger.kind.content_fields
    plain = (
        (vars(query) if isinstance(query, Query) else query, issued) for query, issued in shown
    )
    drawn = [
        (query, issued.item, dict(zip(fields, (query["i"], query["j"]), strict=False)))
        for query, issued in plain
        if issued.item is not None
    ]
    if not drawn:
        return
    places = {(item, option) for _, item, sides in drawn for option in sides.values()}
    prompts, contents = StoredItems(transaction, loaded.head).at(places)
    parsed = {
        text: Content.model_validate_json(text)
        for text in {*contents.values(), *(prompt.content for prompt in prompts.values())}
    }
    for query, item, sides in drawn:
        query["item"] = QueryItem(
            id=prompts[item].id,
            prompt=parsed[prompts[item].content],
            **{side: parsed[contents[item, option]] for side, option in sides.items()},
        )
