"""Webhooks, and the outbox of messages that wait for them."""

from typing import NamedTuple

from sqlalchemy import bindparam, delete, select, update

from psne.models.ask_tell import UNFINISHED

from .statements import insert_own, own
from .tables import deliveries, experiments, webhooks
from .transaction import Head, Transaction


class Webhook(NamedTuple):
    url: str
    secret: str
    withdrawals: bool = False


class Progress(NamedTuple):
    """How far one message has come."""

    id: str
    created_at: float
    attempts: int
    next_attempt_at: float | None
    delivered_at: float | None
    last_result: str | None


class Attempt(NamedTuple):
    """One try at one message. `number` counts from 1."""

    id: str
    number: int
    experiment: str
    url: str
    secret: str
    body: str


# These two run all the time, so they are built once.
_READ_DUE = (
    select(
        deliveries.c.id,
        deliveries.c.attempts + 1,
        experiments.c.name,
        webhooks.c.url,
        webhooks.c.secret,
        deliveries.c.body,
    )
    .select_from(deliveries.join(webhooks).join(experiments))
    .where(deliveries.c.next_attempt_at <= bindparam("now"))
    # First attempts go first, so that a backlog of retries cannot delay them.
    .order_by(deliveries.c.attempts, deliveries.c.next_attempt_at)
    .limit(bindparam("limit"))
)
_READ_OVERDUE = (
    select(experiments.c.name)
    .select_from(webhooks.join(experiments))
    .where(experiments.c.next_expiry <= bindparam("now"), experiments.c.state.in_(UNFINISHED))
)


class Outbox:
    """Reads and writes webhooks and their messages within one transaction."""

    def __init__(self, transaction: Transaction) -> None:
        self._execute = transaction.connection.execute
        self._run = transaction.run

    def webhook(self, head: Head) -> Webhook | None:
        row = self._run(select(*webhooks.c[Webhook._fields]).where(own(webhooks)), head).first()
        return Webhook(*row) if row else None

    def add_webhook(self, head: Head, webhook: Webhook) -> None:
        self._run(insert_own(webhooks), head, **webhook._asdict())

    def choose_withdrawals(self, head: Head, withdrawals: bool) -> None:
        self._run(update(webhooks).where(own(webhooks)), head, withdrawals=withdrawals)

    def remove_webhook(self, head: Head) -> None:
        """Its messages go with it."""
        self._run(delete(webhooks).where(own(webhooks)), head)

    def overdue_experiments(self, now: float) -> list[str]:
        """Names the unfinished experiments that have a webhook and a lease that has run out."""
        return list(self._execute(_READ_OVERDUE, {"now": now}).scalars())

    def add_message(self, head: Head, message_id: str, body: str, now: float) -> None:
        message = {"id": message_id, "version": head.version, "body": body, "created_at": now}
        self._run(insert_own(deliveries), head, **message, attempts=0, next_attempt_at=now)

    def restart_failed(self, head: Head, now: float) -> None:
        has_failed = deliveries.c.next_attempt_at.is_(None), deliveries.c.delivered_at.is_(None)
        failed = update(deliveries).where(own(deliveries), *has_failed)
        self._run(failed, head, attempts=0, next_attempt_at=now)

    def latest(self, head: Head, limit: int) -> list[Progress]:
        messages = select(*deliveries.c[Progress._fields]).where(own(deliveries))
        found = self._run(messages.order_by(deliveries.c.version.desc()).limit(limit), head)
        return [Progress(*row) for row in found]

    def due(self, now: float, limit: int) -> list[Attempt]:
        return [Attempt(*row) for row in self._execute(_READ_DUE, {"now": now, "limit": limit})]

    def claim(self, attempt: Attempt, until: float) -> bool:
        """True for one caller alone. If that one dies, the message is due again at `until`."""
        unclaimed = update(deliveries).where(
            deliveries.c.id == attempt.id,
            deliveries.c.attempts == attempt.number - 1,
            deliveries.c.next_attempt_at.is_not(None),
        )
        claimed = self._execute(unclaimed.values(attempts=attempt.number, next_attempt_at=until))
        return claimed.rowcount == 1

    def settle(
        self, attempt: Attempt, result: str, *, delivered_at: float | None, retry_at: float | None
    ) -> None:
        """Does nothing if the claim ran out and another attempt has begun."""
        ours = update(deliveries).where(
            deliveries.c.id == attempt.id, deliveries.c.attempts == attempt.number
        )
        self._execute(
            ours.values(last_result=result, delivered_at=delivered_at, next_attempt_at=retry_at)
        )
