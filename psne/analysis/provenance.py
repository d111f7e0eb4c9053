"""What a file's items and raters mean for its verdict."""

import numpy as np

from ..designs.labelling.scores import PairScores
from ..designs.sources import COLUMNS, UNNAMED, Rows, Sources
from ..ledger import Ledger
from ..models.status import Basis
from .groups import NO_GROUP, GroupSums, Keys
from .tallied import Tallied

_DIGITS = 7


def ledger_of_items(tallied: Tallied, items: GroupSums) -> Ledger:
    """Under a claim, the votes of a pair that name no item count as one item."""
    settings, cells = tallied.settings, tallied.cells
    if settings.claim == "new-items":
        scores, size = items.totals / items.samples, len(cells)
        total = np.bincount(items.cells, scores, size)
        ties = 2 * np.bincount(items.cells, np.minimum(scores, 1 - scores, out=scores), size)
        met = np.bincount(items.cells, minlength=size)
        # Sums of doubles depend on their order.
        counted = PairScores.of_new_items(*np.array([met, total, ties]).round(_DIGITS))
        return Ledger.of_new_items(settings, cells, counted)
    rows = tallied.draws
    if rows is None:
        items = items.named() if settings.claim == "long-run" else items
        rows = _rows_of(tallied, items, "item")[0]
    in_all = max(tallied.items_in_all, int(rows["item"].max(initial=0)) + 1)
    return Ledger.of_sources(settings, cells, Sources(rows), in_all, tallied.unsquared)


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


def votes_lack_items(tallied: Tallied) -> str | None:
    if not tallied.items or tallied.settings.claim == "long-run":
        return None
    lacking = tallied.items.samples.sum(where=tallied.items.groups == NO_GROUP)
    if not lacking:
        return None
    return (
        f"{lacking:,.0f} votes name no item, so on each pair they count as one. Fill their items "
        "in, or if no item was judged twice, give --claim long-run."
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
