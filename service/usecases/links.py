"""The use cases of making, listing and revoking raters' links."""

import secrets
from datetime import UTC, datetime

from psne.errors import WrongStateError
from psne.ledger import Ledger
from psne.models.raters import Link, LinkPage

from ..access.keys import digest_of
from ..errors import VoidRaterError
from ..live.experiments import Experiments
from ..store.crowds import crowd_of
from ..store.raters import add_link, count_links, link_records, mark_revoked
from .turns.workers import assignment_for


def check_has_rater_page(ledger: Ledger) -> None:
    if not ledger.kind.has_sides:
        raise WrongStateError(
            f"kind: the rater page compares two options, and this experiment's kind is "
            f"{ledger.kind.name}; send its values through the API"
        )


def make_link(experiments: Experiments, name: str, rater: str, base_url: str) -> Link:
    """The rater's earlier links stay live. `rater` must be a valid label."""
    # The log's redaction knows a secret by this prefix.
    secret = f"psne_link_{secrets.token_hex(16)}"
    with experiments.changing(name) as work:
        check_has_rater_page(work.ledger)
        if (panel := work.ledger.settings.panel) and rater not in panel:
            raise WrongStateError(
                f"rater: this experiment has a panel, and {rater!r} is not on it; "
                f"make links for its raters, such as {panel[0]!r}"
            )
        if work.ledger.is_void(rater):
            raise VoidRaterError(rater)
        add_link(work.transaction, work.loaded.head, digest_of(secret), rater, work.now)
    # A browser sends a fragment to nobody, so it reaches no log, proxy or Referer.
    url = f"{base_url.rstrip('/')}/rate#{secret}"
    return Link(rater=rater, url=url, created_at=datetime.fromtimestamp(work.now, UTC))


def list_links(experiments: Experiments, name: str, offset: int, limit: int) -> LinkPage:
    with experiments.reading(name) as (loaded, transaction):
        total = count_links(transaction, loaded.head)
        records = link_records(transaction, loaded.head, offset, limit)
        for record in records:
            record.void = loaded.ledger.is_void(record.rater)
    end = offset + limit
    return LinkPage(links=records, total=total, next_offset=end if end < total else None)


def revoke_links(experiments: Experiments, name: str, rater: str) -> int:
    """How many were live. The answers so far still count, and a crowd's worker gets their code."""
    with experiments.changing(name) as work:
        revoked = mark_revoked(work.transaction, work.loaded.head, rater, work.now)
        if revoked:
            # A verdict should not wait for answers that can no longer be sent.
            work.record(work.ledger.dismiss(rater))
            crowd = crowd_of(work.transaction, work.loaded.head)
            assignment = assignment_for(work, rater, crowd, is_revoked=True)
            assignment.settle(holds_pairs=False, found_none=False)
    return revoked
