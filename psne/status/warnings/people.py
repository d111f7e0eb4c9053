"""Doubts about a verdict that came before everyone had their say."""

from ...designs.base import Finding
from ...ledger import Ledger
from ...models.ask_tell import CERTIFIED
from ...presenter.phrases import counted, listed
from ..rivals import Rivalry

_MOST_NAMED = 5


def invited_have_not_voted(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if not (ledger.state in CERTIFIED and ledger.awaited and ledger.awaited.invited):
        return None
    names = listed([*map(repr, ledger.awaited.invited)], _MOST_NAMED)
    return Finding(
        f"The verdict came before any vote from {names}, whom you invited.",
        "If it may stand without them, revoke their links, which now take no votes. For "
        "everyone's opinion, create an experiment under another name with all of them as its "
        "{panel}, and send out its links.",
        "raters_to_come",
    )


def checks_are_to_come(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if not (ledger.state in CERTIFIED and ledger.awaited and ledger.awaited.unchecked):
        return None
    return Finding(
        f"It includes the votes of {counted(ledger.awaited.unchecked, 'worker')} who could yet "
        "fail the attention checks, which could reopen it.",
        "It is final once they have finished or left, so wait for that.",
        "checks_to_come",
    )
