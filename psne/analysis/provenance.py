"""The experiment that a file's votes would make if they were imported, and what it rests on."""

from dataclasses import replace

import numpy as np

from ..designs.findings import Finding
from ..designs.labelling.design import Labelling
from ..designs.labelling.scores import PairScores
from ..designs.sources import COLUMNS, UNNAMED, Rows, Sources, pair_of
from ..designs.traffic.design import Traffic
from ..files.facts import UNUSED_PLACE, whole
from ..files.imports import count_votes
from ..files.imports.matching import Matcher, Target
from ..ledger import Ledger, amend
from ..ledger.checkpoint import Amendments
from ..ledger.periods import tallies_of
from ..ledger.registers import Registers
from ..models.items import MOST_CONTENTS
from ..models.settings import Settings
from ..models.status import Basis
from .groups import NO_GROUP, GroupSums, Keys
from .tallied import Tallied

_DIGITS = 7


def ledger_of(tallied: Tallied) -> Ledger:
    registers, facts = Registers({}), tallied.facts
    registers.were_dealt = False
    # Only these-items is about a number of items. An export states it.
    items = None
    if tallied.settings.claim == "these-items":
        items = min(whole(facts.stated.get("items", "")) or 0, MOST_CONTENTS)
    ledger = (_of_rows if tallied.kept else _of_sums)(tallied, registers, items)
    ledger.unsquared = tallied.unsquared
    doubts = {"": [*filter(None, [_votes_lack_items(tallied), *facts.findings])]}
    ledger.amendments = replace(ledger.amendments, doubts=doubts, changes=facts.changes)
    return ledger


def _of_rows(tallied: Tallied, registers: Registers, items: int | None) -> Ledger:
    """An import itself, with no log."""
    kept = tallied.kept
    assert kept
    positions: dict[str, int] = {}
    for batch in kept.batches + kept.votes.blanks if items is not None else ():
        for id_ in filter(None, batch.names["item"]):
            positions.setdefault(id_, len(positions))
    amendments = Amendments(items=max(items or 0, len(positions)))
    ledger = Ledger.of_cells(tallied.settings, [], registers, amendments)
    matcher = Matcher(Target.of(ledger), positions, kept.finder, any_case=False)
    parts = [matcher.match(batch, kept.votes.unit) for batch in kept.batches]
    if ledger.design.is_census:
        parts = [part.only([place != UNUSED_PLACE for place in part.places]) for part in parts]
    blanks = map(matcher.match_blanks, kept.votes.blanks)
    count_votes(ledger, lambda _: None, tallied.facts, lambda: parts, blanks, positions)
    amend.end_import(ledger)
    return ledger


def _of_sums(tallied: Tallied, registers: Registers, items: int | None) -> Ledger:
    """Quick, and small. Under a claim, the votes of a pair that name no item count as one item."""
    settings, sums, periods = tallied.settings, tallied.items, tallied.periods
    if tallied.min_periods > 1:
        by_period = {"periods": True, "min_periods": tallied.min_periods}
        settings = Settings.parse(settings.model_dump() | by_period)
    if raters := tallied.raters:
        rows, groups = _rows_of(tallied, raters.by_cell, "rater")
        registers.sources = Sources(rows, (raters.names.get(key, "") for key in groups.tolist()))
        registers.pooled_raters = len(raters.samples)
    if sums and settings.claim != "new-items":
        rows, groups = _rows_of(tallied, sums.named() if items is None else sums, "item")
        registers.sources.extend(rows)
        items = None if items is None else max(items, len(groups))
    cells = [] if periods else tallied.cells
    ledger = Ledger.of_cells(settings, cells, registers, Amendments(items=items or 0))
    design = ledger.design
    design.admit(tallied.facts)
    if isinstance(design, Traffic):
        for period in periods:
            design.add_period(dict(tallies_of(ledger, period)), period.period)
    elif isinstance(design, Labelling) and sums and not design.is_census:
        pairs = np.array([pair_of((cell.i, cell.j)) for cell in cells])
        design.take_items(pairs, _scores_of(sums, len(cells)))
    ledger.run.conclude()
    return ledger


def _scores_of(items: GroupSums, cells: int) -> PairScores:
    scores = items.totals / items.samples
    total = np.bincount(items.cells, scores, cells)
    ties = 2 * np.bincount(items.cells, np.minimum(scores, 1 - scores, out=scores), cells)
    met = np.bincount(items.cells, minlength=cells)
    # Sums of doubles depend on their order.
    return PairScores.of_new_items(*np.array([met, total, ties]).round(_DIGITS))


def basis_of(tallied: Tallied, basis: Basis, samples: int) -> Basis:
    found: dict[str, float] = {}
    if items := tallied.items:
        is_named = items.groups != NO_GROUP
        names = items.groups[is_named]
        names.sort()
        found["items"] = 1 + int(np.count_nonzero(names[1:] != names[:-1]))
        found["repeats"] = int(items.samples.sum(where=is_named)) - len(names)
    if raters := tallied.raters:
        found["raters"] = len(raters.samples)
        found["busiest_rater_share"] = float(raters.samples.max() / samples)
    return basis.model_copy(update=found)


def _votes_lack_items(tallied: Tallied) -> Finding | None:
    if not tallied.items or tallied.settings.claim == "long-run":
        return None
    lacking = tallied.items.samples.sum(where=tallied.items.groups == NO_GROUP)
    if not lacking:
        return None
    return Finding(
        f"{lacking:,.0f} votes name no item, so on each pair they count as one.",
        "Fill their items in, or if no item was judged twice, give {claim=long-run}.",
    )


def _rows_of(tallied: Tallied, sums: GroupSums, field: str) -> tuple[Rows, Keys]:
    """With the groups, by the numbers that `field` then has."""
    rows = np.zeros(len(sums.cells), COLUMNS)
    rows["i"], rows["j"] = np.array([(cell.i, cell.j) for cell in tallied.cells], "i2")[
        sums.cells
    ].T
    rows["item"] = rows["rater"] = UNNAMED
    groups, rows[field] = np.unique(sums.groups, return_inverse=True)
    rows["samples"], rows["total"] = sums.samples, sums.totals
    return rows, groups
