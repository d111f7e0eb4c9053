"""Signs that late or lost answers may be biasing a verdict."""

from math import log

import numpy as np

from ...designs.base import Finding
from ...ledger import Ledger
from ...matrix.arrays import Floats
from ...matrix.problem import Cell, cells_of
from ...matrix.tallies import Block
from ..rivals import Rivalry
from ..tables import name_cell

# A few abandoned queries are normal. Past both of these, they put the promise in doubt.
_WORRYING_SHARE = 0.05
_WORRYING_COUNT = 5
# In nats: what a difference must amount to. Harmless losses reach it in a few runs of a hundred.
_LATE_ALARM, _LOSS_ALARM = 6.0, 5.5
# A verdict is one look and not many, and a miss matters more, so there less is enough.
_LOSS_ALARM_AT_A_VERDICT = 1.8
_FEWEST_PROMPT = 10
# Losses are passed over if, at their worst, they could explain less than this part of a lead.
_HARMLESS = 0.1
# Outstanding samples that are no more than this many times those lost may be lost as well.
_STRAGGLERS = 2
_REMEDY = "set {lease_seconds} above the longest delay."


def many_expired(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    counts = ledger.counts
    if counts.expired < max(_WORRYING_COUNT, _WORRYING_SHARE * counts.issued):
        return None
    return Finding(
        f"{counts.expired:,} of {counts.issued:,} queries expired, and {counts.late:,} of those "
        f"were answered late. If the delay depends on the answer, a verdict can be false:",
        _REMEDY,
        "expired_queries",
    )


def late_answers_differ(ledger: Ledger, rivalry: Rivalry | None) -> Finding | None:
    """Compares late and prompt answers in the leader's comparisons, or its scores in a duel."""
    if not (rivalry and ledger.counts.late):
        return None
    cells, scale = _cells(rivalry), ledger.run.problem.scale
    every, late = ledger.run.tallies.block_at(cells), _late(ledger, cells)
    prompt = every.samples - late.samples
    compared = (late.samples > 0) & (prompt >= _FEWEST_PROMPT)
    weights = np.where(compared, late.samples * prompt / np.maximum(every.samples, 1), 0)
    excess = weights @ (late.means - (every.total - late.total) / np.maximum(prompt, 1))
    variance = weights @ every.variances if scale.bounded else weights.sum()
    # Bernstein's inequality, since a few rare events look like many standard errors.
    if excess**2 <= 2 * _LATE_ALARM * (variance + scale.bounded * abs(excess) / 3):
        return None
    return Finding(
        "Answers that came after their lease differ from prompt ones, by "
        f"{scale.unit * excess / weights.sum():+.2g} on average. So the delay depends on the "
        "answer, and a verdict can be false:",
        _REMEDY,
        "late_answers",
    )


def losses_differ(ledger: Ledger, rivalry: Rivalry | None) -> Finding | None:
    """A duel's query shows both options, so its loss is neither's."""
    if not (rivalry and rivalry.comparisons.centre and ledger.registers.has_losses):
        return None
    cells = _cells(rivalry)
    losses = [ledger.registers.losses(ledger.run.lineup.permanent(cell)) for cell in cells]
    lost, lumps, late = np.array([(e.samples, e.lumps, e.late.samples) for e in losses], float).T
    block, is_verdict = ledger.run.tallies.block_at(cells), ledger.state == "identified"
    prompt, still_out = block.samples - late, block.outstanding
    rates, nats = lost / np.maximum(prompt + lost, 1), _unevenness(prompt, lost, lumps)
    if still_out.sum() <= _STRAGGLERS * lost.sum():
        # The latest lease's answers are counted and its losses are not yet, which flatters the
        # cell that it went to.
        size = lumps.sum() / max(lost.sum(), 1)
        soon = _unevenness(prompt, lost + still_out, lumps + size * still_out)
        nats = soon if is_verdict else np.minimum(nats, soon)
    if ledger.run.problem.scale.bounded:
        nats[rates[-1] + rates[:-1] < _HARMLESS * rivalry.comparisons.gaps] = 0
    k = int(nats.argmax())
    alarm = _LOSS_ALARM_AT_A_VERDICT if is_verdict else _LOSS_ALARM
    if nats[k] < alarm + log(len(nats)):
        return None
    return Finding(
        f"Queries expired for {rates[-1]:.2%} of the samples of {name_cell(ledger, cells[-1])}, "
        f"but {rates[k]:.2%} of those of {name_cell(ledger, cells[k])}. If the lost answers are "
        "unlike the rest, a verdict can be false:",
        f"answer every query, and {_REMEDY}",
        "uneven_losses",
    )


def _unevenness(prompt: Floats, lost: Floats, lumps: Floats) -> Floats:
    """In nats, by Bernstein's inequality: of the last cell's losses against each other's."""
    asked = np.maximum(prompt + lost, 1)
    part = asked[-1] / (asked[-1] + asked[:-1])
    excess = lost[-1] - part * (lost[-1] + lost[:-1])
    both = lumps[-1] + lumps[:-1]
    lump = both / np.maximum(lost[-1] + lost[:-1], 1)
    variance = both * part * (1 - part) + lump * np.abs(excess * (1 - 2 * part)) / 3
    nats: Floats = excess**2 / np.maximum(2 * variance, 1e-9)
    return nats


def _cells(rivalry: Rivalry) -> list[Cell]:
    """Lists the rivals' cells, and then the leader's own if it has one."""
    rivals = rivalry.comparisons
    cells = cells_of(rivals.i, rivals.j)
    return [*cells, rivalry.leader] if rivals.centre else cells


def _late(ledger: Ledger, cells: list[Cell]) -> Block:
    tallies = []
    for i, j in map(ledger.run.lineup.permanent, cells):
        tally = ledger.registers.losses((i, j)).late
        if ledger.kind.has_sides:
            tally = tally.plus(ledger.registers.losses((j, i)).late.mirrored())
        tallies.append((*tally, 0))
    return Block(*np.array(tallies, float).T)
