"""Asks and tells, made on a ledger that is locked and up to date."""

from collections.abc import Sequence
from typing import NamedTuple

from psne.log import Issued
from psne.messages import Ask, Outcome, TellReply

from .errors import KeyReusedError, RefusalError
from .live import Live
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
    for (outcomes, ask, _), keyed in zip(exchanges, keyed_asks, strict=True):
        earlier = served.get(keyed.key) if keyed else None
        if earlier and earlier.ask != keyed:
            replies.append(KeyReusedError())
            continue
        closed = live.closed_leases(transaction, [outcome.query_id for outcome in outcomes])
        reply, changes = live.ledger.step(now, outcomes, None if earlier else ask, closed)
        if changes.entries:
            live.backlog.take(changes.entries)
            # An ask that got nothing has nothing to repeat, so its key stays free.
            logged.append(Logged(changes.entries, keyed if reply.queries else None))
        if keyed and reply.queries:
            served[keyed.key] = logged[-1]
        if earlier:
            issued = (entry for entry in earlier.step if isinstance(entry, Issued))
            reply.queries = live.ledger.describe(issued)
        replies.append(reply)
    return replies, logged
