"""The use cases of a webhook: set it, read it, remove it."""

from collections.abc import Callable

from ..errors import RefusalError
from ..live import Live
from ..store import Database
from ..store.webhooks import Outbox, Progress, Webhook
from .messages import announce_end, new_secret

_MOST_LISTED = 20


class NoWebhookError(RefusalError):
    status = 404

    def __init__(self, name: str) -> None:
        super().__init__(f"name: the experiment {name!a} has no webhook; set one with PUT")


class Subscriptions:
    def __init__(self, database: Database, clock: Callable[[], float]) -> None:
        self._database = database
        self._clock = clock

    def check_exists(self, name: str) -> None:
        with self._database.reading() as transaction:
            transaction.find(name)

    def set(self, name: str, url: str) -> Webhook:
        """Under the experiment's lock, so that an end is announced once, before or after."""
        with self._database.writing() as transaction:
            head, outbox = transaction.find(name, lock=True), Outbox(transaction)
            webhook = outbox.webhook(head)
            if webhook and webhook.url == url:
                outbox.restart_failed(head, self._clock())
                return webhook
            webhook = Webhook(url, new_secret())
            outbox.remove_webhook(head)
            outbox.add_webhook(head, webhook)
            if outbox.has_ended(head):
                announce_end(transaction, head, Live.load(head, transaction).ledger, self._clock())
            return webhook

    def read(self, name: str) -> tuple[str, list[Progress]]:
        """The URL, and its latest messages."""
        with self._database.reading() as transaction:
            head, outbox = transaction.find(name), Outbox(transaction)
            webhook = outbox.webhook(head)
            if webhook is None:
                raise NoWebhookError(name)
            return webhook.url, outbox.latest(head, _MOST_LISTED)

    def remove(self, name: str) -> None:
        with self._database.writing() as transaction:
            Outbox(transaction).remove_webhook(transaction.find(name, lock=True))
