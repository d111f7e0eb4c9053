"""All that an experiment's page shows, read at one moment."""

from collections.abc import Container
from dataclasses import dataclass
from math import log
from typing import NamedTuple

from psne.ledger.amend import has_data
from psne.ledger.entries import PeriodReported
from psne.ledger.periods import by_date
from psne.ledger.raters import RaterTotals, rater_page
from psne.models.periods import Share
from psne.models.raters import LinkRecord, RaterPage
from psne.models.settings import MOST_LABELS, Settings
from psne.models.status import LeaderboardRow, Lift, Status
from psne.status.heat_map import HeatMap, heat_map_of
from psne.status.leaderboard import leaderboard_of
from psne.status.lifts import lifts_by_period
from psne.status.no_solution import Crossing, Cycle, crossing_of, cycle_of
from psne.status.report import Progress, progress_of, split_page

from ..live.loaded import LoadedExperiment
from ..store import Transaction
from ..store.raters import count_links, link_records

MOST_LINES = 12
_MOST_RATERS = 50
_MOST_LINKS = 200
_MOST_PERIODS = 100
_MOST_POINTS = 40
# With more options, scores are slow to fit, and are kept until the samples grow by this share.
_QUICK_TO_SCORE, _GROWTH_BETWEEN_SCORES = 100, 0.04

LiftHistory = list[tuple[str, list[Lift]]]


class Leaderboard(NamedTuple):
    rows: list[LeaderboardRow]
    samples: int


@dataclass(frozen=True, slots=True)
class Snapshot:
    status: Status
    settings: Settings
    can_correct: bool
    can_void: bool
    can_raise_budget: bool
    heat_map: HeatMap
    leaderboard: Leaderboard | None
    cycle: Cycle | None
    crossing: Crossing | None
    progress: list[Progress]
    raters: RaterPage
    void_raters: Container[str]
    links: list[LinkRecord]
    links_left_out: int
    shares: list[Share]
    # The latest first.
    periods: list[PeriodReported]
    lift_history: LiftHistory


def snapshot_of(loaded: LoadedExperiment, transaction: Transaction) -> Snapshot:
    """The cost grows with the cells touched, the raters and the periods, but not with the log."""
    ledger, head = loaded.ledger, loaded.head
    cycle = cycle_of(ledger, MOST_LINES)
    charted, latest = transaction.progress(head), progress_of(ledger)
    links_left_out = max(count_links(transaction, head) - _MOST_LINKS, 0)
    totals, voids = loaded.rater_totals(transaction), ledger.amendments.voids
    # A panel waits for a rater who has never voted, so they too need a button that voids them.
    silent = {rater: RaterTotals() for rater in ledger.settings.panel or () if rater not in totals}
    most_raters = max(_MOST_RATERS, len(ledger.settings.panel or ()))
    return Snapshot(
        status=loaded.status(),
        settings=ledger.settings,
        can_correct=not has_data(ledger) and ledger.state != "cancelled",
        can_void=ledger.can_be_amended,
        can_raise_budget=ledger.can_raise_budget,
        heat_map=heat_map_of(ledger, MOST_LINES, cycle.options if cycle else ()),
        leaderboard=_leaderboard(loaded),
        cycle=cycle,
        crossing=crossing_of(ledger, MOST_LINES // 2),
        progress=[point for _, point in charted] + ([latest] if latest else []),
        raters=rater_page(totals | silent, voids.raters, 0, most_raters),
        void_raters=voids.raters,
        links=link_records(transaction, head, links_left_out, _MOST_LINKS)[::-1],
        links_left_out=links_left_out,
        shares=split_page(ledger, loaded.status).shares if ledger.settings.periods else [],
        periods=by_date(ledger)[-_MOST_PERIODS:][::-1],
        lift_history=lift_history_of(loaded),
    )


def _leaderboard(loaded: LoadedExperiment) -> Leaderboard | None:
    ledger = loaded.ledger
    if not (ledger.kind.has_sides and ledger.answered):
        return None
    moment: object = loaded.head
    if len(ledger.in_play()) > _QUICK_TO_SCORE:
        growth = log(ledger.answered) // _GROWTH_BETWEEN_SCORES
        moment = growth, ledger.state, ledger.amendments.count
    return loaded.remembered(
        "leaderboard", moment, lambda: Leaderboard(leaderboard_of(ledger), ledger.answered)
    )


def lift_history_of(loaded: LoadedExperiment) -> LiftHistory:
    """This replays every period, so it is kept: an open page is made anew each minute."""
    return loaded.remembered("lifts", loaded.head, lambda: _lift_history(loaded))


def _lift_history(loaded: LoadedExperiment) -> LiftHistory:
    """The history ends with the status's own lifts, which also know what is settled."""
    if not (loaded.ledger.registers.periods and loaded.status().lifts and loaded.ledger.answered):
        return []
    *earlier, (latest, _) = lifts_by_period(loaded.ledger, MOST_LABELS, _MOST_POINTS)
    return [*earlier, (latest, loaded.status().lifts)]
