"""Puts on each query the item that was drawn for it."""

from collections.abc import Sequence

from psne.items import Content, QueryItem
from psne.log import Issued
from psne.messages import Ask, Query

from .live import Live
from .store import Transaction
from .store import items as stored

# Of the prompts and contents in one reply.
MOST_BYTES_SHOWN = 32 * 1024 * 1024


def fitting_a_reply(transaction: Transaction, live: Live, ask: Ask) -> Ask:
    """The ask, for fewer queries if their items could be too large together."""
    if not live.ledger.amendments.items or ask.count == 1:
        return ask
    largest_query = 3 * stored.outline(transaction, live.head).largest_bytes
    return ask.model_copy(update={"count": min(ask.count, MOST_BYTES_SHOWN // largest_query)})


def show_items(transaction: Transaction, live: Live, shown: Sequence[tuple[Query, Issued]]) -> None:
    """Set each query's `item`. None may have been issued before the items were last set."""
    is_duel = live.ledger.run.problem.is_duel
    drawn = [
        (
            query,
            issued.item,
            {"left": query.i, "right": query.j} if is_duel else {"option": query.i},
        )
        for query, issued in shown
        if issued.item is not None
    ]
    if not drawn:
        return
    places = {(item, option) for _, item, sides in drawn for option in sides.values()}
    prompts = stored.prompts_at(transaction, live.head, {item for item, _ in places})
    contents = stored.contents_at(transaction, live.head, places)
    parsed = {
        text: Content.model_validate_json(text)
        for text in {*contents.values(), *(prompt.content for prompt in prompts.values())}
    }
    for query, item, sides in drawn:
        query.item = QueryItem(
            id=prompts[item].id,
            prompt=parsed[prompts[item].content],
            **{side: parsed[contents[item, option]] for side, option in sides.items()},
        )
