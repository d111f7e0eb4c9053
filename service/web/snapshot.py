"""All that an experiment's page shows, read at one moment."""

from collections.abc import Container
from dataclasses import dataclass

from psne.links import LinkRecord
from psne.raters import RaterPage, rater_page
from psne.status.contenders import Contenders, contenders_of
from psne.status.models import Status
from psne.status.progress import Progress, progress_of
from psne.status.refutation import Crossing, Cycle, crossing_of, cycle_of

from ..live import Live
from ..store import Transaction
from ..store.links import count_links, link_records

MOST_LINES = 12
_MOST_RATERS = 50
_MOST_LINKS = 200


@dataclass(frozen=True, slots=True)
class Snapshot:
    status: Status
    # The answers so far would settle it, were none outstanding.
    is_waiting: bool
    can_void: bool
    can_raise_budget: bool
    contenders: Contenders
    cycle: Cycle | None
    crossing: Crossing | None
    progress: list[Progress]
    raters: RaterPage
    void_raters: Container[str]
    links: list[LinkRecord]
    links_left_out: int


def snapshot_of(live: Live, transaction: Transaction) -> Snapshot:
    """It costs the cells touched and the raters, however long the log."""
    ledger, head, sampler = live.ledger, live.head, live.ledger.run.sampler
    cycle = cycle_of(ledger, MOST_LINES)
    charted, latest = transaction.progress(head), progress_of(ledger)
    links_left_out = max(count_links(transaction, head) - _MOST_LINKS, 0)
    totals, voids = live.rater_totals(transaction), ledger.amendments.voids
    return Snapshot(
        status=live.status(),
        is_waiting=ledger.state == "running" and ledger.run.awaits_outstanding(),
        can_void=sampler.reads_only_tallies,
        can_raise_budget=ledger.state == "budget_exhausted" and not sampler.plans_its_budget,
        contenders=contenders_of(ledger, MOST_LINES, cycle.seats if cycle else ()),
        cycle=cycle,
        crossing=crossing_of(ledger, MOST_LINES // 2),
        progress=[point for _, point in charted] + ([latest] if latest else []),
        raters=rater_page(totals, voids.raters, 0, _MOST_RATERS),
        void_raters=voids.raters,
        links=link_records(transaction, head, links_left_out, _MOST_LINKS)[::-1],
        links_left_out=links_left_out,
    )
