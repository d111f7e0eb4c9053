"""A duel's options by Bradley–Terry score, each with a range of ranks that is certified."""

from math import log

import numpy as np

from ..errors import WrongStateError
from ..judge.duel import EVEN, DuelJudge
from ..judge.evidence import in_parts
from ..judge.strengths import strengths
from ..ledger import Ledger
from ..matrix.arrays import Floats, Ints
from ..models.status import LeaderboardPage, LeaderboardRow
from ..run import Run
from .tables import page_of

# As Elo ratings are written: 400 points are odds of 10 to 1.
_MIDDLE, _POINTS_PER_NAT = 1000.0, 400 / log(10)
# The precision of the prior on a strength: none to speak of, or about half a vote's.
_NO_PRIOR, _WEAK_PRIOR = 1e-9, 0.1
# With fewer samples than this, a score's standard error is over 60 points.
_FEWEST_SAMPLES = 30


def leaderboard_of(ledger: Ledger) -> list[LeaderboardRow]:
    """Lists the options, the best first. An option with no sample comes last."""
    run, labels = ledger.run, ledger.labels.row_labels
    if not isinstance(run.judge, DuelJudge):
        raise WrongStateError(
            "only a duel has a leaderboard", "read this experiment's cells{@cells}", field="kind"
        )
    scores, samples = _scores(ledger), run.tallies.samples_by_line()[0]
    beaten_by, beats = certified_wins(run)
    return [
        LeaderboardRow(
            label=labels[run.lineup.in_play[0][k]],
            score=scores.item(k),
            rank_low=1 + beaten_by.item(k),
            rank_high=len(scores) - beats.item(k),
            samples=int(samples[k]),
            thin=bool(samples[k] < _FEWEST_SAMPLES),
        )
        for k in np.lexsort((-scores.round(9), samples == 0)).tolist()
    ]


def leaderboard_page(ledger: Ledger, offset: int, limit: int) -> LeaderboardPage:
    rows = leaderboard_of(ledger)
    numbers, next_offset = page_of(offset, limit, len(rows))
    listed = [rows[number] for number in numbers]
    return LeaderboardPage(options=listed, total=len(rows), next_offset=next_offset)


def _scores(ledger: Ledger) -> Floats:
    """Fits scores to every vote, with a tie as half a win, and a prior only if one is needed."""
    size = ledger.run.problem.rows
    i, j, block = ledger.run.tallies.answered_cells()
    has_won = np.append(block.total > 0, block.total < block.samples)
    wins = np.append(i, j)[has_won], np.append(j, i)[has_won]
    is_joined = _all_are_reached(*wins, size) and _all_are_reached(*wins[::-1], size)
    ridge = _NO_PRIOR if is_joined else _WEAK_PRIOR
    fit = strengths(size, i, j, block.samples, block.means, ridge, tolerance=1e-7)
    return _MIDDLE + _POINTS_PER_NAT * fit


def _all_are_reached(winners: Ints, losers: Ints, size: int) -> bool:
    """Says whether chains of wins lead from one option to all. SciPy is too slow to import."""
    is_reached = np.zeros(size, bool)
    played = np.union1d(winners, losers)
    is_reached[played[:1]] = True
    while len(new := losers[is_reached[winners] & ~is_reached[losers]]):
        is_reached[new] = True
    return bool(is_reached[played].all())


def certified_wins(run: Run) -> tuple[Ints, Ints]:
    """Counts who beats each option, and whom it beats. All counts hold together, by 1 − δ."""
    judge, problem, depths = run.judge, run.problem, _depths(run)
    assert isinstance(judge, DuelJudge)
    ever, in_order = (problem.history or problem).rows, np.sort(depths)
    threshold = log(ever * (ever - 1) / problem.delta)
    beaten_by = np.searchsorted(in_order, depths)
    beats = problem.rows - np.searchsorted(in_order, depths, side="right")
    for slots in in_parts(judge.tallies.answered_since()):
        sides = np.stack(judge.tallies.cells(slots), axis=1)
        wins = judge.both_sides(slots, guarded=True).log(EVEN).reshape(-1, 2) >= threshold
        wins &= (depths[sides[:, 0]] == depths[sides[:, 1]])[:, None]
        np.add.at(beats, sides[wins], 1)
        np.add.at(beaten_by, sides[:, ::-1][wins], 1)
    return beaten_by, beats


def _depths(run: Run) -> Ints:
    """Gives each option's place in the verdict. With ε above 0, places imply no wins."""
    depths, verdict = np.full(run.problem.rows, run.problem.rows), run.verdict
    if verdict and verdict.state == "identified" and not run.problem.epsilon:
        for depth, place in enumerate(verdict.places or [verdict.cell or ()]):
            depths[list(place)] = depth
    return depths
