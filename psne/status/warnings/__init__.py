"""Checks of what a verdict assumes against the data: the design's own, and those common to all."""

from ...designs.base import Finding, Subject
from ...ledger import Ledger
from ...models.ask_tell import CERTIFIED
from ...models.status import CellName
from ..rivals import Rivalry
from . import lateness, overlaps, people, spread, stuck, totals

_CHECKS = (
    people.checks_are_to_come,
    people.invited_have_not_voted,
    totals.look_like_running_totals,
    totals.late_orders_were_left_out,
    totals.orders_come_late,
    totals.sums_have_no_range,
    totals.period_is_there_twice,
    overlaps.periods_overlap,
    totals.rows_repeat,
    totals.column_was_not_read,
    totals.split_has_moved,
    totals.nothing_matures,
    totals.date_stands_apart,
    totals.deleted_period_is_back,
    stuck.sums_are_stuck,
    lateness.many_expired,
    lateness.late_answers_differ,
    lateness.losses_differ,
    spread.squares_are_missing,
    spread.range_is_too_wide,
)


def findings_of(ledger: Ledger, rivalry: Rivalry | None) -> list[Finding]:
    permanent = ledger.run.lineup.permanent
    subject = Subject(
        verdict=ledger.run.verdict if ledger.state in CERTIFIED else None,
        leader=permanent(rivalry.leader) if rivalry else None,
        rivals=[permanent(cell) for cell, _ in rivalry.by_threat()] if rivalry else [],
        is_certified=ledger.state in CERTIFIED,
        has_ended=ledger.has_ended,
        name=lambda cell: str(CellName(i=cell[0], j=cell[1], **ledger.labels.labels_of(cell))),
        options=ledger.labels.row_labels,
        holders={query.rater for query in ledger.open_queries if query.rater},
        skewed=totals.skewed_periods(ledger),
        periods=ledger.registers.period_names,
    )
    found = [*ledger.run.design.findings(subject), *(check(ledger, rivalry) for check in _CHECKS)]
    found += [doubt for doubts in ledger.amendments.doubts.values() for doubt in doubts]
    # Running totals overlap too, and their own doubt has the better remedy.
    if any(each and each.code == "running_totals" for each in found):
        found = [each for each in found if each and each.code != "overlapping_periods"]
    # Several files can raise one doubt, and the first to do so speaks for all.
    by_code: dict[str, Finding] = {}
    for finding in filter(None, found):
        by_code.setdefault(finding.code or finding.cause, finding)
    return [*by_code.values()]
