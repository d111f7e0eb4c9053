"""Signs that one option's figures have stopped coming, as when its tracking breaks."""

from math import log, pi

from ...designs.base import Finding
from ...ledger import Ledger
from ...matrix.problem import Cell
from ...matrix.tallies import Tally
from ...models.status import CellName
from ..rivals import Rivalry
from .totals import periods_of

# In nats, how unlikely a run of equal sums must be.
_UNLIKELY = 10.0
_FEWEST_EQUAL = 3
_CELLS_CHECKED = 10


def sums_are_stuck(ledger: Ledger, rivalry: Rivalry | None) -> Finding | None:
    """An option whose sums never moved may be as it seems, so that is no doubt."""
    problem = ledger.run.problem
    if not (rivalry and problem.scale.bounded) or ledger.settings.cumulative:
        return None
    if len(periods := periods_of(ledger)) < _FEWEST_EQUAL:
        return None
    rivals = [cell for cell, _ in rivalry.by_threat()]
    cells = [*map(ledger.run.lineup.permanent, [rivalry.leader, *rivals[:_CELLS_CHECKED]])]
    histories = {
        cell: [(name, own[cell]) for name, own in periods if cell in own] for cell in cells
    }
    sums = {cell: [_sum_of(ledger, tally) for _, tally in own] for cell, own in histories.items()}
    if all(len({*own[-_FEWEST_EQUAL:]}) < 2 for own in sums.values()):
        return None
    level = max(
        sum(sums[cell]) / sum(t.samples for _, t in histories[cell]) for cell in cells if sums[cell]
    )
    for cell, own in sums.items():
        first = max((k + 1 for k, total in enumerate(own) if total != own[-1]), default=0)
        if len(run := [tally for _, tally in histories[cell][first:]]) < _FEWEST_EQUAL:
            continue
        if (
            not first
            and not own[-1]
            and level * sum(tally.samples for tally in run) > 3 * _UNLIKELY
        ):
            cause = f"{_name_of(ledger, cell)} has had visitors, and a sum of 0 in every period."
            return Finding(cause, "Check that its outcomes are being recorded.")
        is_made_up = not any(tally.samples % 100 for tally in run) and own[-1]
        if (
            not is_made_up
            and len({*own[: first + 1]}) > 2
            and _surprise(histories[cell], run, own[-1]) > _UNLIKELY
        ):
            return Finding(
                f"The sum of {_name_of(ledger, cell)} has been {own[-1]:,.12g} in every period "
                f"since {histories[cell][first][0]!r}, while others move. If its figures have "
                "stopped updating, a verdict can be false.",
                "Check its tracking, and restate or delete those periods.",
                "stuck_totals",
            )
    return None


def _surprise(history: list[tuple[str, Tally]], run: list[Tally], total: float) -> float:
    """In nats, for sums that vary as they did before the run."""
    earlier = Tally(*map(sum, zip(*(tally for _, tally in history[: -len(run)]), strict=True)))
    mean = earlier.total / earlier.samples
    variance = max(earlier.squares / earlier.samples - mean**2, 0)
    if not total:
        # The chance of no event at all, if there are as few and as large as the spread allows.
        rate = min(mean, 1 - mean) ** 2 / max(variance + min(mean, 1 - mean) ** 2, 1e-300)
        return rate * sum(tally.samples for tally in run)
    return sum(log(max(2 * pi * variance * tally.samples, 1)) / 2 for tally in run[1:])


def _sum_of(ledger: Ledger, tally: Tally) -> float:
    scale = ledger.run.problem.scale
    return round(scale.origin * tally.samples + scale.unit * tally.total, 6)


def _name_of(ledger: Ledger, cell: Cell) -> str:
    return str(CellName(i=cell[0], j=cell[1], **ledger.labels.labels_of(cell)))
