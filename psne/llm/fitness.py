"""Which experiments a model may rate."""

from ..errors import WrongStateError
from ..models.status import Status


def check_fit(status: Status, rater: str) -> None:
    """Refuses before any call is paid for."""
    if status.kind != "duel":
        raise WrongStateError(
            f"a model compares two answers, so it needs a duel, not {status.kind}"
        )
    if not status.items:
        raise WrongStateError(
            "a model is never shown the options' names, so it needs items",
            "load them{@set_items}",
        )
    if status.claim == "long-run":
        raise WrongStateError(
            "the claim long-run repeats items, and a model gives the same answer each time, so "
            "any small lead would be certified",
            "give {claim=these-items} or {claim=new-items}",
        )
    if status.panel and rater not in status.panel:
        raise WrongStateError(
            f"this experiment is for its panel, and {rater!r} is not on it; create another"
        )
