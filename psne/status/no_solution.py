"""Why an experiment has no solution: a duel's cycle, or a game's crossing entries."""

from typing import NamedTuple

import numpy as np

from ..judge.duel import DuelJudge
from ..judge.game import GameJudge
from ..ledger import Ledger
from ..models.status import CellSummary
from .tables import measure


class Cycle(NamedTuple):
    """Each link's `left` beats its `right`, which is the next link's `left`, and so round.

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
    """Every option has a victor, so going from each to its clearest one must come round."""
    run = ledger.run
    if not (isinstance(run.judge, DuelJudge) and _is_refuted(ledger)):
        return None
    option = int(run.tallies.samples_by_line()[0].argmax())
    step_of: dict[int, int] = {}
    while option not in step_of:
        step_of[option] = len(step_of)
        option = run.judge.witness(0, option)[0]
    options = list(step_of)[step_of[option] :][::-1]
    first = options.index(min(options))
    options = options[first:] + options[:first]
    links = list(zip(options, options[1:] + options[:1], strict=True))
    return Cycle(measure(ledger, links[:most]), options)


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
