"""Judges the final tallies once, and puts the analysis together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..judge import Judge
from ..problem import Cell
from ..run import Run
from ..settings import Settings
from ..status.estimates import estimate
from ..tallies import Block, Tally
from .advice import near_tie_epsilon, next_batch, samples_needed
from .models import Analysis, Answer, Comparison, Measured, Rival, WinRate
from .tallied import Tallied

# It only breaks ties in the next batch, the same way for the same votes.
_SEED = 0
# An interval takes a row of bets for each cell, so this bounds the memory.
_CELLS_AT_ONCE = 4096
_NO_SOLUTION = {
    "duel": "No option beats all the others",
    "game": "No pair of a row and a column is an equilibrium",
}


def analysis_of(tallied: Tallied) -> Analysis:
    settings = tallied.settings
    run = Run(settings.problem, "auto", _SEED, tallied.cells)
    verdict, judge = run.conclude(), run.judge
    leader = run.guess()
    cells = [(record.i, record.j) for record in tallied.cells]
    measured = [Measured(**fields) for fields in _measure(settings, judge, cells)]
    is_duel = settings.kind == "duel"
    analysis = Analysis(
        state="undecided" if verdict is None else "identified" if leader else "no_solution",
        certified=verdict is not None,
        answer=_answer(settings, leader) if leader else None,
        message="",
        kind=settings.kind,
        layout=tallied.layout,
        delta=settings.delta,
        epsilon=settings.epsilon,
        samples=run.tallies.answered,
        rows=tallied.rows,
        ask_next=[],
        samples_needed=None,
        near_tie_epsilon=None,
        rivals=_rivals(settings, run, leader) if leader else [],
        win_rates=_win_rates(settings, judge) if is_duel else [],
        pairs=measured if is_duel else [],
        cells=[] if is_duel else measured,
    )
    if leader and verdict is None:
        analysis.samples_needed = needed = samples_needed(judge, leader)
        analysis.near_tie_epsilon = near_tie_epsilon(judge, leader)
        analysis.ask_next = [
            Comparison(**settings.labels_of(cell), samples=samples)
            for cell, samples in next_batch(run, leader, needed)
        ]
    analysis.message = _message(analysis) + (_doubts(run, leader) if leader else "")
    return analysis


def _answer(settings: Settings, cell: Cell) -> Answer:
    if settings.kind == "game":
        return Answer(**settings.labels_of(cell))
    return Answer(winner=settings.row_labels[cell[0]])


def _estimates(judge: Judge, tallies: list[Tally]) -> Iterator[dict[str, Any]]:
    scale = judge.problem.scale
    for start in range(0, len(tallies), _CELLS_AT_ONCE):
        part = tallies[start : start + _CELLS_AT_ONCE]
        samples, total, squares = np.array(part, float).T
        estimates = estimate(judge, Block(samples, total, squares, np.zeros(len(part))))
        for k, tally in enumerate(part):
            yield {"samples": tally.samples, **estimates.fields(k, scale.origin, scale.unit)}


def _measure(settings: Settings, judge: Judge, cells: list[Cell]) -> Iterator[dict[str, Any]]:
    tallies = [judge.tallies[cell] for cell in cells]
    for cell, tally, fields in zip(cells, tallies, _estimates(judge, tallies), strict=True):
        if settings.kind == "duel":
            fields["left_wins"], fields["ties"], fields["right_wins"] = tally.duels()
        yield settings.labels_of(cell) | fields


def _rivals(settings: Settings, run: Run, leader: Cell) -> list[Rival]:
    rivals = run.judge.rivals(leader)
    order = np.argsort(rivals.evidence, kind="stable")
    settled = (rivals.evidence[order] >= run.judge.levels.passing[0]) | (run.verdict is not None)
    if settled.all() and run.verdict is None:
        # The pooled test holds it up, and the weakest pair is the key.
        settled[0] = False
    cells = list(zip(rivals.i[order].tolist(), rivals.j[order].tolist(), strict=True))
    return [
        Rival(**fields, settled=is_settled)
        for fields, is_settled in zip(
            _measure(settings, run.judge, cells), settled.tolist(), strict=True
        )
    ]


def _win_rates(settings: Settings, judge: Judge) -> list[WinRate]:
    labels, ruled_out = settings.row_labels, judge.ruled_out()[0]
    blocks = map(judge.tallies.duels_of, range(len(labels)))
    pooled = [Tally(int(b.samples.sum()), b.total.sum(), b.squares.sum()) for b in blocks]
    rates = [
        WinRate(
            option=labels[k],
            beaten_by=labels[judge.witness(0, k)[0]] if ruled_out[k] else None,
            **fields,
        )
        for k, fields in enumerate(_estimates(judge, pooled))
    ]
    return sorted(rates, key=lambda rate: -(rate.mean or 0))


def _message(analysis: Analysis) -> str:
    samples = f"{analysis.samples:,} sample{'s' * (analysis.samples != 1)}"
    certified = f"certified at delta {analysis.delta:g} by {samples}"
    if analysis.state == "identified":
        role = "equilibrium" if analysis.kind == "game" else "winner"
        within = f", to within {analysis.epsilon:g}" if analysis.epsilon else ""
        return f"The {role} is {analysis.answer}{within}: {certified}."
    if analysis.state == "no_solution":
        return f"{_NO_SOLUTION[analysis.kind]}: {certified}."
    guess = f"Undecided after {samples}; the best guess, not certified, is {analysis.answer}"
    if analysis.near_tie_epsilon:
        return f"{guess}, in a near-tie that epsilon {analysis.near_tie_epsilon:g} would settle."
    return f"{guess}."


def _doubts(run: Run, leader: Cell) -> str:
    """Why a guess may be far from a verdict."""
    if run.verdict:
        return ""
    rivals = run.judge.rivals(leader)
    unmet, behind = (rivals.block.samples == 0).sum(), (rivals.gaps < -run.problem.epsilon).sum()
    of_all = f"of its {len(rivals.gaps):,} rivals"
    doubts = f" It has no samples against {unmet:,} {of_all}." if unmet else ""
    if behind:
        can_have_none = min(run.problem.rows, run.problem.columns) > 1
        doubts += (
            f" It trails {behind:,} {of_all}{', so there may be no solution' * can_have_none}."
        )
    return doubts
