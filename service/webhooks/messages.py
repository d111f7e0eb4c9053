"""What a webhook is told, and how it is signed: https://www.standardwebhooks.com."""

import hmac
import secrets
from base64 import b64decode, b64encode
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel

from psne.models.status import Answer, Status, Summary

from ..store import Head, Transaction
from ..store.webhooks import Attempt, Outbox

_SECRET_PREFIX = "whsec_"

MessageType = Literal["experiment.ended", "experiment.confirmed", "experiment.withdrawn"]


class Ending(Summary):
    """The short part of the status."""

    answer: Answer | None
    message: str
    changes: int
    warnings: list[str]


class Message(BaseModel):
    type: MessageType
    timestamp: datetime
    data: Ending


def announce(
    transaction: Transaction,
    head: Head,
    news: MessageType,
    status: Callable[[], Status],
    now: float,
) -> None:
    """Call it in the transaction that brings the news, so that both are stored or neither.

    A receiver may take any message for an end, so only one that has asked hears of anything else.
    """
    outbox = Outbox(transaction)
    webhook = outbox.webhook(head)
    if webhook and (webhook.withdrawals or news == "experiment.ended"):
        ending = Ending.model_validate(status(), from_attributes=True)
        message = Message(type=news, timestamp=datetime.fromtimestamp(now, UTC), data=ending)
        outbox.add_message(head, f"msg_{secrets.token_hex(16)}", message.model_dump_json(), now)


def new_secret() -> str:
    return _SECRET_PREFIX + b64encode(secrets.token_bytes(32)).decode()


def signed_headers(attempt: Attempt, timestamp: int) -> dict[str, str]:
    key = b64decode(attempt.secret.removeprefix(_SECRET_PREFIX))
    signature = hmac.digest(key, f"{attempt.id}.{timestamp}.{attempt.body}".encode(), "sha256")
    return {
        "webhook-id": attempt.id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }
