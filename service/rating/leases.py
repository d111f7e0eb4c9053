"""The queries that a link's rater holds."""

from collections.abc import Sequence

from psne.leases import Lease, number_of
from psne.ledger import Ledger
from psne.log import Concluded, Issued

from ..work import Work


def held_by(ledger: Ledger, rater: str) -> list[Issued]:
    """Oldest first."""
    held = (query for query in ledger.open if _is_for(query, rater))
    return sorted(held, key=lambda query: query.query_id)


def own_leases(work: Work, rater: str, query_ids: Sequence[str]) -> dict[str, Lease]:
    """Those of these queries that were issued to this rater, since the items were last set."""
    closed = work.live.closed_leases(work.transaction, query_ids)
    outdated = work.ledger.amendments.outdated_queries
    own = {}
    for key in query_ids:
        lease = Lease(query) if (query := work.ledger.open.get(key)) else closed.get(key)
        if lease and _is_for(lease.query, rater) and number_of(key) > outdated:
            own[key] = lease
    return own


def give_back(work: Work, queries: Sequence[Issued]) -> None:
    """The verdict may have been waiting for these queries alone."""
    ledger = work.ledger
    step = ledger.withdraw(queries)
    if step and not ledger.has_ended and (verdict := ledger.run.conclude()):
        ledger.halt = None
        step.append(Concluded(ledger.run.lineup.lasting_verdict(verdict)))
    work.record(step)


def _is_for(query: Issued, rater: str) -> bool:
    """A program may take larger queries under the same name, and the page cannot answer those."""
    return query.rater == rater and query.samples == 1
