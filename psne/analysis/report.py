"""The status of an experiment that holds a file's votes, with the tables and advice for a file."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..designs.traffic.limits import TOO_LARGE, fits_batches
from ..errors import InvalidInputError
from ..goals import GOALS
from ..judge.base import Rivals
from ..ledger import Ledger
from ..ledger.periods import report
from ..matrix.problem import Cell, Problem
from ..matrix.tallies import Block
from ..models.settings import Settings
from ..models.status import SampleRange, Status
from ..models.votes import Duels
from ..remedies import IN_PYTHON, Spelling
from ..samplers.base import Request
from ..status.leaderboard import leaderboard_of
from ..status.message import message_of
from ..status.report import leader_of, status_of
from ..status.rivals import Rivalry
from ..status.tables import Standings, measure
from . import provenance
from .adding import NO_PERIOD
from .models import Analysis, Comparison, Measured, Rival, WinRate
from .sides import left_score, sides_are_lopsided
from .tallied import Tallied

_SMALLEST_BATCH = 10
# A batch holds this many samples for each unsettled rival, however few the votes so far.
_FIRST_SAMPLES = 8
_AS_IN_THE_STATUS = {
    *("kind", "delta", "epsilon", "better", "control", "claim", "goal", "top"),
    *("certified", "answer", "places", "mix", "value", "safest", "basis", "lifts", "doubts"),
}


def analysis_of(tallied: Tallied, spelling: Spelling = IN_PYTHON) -> Analysis:
    ledger = _ledger_of(tallied)
    status, leader = status_of(ledger, spelling), leader_of(ledger.run)
    status.basis = provenance.basis_of(tallied, status.basis, ledger.answered)
    rivalry = Rivalry(ledger, leader) if leader else None
    rivals = dict(rivalry.by_threat()) if rivalry else {}
    cells = [(record.i, record.j) for record in tallied.cells]
    measured = [Measured(**fields) for fields in _measured(tallied, ledger, cells)]
    has_sides = ledger.kind.has_sides
    analysis = Analysis(
        **status.model_dump(include=_AS_IN_THE_STATUS),
        warnings=_warnings(tallied, ledger, status, rivalry),
        left_score=left_score(tallied.sides.values()),
        state=ledger.state if status.certified else "undecided",  # type: ignore[arg-type]
        message=message_of(status, going_on="Undecided"),
        layout=tallied.layout,
        samples=status.samples.answered,
        rows=tallied.rows,
        columns=tallied.columns,
        ask_next=[],
        samples_needed=status.samples_needed,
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
        if not status.periods:
            analysis.ask_next = _next_batch(ledger, rivals, status.samples_needed)
        analysis.message += _doubts(ledger.run.problem, rivalry.comparisons)
    elif status.goal != "winner" and not ledger.has_ended and status.claim != "these-items":
        # There is no forecast, so the file grows by half between looks.
        size = max(ledger.run.judge.tallies.answered // 2, _FIRST_SAMPLES * len(status.blocking))
        analysis.ask_next = _proposed(ledger, max(size, _SMALLEST_BATCH), {})
    return analysis


def _ledger_of(tallied: Tallied) -> Ledger:
    settings = tallied.settings
    if not tallied.periods or not (fits_batches(settings.problem) or tallied.min_periods > 1):
        # A game's cells are no options, and meet no items.
        if tallied.items and settings.kind != "game":
            return provenance.ledger_of_items(tallied, tallied.items)
        return Ledger.of_cells(settings, tallied.cells, tallied.unsquared)
    if not GOALS[settings.goal].allows_batches:
        raise InvalidInputError(
            f"the goal {settings.goal} is not proved for a level that drifts between periods; "
            "if it is known not to, --ignore the column of periods"
        )
    by_period = {"periods": True, "min_periods": tallied.min_periods, "seed": 0}
    ledger = Ledger.start(Settings.parse(settings.model_dump() | by_period))
    report(ledger, tallied.periods)
    return ledger


def _measured(tallied: Tallied, ledger: Ledger, cells: list[Cell]) -> Iterator[dict[str, Any]]:
    """The counts are the file's own, whatever the judge made of them."""
    for (i, j), measured in zip(cells, measure(ledger, cells), strict=True):
        fields = dict(vars(measured))
        if duels := tallied.duels.get((min(i, j), max(i, j))):
            fields |= zip(Duels._fields, duels[:: 1 if i < j else -1], strict=True)
            fields["samples"] = sum(duels)
        yield fields


def _warnings(
    tallied: Tallied, ledger: Ledger, status: Status, rivalry: Rivalry | None
) -> list[str]:
    # A file's traffic followed no split that psne asked for.
    warnings = [each for each in status.warnings if "from the split" not in each]
    found = (
        provenance.votes_lack_items(tallied),
        sides_are_lopsided(tallied.sides.values()),
    )
    warnings += filter(None, found)
    warnings += [
        f"{each.count:,} rows were skipped as {each.reason}. If they favour one option, the "
        "verdict can be false: correct them, or say what they mean."
        for each in tallied.rows.reasons
        if each.reason in ("unknown winner", "invalid number")
    ]
    if tallied.periods and not status.periods:
        warnings.append(
            f"The dates are not used, since {TOO_LARGE}. If the level changed over "
            "time and the shares did too, a verdict can be false: analyze fewer options."
        )
        return warnings
    counts = [[total.count for total in period.totals] for period in tallied.periods]
    if alone := sum(own[0] for own in counts if len(own) == 1):
        warnings.append(
            f"{alone:,} samples are from periods with nothing to compare them to, so they are no "
            "evidence. If the level is known not to change over time, --ignore the column of "
            "periods."
        )
    if any(period.period == NO_PERIOD for period in tallied.periods):
        warnings.append(
            "Some rows have no period, and are compared only with each other. Fill in their dates."
        )
    return warnings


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


def _doubts(problem: Problem, rivals: Rivals) -> str:
    """Why a guess may be far from a verdict."""
    unmet, behind = (rivals.block.samples == 0).sum(), (rivals.gaps < -problem.epsilon).sum()
    of_all = f"of its {len(rivals.gaps):,} rivals"
    doubts = f" It has no samples against {unmet:,} {of_all}." if unmet else ""
    if behind:
        can_have_none = min(problem.rows, problem.columns) > 1
        doubts += (
            f" It trails {behind:,} {of_all}{', so there may be no solution' * can_have_none}."
        )
    return doubts
