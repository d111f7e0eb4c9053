"""The routes of a webhook. Their docstrings appear on the OpenAPI page."""

from datetime import datetime
from typing import Literal, Self

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from psne.models.fields import Input

from ..http.bodies import JsonRoute
from ..http.common import ONE, Name, UseCases
from ..store.webhooks import Progress
from ..usecases import webhooks
from ..usecases.experiments import check_exists
from ..webhooks.destinations import parse_url, permitted_addresses
from .openapi import errors

router = APIRouter(route_class=JsonRoute)

_PATH = f"{ONE}/webhook"
_LONGEST_URL = 2000


class WebhookRequest(Input):
    url: str = Field(strict=True, max_length=_LONGEST_URL, description="An http or https URL.")
    withdrawals: bool = Field(
        False, strict=True, description="Also post when a verdict is confirmed, or withdrawn."
    )


class WebhookSecret(BaseModel):
    url: str
    secret: str = Field(description="Verify each message with it, as in Standard Webhooks.")


class Delivery(BaseModel):
    id: str = Field(description="The `webhook-id` of each of its attempts.")
    state: Literal["pending", "delivered", "failed"]
    created_at: datetime
    attempts: int
    last_result: str | None
    next_attempt_at: datetime | None
    delivered_at: datetime | None

    @classmethod
    def of(cls, progress: Progress) -> Self:
        settled = "failed" if progress.delivered_at is None else "delivered"
        state = settled if progress.next_attempt_at is None else "pending"
        return cls.model_validate({**progress._asdict(), "state": state})


class WebhookState(BaseModel):
    url: str
    withdrawals: bool
    deliveries: list[Delivery] = Field(description="The latest 20, newest first.")


@router.put(_PATH, responses=errors(404, 413, 422))
async def set_webhook(
    name: Name, experiments: UseCases, wanted: WebhookRequest, request: Request, response: Response
) -> WebhookSecret:
    """Have a signed message posted when the experiment ends, or now if it has ended.

    The same URL again keeps the secret, and tries any failed delivery anew.
    """
    url = parse_url(wanted.url)
    await run_in_threadpool(check_exists, experiments, name)
    await permitted_addresses(url, request.app.state.config.webhook_allowed_networks)
    webhook = await run_in_threadpool(
        webhooks.set_webhook, experiments, name, wanted.url, wanted.withdrawals
    )
    response.headers["Cache-Control"] = "no-store"
    return WebhookSecret(url=webhook.url, secret=webhook.secret)


@router.get(_PATH, responses=errors(404, 422))
def get_webhook(name: Name, experiments: UseCases) -> WebhookState:
    """The URL, and how its deliveries stand."""
    webhook, latest = webhooks.read_webhook(experiments, name)
    deliveries = [Delivery.of(progress) for progress in latest]
    return WebhookState(url=webhook.url, withdrawals=webhook.withdrawals, deliveries=deliveries)


@router.delete(_PATH, status_code=204, response_class=Response, responses=errors(404, 422))
def delete_webhook(name: Name, experiments: UseCases) -> None:
    """Remove the webhook, its secret and its pending messages. Safe to repeat."""
    webhooks.remove_webhook(experiments, name)
