"""The routes of a webhook. Their docstrings appear on the OpenAPI page."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal, Self

from fastapi import APIRouter, Path, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from psne.fields import Input

from ..api.bodies import JsonRoute
from ..api.openapi import errors
from ..store.webhooks import Progress
from .destinations import Network, parse_url, permitted_addresses
from .subscriptions import Subscriptions

_PATH = "/v1/experiments/{name}/webhook"
_LONGEST_URL = 2000

Name = Annotated[str, Path(description="The experiment's name.", examples=["chat-models"])]


class WebhookRequest(Input):
    url: str = Field(strict=True, max_length=_LONGEST_URL, description="An http or https URL.")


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
    deliveries: list[Delivery] = Field(description="The latest 20, newest first.")


def router_for(subscriptions: Subscriptions, allowed: Sequence[Network]) -> APIRouter:
    router = APIRouter(route_class=JsonRoute)

    @router.put(_PATH, responses=errors(404, 413, 422))
    async def set_webhook(name: Name, wanted: WebhookRequest, response: Response) -> WebhookSecret:
        """Have a signed message posted when the experiment ends, or now if it has ended.

        The same URL again keeps the secret, and tries any failed delivery anew.
        """
        url = parse_url(wanted.url)
        await run_in_threadpool(subscriptions.check_exists, name)
        await permitted_addresses(url, allowed)
        webhook = await run_in_threadpool(subscriptions.set, name, wanted.url)
        response.headers["Cache-Control"] = "no-store"
        return WebhookSecret(url=webhook.url, secret=webhook.secret)

    @router.get(_PATH, responses=errors(404, 422))
    def get_webhook(name: Name) -> WebhookState:
        """The URL, and how its deliveries stand."""
        url, latest = subscriptions.read(name)
        return WebhookState(url=url, deliveries=[Delivery.of(progress) for progress in latest])

    @router.delete(_PATH, status_code=204, response_class=Response, responses=errors(404, 422))
    def delete_webhook(name: Name) -> None:
        """Remove the webhook, its secret and its pending messages. Safe to repeat."""
        subscriptions.remove(name)

    return router
