"""The route that adds and retires options."""

from fastapi import APIRouter, Response

from psne.amendments import OptionChange
from psne.fields import optional
from psne.items import Items
from psne.status.models import Status

from ..items import change_options
from .bodies import ItemsRoute
from .common import ONE, Name, UseCases, json_reply
from .items import ERRORS_WITH_ITEMS

router = APIRouter(route_class=ItemsRoute)


class OptionChangeWithItems(OptionChange):
    """Labels to bring into play or take out of it, and the contents of those that are added."""

    items: Items | None = optional("If the experiment has items: each of them, matched by id.")


@router.post(f"{ONE}/options", response_model=Status, responses=ERRORS_WITH_ITEMS)
def options(name: Name, change: OptionChangeWithItems, experiments: UseCases) -> Response:
    """Add or retire options, keeping every answer. Sending the same change again is safe."""
    return json_reply(change_options(experiments, name, change, change.items or ()))
