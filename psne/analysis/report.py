"""The status of an experiment that holds a file's votes, with the tables and advice for a file."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..files.sides import left_score
from ..judge.base import Rivals
from ..ledger import Ledger
from ..matrix.problem import Cell, Problem
from ..matrix.tallies import Block
from ..models.status import Result, SampleRange
from ..models.votes import Duels
from ..presenter.phrases import counted
from ..presenter.status import StatusWords
from ..remedies import IN_PYTHON, Spelling
from ..samplers.base import Request
from ..status.leaderboard import leaderboard_of
from ..status.report import leader_of, status_of
from ..status.rivals import Rivalry
from ..status.tables import Standings, measure
from . import provenance
from .models import Analysis, Comparison, Measured, Rival, WinRate
from .tallied import Tallied

_SMALLEST_BATCH = 10
# A batch holds this many samples for each unsettled rival, however few the votes so far.
_FIRST_SAMPLES = 8
_AS_IN_THE_STATUS = Result.model_fields.keys() - {"state", "message"}


def analysis_of(tallied: Tallied, spelling: Spelling = IN_PYTHON) -> Analysis:
    ledger = provenance.ledger_of(tallied)
    status, leader = status_of(ledger, spelling), leader_of(ledger.run)
    status.basis = provenance.basis_of(tallied, status.basis, ledger.answered)
    rivalry = Rivalry(ledger, leader) if leader else None
    rivals = dict(rivalry.by_threat()) if rivalry else {}
    cells = [(record.i, record.j) for record in tallied.cells]
    measured = [Measured(**fields) for fields in _measured(tallied, ledger, cells)]
    has_sides = ledger.kind.has_sides
    analysis = Analysis(
        **status.model_dump(include=_AS_IN_THE_STATUS),
        left_score=left_score(tallied.sides.values()),
        state=ledger.state if status.certified else "undecided",  # type: ignore[arg-type]
        message=StatusWords(status).message("Undecided"),
        layout=tallied.layout,
        samples=status.samples.answered,
        rows=tallied.rows,
        columns=tallied.columns,
        ask_next=[],
        near_tie_epsilon=status.near_tie.epsilon if status.near_tie else None,
        rivals=[
            Rival(**fields, settled=rivals[cell])
            for cell, fields in zip(rivals, _measured(tallied, ledger, [*rivals]), strict=True)
        ],
        leaderboard=leaderboard_of(ledger) if has_sides else [],
        win_rates=_win_rates(ledger) if has_sides else [],
        pairs=measured if has_sides else [],
        cells=[] if has_sides else measured,
    )
    if rivalry and status.samples_needed:
        if not status.basis.periods:
            analysis.ask_next = _next_batch(ledger, rivals, status.samples_needed)
        analysis.message += _obstacles(ledger.run.problem, rivalry.comparisons)
    elif status.goal != "winner" and not ledger.has_ended and status.claim != "these-items":
        # There is no forecast, so the file grows by half between looks.
        size = max(ledger.run.judge.tallies.answered // 2, _FIRST_SAMPLES * len(status.blocking))
        analysis.ask_next = _proposed(ledger, max(size, _SMALLEST_BATCH), {})
    return analysis


def _measured(tallied: Tallied, ledger: Ledger, cells: list[Cell]) -> Iterator[dict[str, Any]]:
    """The counts are the file's own, whatever the judge made of them."""
    for (i, j), measured in zip(cells, measure(ledger, cells), strict=True):
        fields = dict(vars(measured))
        if duels := tallied.duels.get((min(i, j), max(i, j))):
            fields |= zip(Duels._fields, duels[:: 1 if i < j else -1], strict=True)
            fields["samples"] = sum(duels)
        yield fields


def _win_rates(ledger: Ledger) -> list[WinRate]:
    standings, tallies = Standings(ledger), ledger.run.tallies
    options = range(len(standings))
    pooled = Block(*np.array([np.sum(tallies.duels_of(k), axis=1) for k in options]).T)
    # Votes that repeat an item make an interval no narrower.
    part = ledger.run.judge.tallies.samples_by_line()[0] / np.maximum(pooled.samples, 1)
    estimates = ledger.run.judge.estimate(Block(*(field * part for field in pooled)))
    rates = [
        WinRate(
            option=standing.label,
            samples=int(pooled.samples[k]),
            beaten_by=standing.ruled_out_by.left if standing.ruled_out_by else None,
            **estimates.fields(k, 0.0, 1.0),
        )
        for k, standing in enumerate(map(standings.describe, options))
    ]
    return sorted(rates, key=lambda rate: -(rate.mean or 0))


def _next_batch(ledger: Ledger, rivals: dict[Cell, bool], needed: SampleRange) -> list[Comparison]:
    """What `auto` would ask, less the share that it spends on settled rivals."""
    unsettled = [ledger.run.judge.tallies[cell].samples for cell in rivals if not rivals[cell]]
    # The lead may change, so a batch at most doubles the open comparisons before the next look.
    size = max(min(needed.low, sum(unsettled)), _FIRST_SAMPLES * len(unsettled), _SMALLEST_BATCH)
    return _proposed(ledger, size, rivals)


def _proposed(ledger: Ledger, size: int, settled: dict[Cell, bool]) -> list[Comparison]:
    batch: Counter[Cell] = Counter()
    for proposal in ledger.run.sampler.propose(Request(size, 1, size)):
        batch[proposal.cell] += proposal.copies
    shares = batch.most_common()
    return [
        Comparison(**ledger.labels.labels_of(cell), samples=samples)
        for cell, samples in [share for share in shares if not settled.get(share[0])] or shares
    ]


def _obstacles(problem: Problem, rivals: Rivals) -> str:
    """Why a guess may be far from a verdict."""
    unmet, behind = (rivals.block.samples == 0).sum(), (rivals.gaps < -problem.epsilon).sum()
    of_all = f"of its {counted(len(rivals.gaps), 'rival')}"
    doubts = f" It has no samples against {unmet:,} {of_all}." if unmet else ""
    if behind:
        can_have_none = min(problem.rows, problem.columns) > 1
        so = ", so there may be no solution" * can_have_none
        doubts += f" It trails {behind:,} {of_all}{so}."
    return doubts
