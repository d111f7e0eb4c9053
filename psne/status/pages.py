"""The full tables behind a status, a page at a time."""

import numpy as np

from ..grid import cells_at
from ..ledger import Ledger
from .estimates import estimate
from .models import CellPage, CellSummary, StandingPage
from .standings import Standings, name_cell


def cell_page(ledger: Ledger, offset: int, limit: int) -> CellPage:
    problem, tallies = ledger.run.problem, ledger.run.tallies
    total = problem.unknown_cells
    numbers, next_offset = _page(offset, limit, total)
    cells = cells_at(problem, np.array(numbers, np.int64))
    slots = np.array([tallies.slot(cell) for cell in cells], np.int64)
    estimates = estimate(ledger.run.judge, tallies.block(slots))
    summaries = []
    for k, cell in enumerate(cells):
        record = tallies.record(slots.item(k))
        fields: dict[str, object] = {
            **dict(name_cell(ledger, cell)),
            "samples": record.samples,
            "outstanding": record.outstanding,
            **estimates.fields(k, problem.scale.origin, problem.scale.unit),
        }
        if problem.is_duel:
            fields["left_wins"], fields["ties"], fields["right_wins"] = tallies[cell].duels()
        summaries.append(CellSummary.model_validate(fields))
    return CellPage(cells=summaries, total=total, next_offset=next_offset)


def standing_page(ledger: Ledger, offset: int, limit: int) -> StandingPage:
    standings = Standings(ledger)
    numbers, next_offset = _page(offset, limit, len(standings))
    described = [standings.describe(number) for number in numbers]
    return StandingPage(standings=described, total=len(standings), next_offset=next_offset)


def _page(offset: int, limit: int, total: int) -> tuple[range, int | None]:
    end = min(offset + limit, total)
    return range(min(offset, total), end), end if end < total else None
