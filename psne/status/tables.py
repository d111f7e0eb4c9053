"""The cells and the lines of an experiment: their names, their means, and which are ruled out."""

from collections.abc import Sequence

import numpy as np

from ..ledger import Ledger
from ..ledger.periods import by_date
from ..matrix.problem import Cell, cells_at
from ..models.kinds import DUEL_COUNTS
from ..models.periods import Period, PeriodPage
from ..models.status import CellName, CellPage, CellSummary, LineName, Standing, StandingPage


def name_cell(ledger: Ledger, cell: Cell) -> CellName:
    i, j = ledger.run.lineup.permanent(cell)
    return CellName(i=i, j=j, **ledger.labels.labels_of((i, j)))


def name_line(ledger: Ledger, axis: int, index: int) -> LineName:
    """Names a row (axis 0) or a column (axis 1), given its permanent index."""
    labels = ledger.labels.column_labels if axis else ledger.labels.row_labels
    role = ledger.kind.roles[-1 if axis else 0]
    return LineName(role=role, index=index, label=labels[index])


def name_active(ledger: Ledger, axis: int, active: int) -> LineName:
    return name_line(ledger, axis, ledger.run.lineup.in_play[axis][active])


def measure(ledger: Ledger, cells: Sequence[Cell]) -> list[CellSummary]:
    """Cells go by active index. A duel's may be either way round; its mean is its row's score."""
    tallies, scale = ledger.run.tallies, ledger.run.problem.scale
    block = tallies.block_at(cells)
    estimates, summaries = ledger.run.judge.estimate_at(cells, block), []
    for k, cell in enumerate(cells):
        fields = dict(name_cell(ledger, cell)) | estimates.fields(k, scale.origin, scale.unit)
        if ledger.kind.has_sides:
            fields |= zip(DUEL_COUNTS, tallies[cell].duels(), strict=True)
        outstanding = int(block.outstanding[k])
        summaries.append(
            CellSummary(**fields, samples=tallies[cell].samples, outstanding=outstanding)
        )
    return summaries


class Standings:
    """Numbers the options, or else the rows and then the columns."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._judge = ledger.run.judge
        axes = len(ledger.kind.roles)
        self.ruled_out = np.concatenate(self._judge.ruled_out(guarded=True)[:axes])

        if ledger.run.sampler.certifies or not ledger.run.goal.rules_out:
            # The judge's evidence settles nothing for a sampler with a rule of its own, or a mix.
            self.ruled_out[:] = False

        # A verdict stands, whatever late answers have since done to the evidence.
        verdict = ledger.run.verdict
        self._sole_solution = None
        if verdict and verdict.state == "no_solution":
            self.ruled_out[:] = True
        elif verdict and verdict.state == "identified" and verdict.cell:
            if not ledger.settings.epsilon:
                self._sole_solution = verdict.cell
                self.ruled_out[:] = True
            i, j = verdict.cell
            self.ruled_out[[i, self._judge.problem.rows + j][:axes]] = False

    def __len__(self) -> int:
        return len(self.ruled_out)

    def describe(self, number: int) -> Standing:
        rows = self._judge.problem.rows
        axis, index = (0, number) if number < rows else (1, number - rows)
        cause = None
        if ruled_out := bool(self.ruled_out[number]):
            cause = name_cell(self._ledger, self._judge.cause(axis, index, self._sole_solution))
        name = name_active(self._ledger, axis, index)
        return Standing(**dict(name), ruled_out=ruled_out, ruled_out_by=cause)


def cell_page(ledger: Ledger, offset: int, limit: int) -> CellPage:
    problem = ledger.run.problem
    numbers, next_offset = page_of(offset, limit, problem.unknown_cells)
    cells = measure(ledger, cells_at(problem, np.array(numbers, np.int64)))
    return CellPage(cells=cells, total=problem.unknown_cells, next_offset=next_offset)


def standing_page(ledger: Ledger, offset: int, limit: int) -> StandingPage:
    standings = Standings(ledger)
    numbers, next_offset = page_of(offset, limit, len(standings))
    described = [standings.describe(number) for number in numbers]
    return StandingPage(standings=described, total=len(standings), next_offset=next_offset)


def page_of(offset: int, limit: int, total: int) -> tuple[range, int | None]:
    end = min(offset + limit, total)
    return range(min(offset, total), end), end if end < total else None


def period_page(ledger: Ledger, offset: int, limit: int) -> PeriodPage:
    periods = by_date(ledger)
    numbers, next_offset = page_of(offset, limit, len(periods))
    listed = [Period(period=periods[k].name, totals=periods[k].totals) for k in numbers]
    return PeriodPage(periods=listed, total=len(periods), next_offset=next_offset)
