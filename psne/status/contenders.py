"""The corner of the matrix that matters most, small enough to draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..ledger import Ledger
from ..problem import Cell
from .estimates import estimate
from .models import CellSummary, LineName
from .report import leader_of
from .standings import name_cell, name_seat


class Contenders(NamedTuple):
    """`cells[r][c]` is None on a duel's diagonal. Arms have one column, without a name.

    `share` is the part of the samples of all options in play that fell in these cells.
    """

    rows: list[LineName]
    columns: list[LineName]
    cells: list[list[CellSummary | None]]
    rows_left_out: int
    columns_left_out: int
    share: float


def contenders_of(ledger: Ledger, most: int, including: Sequence[int] = ()) -> Contenders:
    """The leader, the options seated at `including`, then those not ruled out, most sampled first.

    Options come strongest first. A game's lines keep their order, which often means something.
    """
    problem, tallies = ledger.run.problem, ledger.run.tallies
    leader = leader_of(ledger.run)
    rows, columns = _chosen(ledger, leader, most, including)
    if problem.kind != "game":
        rows.sort(key=lambda i: -_strength(ledger, leader, i, columns))
        columns = rows if problem.is_duel else columns
    wanted = [(i, j) for i in rows for j in columns if not (problem.is_duel and i == j)]
    measured = dict(zip(wanted, measure(ledger, wanted), strict=True))
    shown = sum(cell.samples for cell in measured.values()) / (2 if problem.is_duel else 1)
    return Contenders(
        [name_seat(ledger, 0, i) for i in rows],
        [] if problem.kind == "arms" else [name_seat(ledger, 1, j) for j in columns],
        [[measured.get((i, j)) for j in columns] for i in rows],
        problem.rows - len(rows),
        problem.columns - len(columns),
        shown / max(tallies.answered, 1),
    )


def measure(ledger: Ledger, cells: Sequence[Cell]) -> list[CellSummary]:
    """By seat. A duel's cell may be either way round, and its mean is the score of its row."""
    problem, tallies = ledger.run.problem, ledger.run.tallies
    block = tallies.block(np.array([tallies.slot(cell) for cell in cells], np.int64))
    block = block.mirrored(np.array([problem.is_duel and i > j for i, j in cells], bool))
    estimates = estimate(ledger.run.judge, block)
    return [
        CellSummary(
            **dict(name_cell(ledger, cell)),
            **estimates.fields(k, problem.scale.origin, problem.scale.unit),  # type: ignore[arg-type]
            samples=int(block.samples[k]),
            outstanding=int(block.outstanding[k]),
        )
        for k, cell in enumerate(cells)
    ]


def samples_by_line(ledger: Ledger) -> tuple[Floats, Floats]:
    """Of each row and each column. In a duel, both are of each option."""
    problem, tallies = ledger.run.problem, ledger.run.tallies
    slots = tallies.answered_since()
    (i, j), samples = tallies.cells(slots), tallies.block(slots).samples
    rows = np.bincount(i, samples, problem.rows).astype(float)
    columns = np.bincount(j, samples, problem.columns).astype(float)
    return (rows + columns, rows + columns) if problem.is_duel else (rows, columns)


def _chosen(
    ledger: Ledger, leader: Cell | None, most: int, including: Sequence[int]
) -> list[list[int]]:
    ruled_out = ledger.run.judge.ruled_out()
    chosen = []
    for axis, samples in enumerate(samples_by_line(ledger)):
        is_optional = np.ones(len(samples), bool)
        is_optional[[*including, *([leader[axis]] if leader else [])]] = False
        by_merit = np.lexsort((-samples, ruled_out[axis], is_optional))
        chosen.append(sorted(by_merit[:most].tolist()))
    return chosen


def _strength(ledger: Ledger, leader: Cell | None, row: int, columns: list[int]) -> float:
    """For ordering only. A duel's leader comes first, and each pair starts from two ties."""
    run = ledger.run
    tallies = [run.tallies[row, j] for j in columns]
    if not run.problem.is_duel:
        return tallies[0].total / tallies[0].samples if tallies[0].samples else -np.inf
    if leader == (row, row):
        return np.inf
    return sum((tally.total + 1) / (tally.samples + 2) for tally in tallies)
