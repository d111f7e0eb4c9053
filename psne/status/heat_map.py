"""The corner of the matrix that matters most, small enough to draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..ledger import Ledger
from ..matrix.problem import Cell
from ..models.kinds import Kind, Role
from ..models.status import CellSummary, LineName
from .report import leader_of
from .tables import measure, name_active


class HeatMap(NamedTuple):
    """`cells[r][c]` is None on a duel's diagonal. Arms have one column, without a name.

    `share` is the part of the samples of all options in play that fell in these cells.
    """

    rows: list[LineName]
    columns: list[LineName]
    cells: list[list[CellSummary | None]]
    rows_left_out: int
    columns_left_out: int
    share: float

    def axes(self, kind: Kind) -> list[tuple[Role, list[LineName], int]]:
        """Gives each axis's role, the lines that are shown, and how many are left out."""
        shown, left_out = (self.rows, self.columns), (self.rows_left_out, self.columns_left_out)
        return list(zip(kind.roles, shown, left_out, strict=False))


def heat_map_of(ledger: Ledger, most: int, including: Sequence[int] = ()) -> HeatMap:
    """Maps the leader, the options in `including`, and then the most sampled contenders.

    Options come strongest first. A game's lines keep their order, which often means something.
    """
    problem, tallies = ledger.run.problem, ledger.run.tallies
    kind, leader = ledger.kind, leader_of(ledger.run)
    rows, columns = _chosen(ledger, leader, most, including)
    if len(kind.roles) == 1:
        rows.sort(key=lambda i: -_strength(ledger, leader, i, columns))
        columns = rows if kind.has_sides else columns
    wanted = [(i, j) for i in rows for j in columns if not (kind.has_sides and i == j)]
    measured = dict(zip(wanted, measure(ledger, wanted), strict=True))
    shown = sum(cell.samples for cell in measured.values()) / (2 if kind.has_sides else 1)
    return HeatMap(
        [name_active(ledger, 0, i) for i in rows],
        [name_active(ledger, 1, j) for j in columns if len(kind.cell_fields) > 1],
        [[measured.get((i, j)) for j in columns] for i in rows],
        problem.rows - len(rows),
        problem.columns - len(columns),
        shown / max(tallies.answered, 1),
    )


def _chosen(
    ledger: Ledger, leader: Cell | None, most: int, including: Sequence[int]
) -> list[list[int]]:
    ruled_out = ledger.run.judge.ruled_out()
    chosen = []
    for axis, samples in enumerate(ledger.run.tallies.samples_by_line()):
        is_optional = np.ones(len(samples), bool)
        is_optional[[*including, *([leader[axis]] if leader else [])]] = False
        by_merit = np.lexsort((-samples, ruled_out[axis], is_optional))
        chosen.append(sorted(by_merit[:most].tolist()))
    return chosen


def _strength(ledger: Ledger, leader: Cell | None, row: int, columns: list[int]) -> float:
    """Gives a sort key. A duel's leader comes first, and each pair starts from two ties."""
    run = ledger.run
    tallies = [run.tallies[row, j] for j in columns]
    if not ledger.kind.has_sides:
        return tallies[0].total / tallies[0].samples if tallies[0].samples else -np.inf
    if leader == (row, row):
        return np.inf
    return sum((tally.total + 1) / (tally.samples + 2) for tally in tallies)
