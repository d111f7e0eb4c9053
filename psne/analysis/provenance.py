"""The experiment that a file's votes would make if they were imported, and what it rests on."""

import numpy as np

from ..designs.sources import NO_GROUP, Sources
from ..designs.traffic.counting import matured, own_parts
from ..files.facts import UNUSED_PLACE, whole
from ..files.imports import count_votes
from ..files.imports.matching import Matcher
from ..ledger import Ledger, amend
from ..ledger.checkpoint import Amendments
from ..ledger.registers import Registers
from ..matrix.arrays import Ints
from ..matrix.tallies import CellRecord
from ..models.items import MOST_CONTENTS
from ..models.status import Basis
from .tallied import KeptRows, Tallied


def ledger_of(tallied: Tallied) -> Ledger:
    return _of_rows(tallied, tallied.kept) if tallied.kept else _of_sums(tallied)


def _started(tallied: Tallied, items: int, cells: list[CellRecord], sources: Sources) -> Ledger:
    """An export may state more `items` than it shows."""
    facts, registers = tallied.facts, Registers({})
    registers.sources, registers.is_only_a_file = sources, True
    registers.pooled_raters = len(tallied.raters.samples) if tallied.raters else 0
    items = max(items, min(whole(facts.stated.get("items", "")) or 0, MOST_CONTENTS))
    amendments = Amendments(items=items, changes=facts.changes, doubts={"": [*facts.findings]})
    unsquared = 0 if tallied.kept else tallied.unsquared
    return Ledger.of_cells(tallied.settings, cells, registers, amendments, unsquared)


def _of_rows(tallied: Tallied, kept: KeptRows) -> Ledger:
    """An import itself, with no log."""
    batches = kept.batches + kept.votes.blanks
    ids = dict.fromkeys(id_ for batch in batches for id_ in batch.names.get("item", ()) if id_)
    positions = {id_: k for k, id_ in enumerate(ids)}
    ledger = _started(tallied, len(ids), [], Sources())
    matcher = Matcher(ledger.labels, ledger.design, positions, kept.finder)
    parts = [matcher.match(batch, kept.votes.unit) for batch in kept.batches]
    if ledger.design.is_census:
        parts = [part.only([place != UNUSED_PLACE for place in part.places]) for part in parts]
    blanks = map(matcher.match_blanks, kept.votes.blanks)
    count_votes(ledger, lambda _: None, tallied.facts, lambda: parts, blanks, positions)
    amend.end_import(ledger, ledger.amendments.doubts)
    return ledger


def _of_sums(tallied: Tallied) -> Ledger:
    """Gives the design the file's sums, which is quicker and smaller than its rows."""
    cells, sources = [(cell.i, cell.j) for cell in tallied.cells], Sources()
    if raters := tallied.raters:
        names = (raters.names.get(key, "") for key in np.unique(raters.by_cell.groups).tolist())
        sources = Sources(raters.by_cell.rows(cells, "rater"), names)
    items = _distinct(tallied.items.groups) if tallied.items else 0
    ledger = _started(tallied, items, [] if tallied.periods else tallied.cells, sources)
    ledger.design.admit(tallied.facts)
    if tallied.items:
        ledger.design.take_item_sums(cells, tallied.items)
    periods, problem = (
        [(name or "", own) for name, own in tallied.periods.items()],
        ledger.run.problem,
    )
    for name, tallies in zip(
        tallied.periods, matured(own_parts(periods, problem), problem), strict=True
    ):
        ledger.design.add_period(tallies, name)
    ledger.run.conclude()
    return ledger


def basis_of(tallied: Tallied, basis: Basis, samples: int) -> Basis:
    found: dict[str, float] = {}
    if items := tallied.items:
        is_named = items.groups != NO_GROUP
        found["items"] = _distinct(items.groups) - (not is_named.all())
        found["repeats"] = int(items.samples.sum(where=is_named) - is_named.sum())
    if raters := tallied.raters:
        found["raters"] = len(raters.samples)
        found["busiest_rater_share"] = float(raters.samples.max() / samples)
    return basis.model_copy(update=found)


def _distinct(groups: Ints) -> int:
    ordered = np.sort(groups)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
