"""Routes for the prompts and contents that raters are shown."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Response

from psne.items import ItemCount, ItemPage, ItemSet

from ..items import item_page, set_items
from .bodies import WITH_ITEMS, ItemsRoute
from .common import ONE, PAGE, Limit, Name, Offset, UseCases, json_reply
from .openapi import errors

router = APIRouter(route_class=ItemsRoute)

ERRORS_WITH_ITEMS: dict[int | str, dict[str, Any]] = errors(404, 409, 413, 422)
ERRORS_WITH_ITEMS[413]["description"] = f"The body is over {WITH_ITEMS.megabytes} MB."
del ERRORS_WITH_ITEMS[413]["content"]["application/problem+json"]["example"]

_EXAMPLE = {
    "id": "q81",
    "prompt": "Name a prime number.",
    "contents": {"a": "Seven.", "b": {"markdown": "**2** is the least."}, "c": "Nine."},
}


@router.put(f"{ONE}/items", response_model=ItemCount, responses=ERRORS_WITH_ITEMS)
def put_items(
    name: Name,
    wanted: Annotated[ItemSet, Body(examples=[{"items": [_EXAMPLE]}])],
    experiments: UseCases,
) -> Response:
    """Set the items. Each query then holds one sample, and carries an item drawn at random.

    They cannot change once there are answers. Sending the same items again is safe.
    """
    return json_reply(ItemCount(items=set_items(experiments, name, wanted.items)))


@router.get(f"{ONE}/items", response_model=ItemPage, responses=errors(404, 422))
def items(name: Name, experiments: UseCases, offset: Offset = 0, limit: Limit = PAGE) -> Response:
    """The items with every option's content, in pages."""
    return json_reply(item_page(experiments, name, offset, limit))
