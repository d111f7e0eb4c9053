"""Why an experiment has no solution: a duel's cycle or draw, or a game's crossing entries."""

from typing import NamedTuple

import numpy as np

from ..judge.duel import DuelJudge
from ..judge.game import GameJudge
from ..ledger import Ledger
from ..models.status import MOST_LISTED, CellSummary
from .tables import measure


class Cycle(NamedTuple):
    """Each link's `left` beats or draws with its `right`, which is the next link's `left`.

    `options` are those of the whole cycle, of which `links` may hold only the start. A cycle of
    two is a draw, and has one link.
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


def draws_of(ledger: Ledger) -> list[tuple[str, str]]:
    """Names the pairs in the cycle that draw exactly."""
    cycle = cycle_of(ledger, MOST_LISTED) if ledger.run.judge.can_be_exact else None
    links = cycle.links if cycle else []
    return [(str(each.left), str(each.right)) for each in links if each.mean == ledger.kind.even]


def cycle_of(ledger: Ledger, most: int) -> Cycle | None:
    """Every option has a victor, so going from each to its clearest one must come round."""
    run = ledger.run
    if not (isinstance(run.judge, DuelJudge) and _is_refuted(ledger)):
        return None
    option = int(run.tallies.samples_by_line()[0].argmax())
    step_of: dict[int, int] = {}
    while option not in step_of:
        step_of[option] = len(step_of)
        option = _victor(run.judge, option)
    options = list(step_of)[step_of[option] :][::-1]
    first = options.index(min(options))
    options = options[first:] + options[:first]
    links = list(zip(options, options[1:] + options[:1], strict=True))
    return Cycle(measure(ledger, links[: 1 if len(options) == 2 else most]), options)


def _victor(judge: DuelJudge, option: int) -> int:
    """An exact draw rules an option out as surely as a loss does, but a loss says more."""
    scores = judge.scores(judge.tallies.row(option), np.arange(judge.problem.rows) > option)
    order = np.lexsort((scores.bound(judge.interval_threshold), scores.log(judge.refuting_score)))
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
