"""The experiment that a file's votes would make if they were imported, and what it rests on."""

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
from .tallied import KeptRows, Tallied

_DIGITS = 7


def ledger_of(tallied: Tallied) -> Ledger:
    return _of_rows(tallied, tallied.kept) if tallied.kept else _of_sums(tallied)


def _amendments(tallied: Tallied, items: int) -> Amendments:
    """Only these-items is about a number of items, and an export may state more than it shows."""
    facts = tallied.facts
    stated = min(whole(facts.stated.get("items", "")) or 0, MOST_CONTENTS)
    items = max(items, stated) if tallied.settings.claim == "these-items" else 0
    findings = [*filter(None, [_votes_lack_items(tallied)]), *facts.findings]
    return Amendments(items=items, changes=facts.changes, doubts={"": findings})


def _of_rows(tallied: Tallied, kept: KeptRows) -> Ledger:
    """An import itself, with no log."""
    registers, batches = Registers({}), kept.batches + kept.votes.blanks
    registers.were_dealt = False
    ids = dict.fromkeys(id_ for batch in batches for id_ in batch.names.get("item", ()) if id_)
    ledger = Ledger.of_cells(tallied.settings, [], registers, _amendments(tallied, len(ids)))
    positions = {id_: k for k, id_ in enumerate(ids) if ledger.design.is_census}
    matcher = Matcher(Target.of(ledger), positions, kept.finder, any_case=False)
    parts = [matcher.match(batch, kept.votes.unit) for batch in kept.batches]
    if ledger.design.is_census:
        parts = [part.only([place != UNUSED_PLACE for place in part.places]) for part in parts]
    blanks = map(matcher.match_blanks, kept.votes.blanks)
    count_votes(ledger, lambda _: None, tallied.facts, lambda: parts, blanks, positions)
    amend.end_import(ledger)
    return ledger


def _of_sums(tallied: Tallied) -> Ledger:
    """Quick, and small. Under a claim, the votes of a pair that name no item count as one item."""
    settings, sums, periods = tallied.settings, tallied.items, tallied.periods
    registers, items = Registers({}), 0
    if tallied.min_periods > 1:
        by_period = {"periods": True, "min_periods": tallied.min_periods}
        settings = Settings.parse(settings.model_dump() | by_period)
    if raters := tallied.raters:
        rows, groups = _rows_of(tallied, raters.by_cell, "rater")
        registers.sources = Sources(rows, (raters.names.get(key, "") for key in groups.tolist()))
        registers.pooled_raters = len(raters.samples)
    if sums and settings.claim != "new-items":
        counted = sums.named() if settings.claim == "long-run" else sums
        rows, groups = _rows_of(tallied, counted, "item")
        registers.sources.extend(rows)
        items = len(groups)
    cells, amendments = [] if periods else tallied.cells, _amendments(tallied, items)
    ledger = Ledger.of_cells(settings, cells, registers, amendments, tallied.unsquared)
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
