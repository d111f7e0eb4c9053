"""The use cases of a webhook: set it, read it, remove it."""

from ..errors import RefusalError
from ..live.experiments import Experiments
from ..store.webhooks import Outbox, Progress, Webhook
from ..webhooks.messages import announce, new_secret

_MOST_LISTED = 20


class NoWebhookError(RefusalError):
    status = 404

    def __init__(self, name: str) -> None:
        super().__init__(f"name: the experiment {name!a} has no webhook; set one with PUT")


def set_webhook(experiments: Experiments, name: str, url: str, withdrawals: bool) -> Webhook:
    """Under the experiment's lock, so that an end is announced once, before or after."""
    with experiments.changing(name) as work:
        head, outbox = work.loaded.head, Outbox(work.transaction)
        webhook = outbox.webhook(head)
        if webhook and webhook.url == url:
            outbox.restart_failed(head, work.now)
            outbox.choose_withdrawals(head, withdrawals)
            return webhook._replace(withdrawals=withdrawals)
        webhook = Webhook(url, new_secret(), withdrawals)
        outbox.remove_webhook(head)
        outbox.add_webhook(head, webhook)
        if work.ledger.has_ended:
            announce(work.transaction, head, "experiment.ended", work.loaded.status, work.now)
        return webhook


def read_webhook(experiments: Experiments, name: str) -> tuple[Webhook, list[Progress]]:
    """The webhook, and its latest messages."""
    with experiments.database.reading() as transaction:
        head, outbox = transaction.find(name), Outbox(transaction)
        webhook = outbox.webhook(head)
        if webhook is None:
            raise NoWebhookError(name)
        return webhook, outbox.latest(head, _MOST_LISTED)


def remove_webhook(experiments: Experiments, name: str) -> None:
    with experiments.database.writing() as transaction:
        Outbox(transaction).remove_webhook(transaction.find(name, lock=True))
