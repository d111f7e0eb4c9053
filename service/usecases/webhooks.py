"""The use cases of a webhook: set it, read it, remove it."""

from ..errors import RefusalError
from ..live.experiments import Experiments
from ..store.webhooks import Outbox, Progress, Webhook
from ..webhooks.messages import announce_end, new_secret

_MOST_LISTED = 20


class NoWebhookError(RefusalError):
    status = 404

    def __init__(self, name: str) -> None:
        super().__init__(f"name: the experiment {name!a} has no webhook; set one with PUT")


def set_webhook(experiments: Experiments, name: str, url: str) -> Webhook:
    """Under the experiment's lock, so that an end is announced once, before or after."""
    with experiments.changing(name) as work:
        head, outbox = work.loaded.head, Outbox(work.transaction)
        webhook = outbox.webhook(head)
        if webhook and webhook.url == url:
            outbox.restart_failed(head, work.now)
            return webhook
        webhook = Webhook(url, new_secret())
        outbox.remove_webhook(head)
        outbox.add_webhook(head, webhook)
        if work.ledger.has_ended:
            announce_end(work.transaction, head, work.loaded.status(), work.now)
        return webhook


def read_webhook(experiments: Experiments, name: str) -> tuple[str, list[Progress]]:
    """The URL, and its latest messages."""
    with experiments.database.reading() as transaction:
        head, outbox = transaction.find(name), Outbox(transaction)
        webhook = outbox.webhook(head)
        if webhook is None:
            raise NoWebhookError(name)
        return webhook.url, outbox.latest(head, _MOST_LISTED)


def remove_webhook(experiments: Experiments, name: str) -> None:
    with experiments.database.writing() as transaction:
        Outbox(transaction).remove_webhook(transaction.find(name, lock=True))
