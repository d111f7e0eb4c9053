"""Asks and tells, made on a ledger that is locked and up to date."""

from collections.abc import Sequence
from typing import NamedTuple

from psne.leases import number_of
from psne.ledger import Ledger
from psne.log import Issued, Step
from psne.messages import Ask, Outcome, Query, TellReply

from .errors import KeyReusedError, RefusalError, VoidRaterError
from .live import Live
from .showing import fitting_a_reply, show_items
from .store import KeyedAsk, Logged, Transaction


class Exchange(NamedTuple):
    """Outcomes to count, then an ask. With neither, it only lets leases run out."""

    outcomes: Sequence[Outcome] = ()
    ask: Ask | None = None
    idempotency_key: str | None = None

    @property
    def keyed_ask(self) -> KeyedAsk | None:
        """Outcomes need no key, since their queries' ids make a repeat safe."""
        if self.ask is None or self.idempotency_key is None:
            return None
        return KeyedAsk(self.idempotency_key, self.ask.model_dump_json(exclude_defaults=True))


def make_exchanges(
    transaction: Transaction, live: Live, exchanges: Sequence[Exchange], now: float
) -> tuple[list[TellReply | RefusalError], list[Logged]]:
    """The reply to each, and the steps that must be durable before any is sent."""
    keyed_asks = [exchange.keyed_ask for exchange in exchanges]
    served = transaction.keyed_steps(live.head, [ask.key for ask in keyed_asks if ask])
    replies: list[TellReply | RefusalError] = []
    logged = []
    shown: list[tuple[Query, Issued]] = []
    for (outcomes, ask, _), keyed in zip(exchanges, keyed_asks, strict=True):
        earlier = served.get(keyed.key) if keyed else None
        if earlier and earlier.ask != keyed:
            replies.append(KeyReusedError())
            continue
        # Outcomes are never refused for their `next`, which then gets no queries.
        if ask and ask.rater and not outcomes and live.ledger.is_void(ask.rater):
            replies.append(VoidRaterError(ask.rater))
            continue
        closed = live.closed_leases(transaction, [outcome.query_id for outcome in outcomes])
        wanted = fitting_a_reply(transaction, live, ask) if ask and not earlier else None
        reply, changes = live.ledger.step(now, outcomes, wanted, closed)
        if changes.entries:
            live.backlog.take(changes.entries)
            # An ask that got nothing has nothing to repeat, so its key stays free.
            logged.append(Logged(changes.entries, keyed if reply.queries else None))
        if keyed and reply.queries:
            served[keyed.key] = logged[-1]
        if earlier:
            reply.queries = live.ledger.describe(_answerable(live.ledger, earlier.step))
            if not reply.queries and not live.ledger.has_ended:
                reply.retry_after = 1
        if live.ledger.amendments.items:
            issued = _answerable(live.ledger, earlier.step if earlier else changes.entries)
            shown += zip(reply.queries, issued, strict=True)
        replies.append(reply)
    show_items(transaction, live, shown)
    return replies, logged


def _answerable(ledger: Ledger, step: Step) -> list[Issued]:
    """A step's queries, unless items have been set since, which replaced what they showed."""
    outdated = ledger.amendments.outdated_queries
    return [e for e in step if isinstance(e, Issued) and number_of(e.query_id) > outdated]
