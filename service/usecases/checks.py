"""What the rater page's route must know, to make attention checks look like real pairs."""

from typing import NamedTuple

from psne.models.items import Item

from ..errors import NoSuchExperimentError
from ..live.experiments import Experiments
from ..store.crowds import crowd_of
from ..store.raters import LiveLink
from .items import item_page
from .turns.assignments import derived_secret
from .turns.messages import DeadLinkError

_SAMPLED_ITEMS = 5


class Blinding(NamedTuple):
    # Only the server knows it, and each rater has their own.
    key: bytes
    has_checks: bool


def blinding_for(experiments: Experiments, link: LiveLink) -> Blinding | None:
    """None if the experiment has no study link, and so no checks."""
    try:
        with experiments.database.reading() as transaction:
            crowd = crowd_of(transaction, transaction.find(link.experiment))
    except NoSuchExperimentError:
        raise DeadLinkError from None
    if crowd is None:
        return None
    return Blinding(derived_secret(crowd, link.rater, "pair ids"), bool(crowd.settings.checks))


def sample_items(experiments: Experiments, link: LiveLink) -> list[Item]:
    """A few real items, for a check to resemble. There are none if raters compare names."""
    try:
        return item_page(experiments, link.experiment, 0, _SAMPLED_ITEMS).items
    except NoSuchExperimentError:
        raise DeadLinkError from None
