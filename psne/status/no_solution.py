"""Why an experiment has no solution: a duel's cycle or draw, or a game's crossing entries."""

from typing import NamedTuple

import numpy as np

from ..judge.duel import DuelJudge
from ..judge.game import GameJudge
from ..ledger import Ledger
from ..models.status import MOST_LISTED, CellSummary
from .tables import measure, name_active


class Cycle(NamedTuple):
    """Each link's `left` beats or draws with its `right`, which is the next link's `left`.

    `options` are those of the whole cycle, of which `links` may hold only the start.
    """

    links: list[CellSummary]
    options: list[int]


class Crossing(NamedTuple):
    """Every row has an entry below `value`, and every column has one above it.

    The lists hold those entries for the lines that come nearest to `value`.
    """

    value: float
    below: list[CellSummary]
    above: list[CellSummary]


def cycle_of(ledger: Ledger, most: int) -> Cycle | None:
    if not (options := _cycle(ledger)):
        return None
    links = list(zip(options, options[1:] + options[:1], strict=True))
    return Cycle(measure(ledger, links[:most]), options)


def draws_of(ledger: Ledger) -> list[tuple[str, str]]:
    """Finds the exact draws within a verdict's shared places, or within its cycle."""
    judge, verdict = ledger.run.judge, ledger.run.verdict
    if not (verdict and isinstance(judge, DuelJudge) and judge.can_be_exact):
        return []
    groups = np.full(judge.problem.rows, np.nan)
    for number, group in enumerate(verdict.places or [_cycle(ledger)]):
        groups[list(group)] = number
    slots = judge.tallies.answered_since()
    i, j = judge.tallies.cells(slots)
    is_draw = judge.are_exact(slots) & (judge.tallies.block(slots).means == ledger.kind.even)
    pairs = np.stack([i, j], axis=1)[is_draw & (groups[i] == groups[j])][:MOST_LISTED].tolist()
    return [(name_active(ledger, 0, a).label, name_active(ledger, 0, b).label) for a, b in pairs]


def _cycle(ledger: Ledger) -> list[int]:
    """Every option has a victor, so going from each to its clearest one must come round."""
    run = ledger.run
    if not (isinstance(run.judge, DuelJudge) and _is_refuted(ledger)):
        return []
    option = int(run.tallies.samples_by_line()[0].argmax())
    step_of: dict[int, int] = {}
    while option not in step_of:
        step_of[option] = len(step_of)
        option = _victor(run.judge, option)
    options = list(step_of)[step_of[option] :][::-1]
    first = options.index(min(options))
    return options[first:] + options[:first]


def _victor(judge: DuelJudge, option: int) -> int:
    """An exact draw rules an option out as surely as a loss does, but a loss says more."""
    scores = judge.scores(judge.tallies.row(option), np.arange(judge.problem.rows) > option)
    order = np.lexsort((scores.bound(judge.interval_threshold), scores.log(judge.refuting_level)))
    return int(order[order != option][-1])


def crossing_of(ledger: Ledger, most: int) -> Crossing | None:
    judge = ledger.run.judge
    if not (type(judge) is GameJudge and _is_refuted(ledger)):
        return None
    bounds = judge.bounds()
    rows = np.argsort(-bounds.row_least, kind="stable")[:most].tolist()
    columns = np.argsort(bounds.column_greatest, kind="stable")[:most].tolist()
    return Crossing(
        judge.problem.scale.from_unit((bounds.maximin + bounds.minimax) / 2),
        measure(ledger, [judge.witness(0, i) for i in sorted(rows)]),
        measure(ledger, [judge.witness(1, j) for j in sorted(columns)]),
    )


def _is_refuted(ledger: Ledger) -> bool:
    """A sampler with a rule of its own leaves the judge no witnesses."""
    return ledger.run.judged and ledger.run.state == "no_solution"
