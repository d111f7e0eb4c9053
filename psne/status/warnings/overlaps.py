"""Signs that periods share visitors, as an analytics tool's "last 7 days" do."""

from math import erf, log, sqrt

import numpy as np

from ...calendar import overlapping
from ...designs.base import Finding
from ...designs.traffic.counting import Totals
from ...ledger import Ledger
from ...matrix.arrays import Floats
from ...matrix.tallies import Block
from ...models.ask_tell import CERTIFIED
from ..rivals import Rivalry
from .totals import block_of, periods_of

_CODE = "overlapping_periods"
# Separate periods change this little from one to the next less often than this: when a verdict
# rests on them, and before.
_AT_A_VERDICT, _BEFORE = 0.01, 0.001
# In standard errors. Figures that mostly move less than this were made up, or fixed by design.
_STILL = 0.02
# Separate periods move by more than 0.67 half of the time.
_QUIET = 0.5
_LONGEST_SUM, _FEWEST_BEFORE_A_TURN = 31, 4


def periods_overlap(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if ledger.settings.cumulative or len(periods := periods_of(ledger)) < 2:
        return None
    if (
        pair := overlapping([name for name, _ in periods])
        or _sum_of_others(periods)
        or _turn_to_running(periods)
    ):
        return Finding(
            f"The period {pair[0]!r} seems to include visitors of {pair[1]!r}, by their names or "
            "their totals. Those then count twice, and a verdict can be false.",
            "Delete or restate it, and report periods that do not overlap.",
            _CODE,
        )
    level = _AT_A_VERDICT if ledger.state in CERTIFIED else _BEFORE
    if (block := block_of(periods)) and _chance_of_so_still(ledger, block) < level:
        return Finding(
            "The totals change too little from one period to the next to be of different "
            "visitors. If each covers the last several days, or the week or month so far, "
            "visitors count many times, and a verdict can be false.",
            "Restate each period with its own visitors alone, or keep only the last of each week "
            "or month.",
            _CODE,
        )
    return None


def _sum_of_others(periods: list[tuple[str, Totals]]) -> tuple[str, str] | None:
    """A period whose totals are those of a run of others, such as a week's beside its days."""
    sizes = [sum(tally.samples for tally in own.values()) for _, own in periods]
    sums = [sum(tally.total for tally in own.values()) for _, own in periods]
    places = {size: k for k, size in enumerate(sizes)}
    for first in range(len(periods)):
        size = sizes[first]
        for last in range(first + 1, min(first + _LONGEST_SUM, len(periods))):
            whole = places.get(size := size + sizes[last])
            # Counts that were fixed add up to others by design.
            if whole is None or len({*sizes[first : last + 1]}) == 1:
                continue
            own, run = periods[whole][1], [part for _, part in periods[first : last + 1]]
            if abs(sum(sums[first : last + 1]) - sums[whole]) <= 0.02 * abs(sums[whole]) and all(
                tally.samples % 10
                and tally.samples == sum(p[cell].samples for p in run if cell in p)
                for cell, tally in own.items()
            ):
                return periods[whole][0], periods[first][0]
    return None


def _turn_to_running(periods: list[tuple[str, Totals]]) -> tuple[str, str] | None:
    """A period that has the visitors of all before it, after which the counts rise as before."""
    sizes = np.array([sum(tally.samples for tally in own.values()) for _, own in periods], float)
    turn = int((sizes[1:] / sizes[:-1]).argmax()) + 1
    earlier, steps = sizes[:turn], np.diff([sizes[:turn].sum(), *sizes[turn:]])
    usual = np.median(earlier)
    is_daily = np.abs(np.log(np.maximum([*earlier, *steps], 1e-9) / usual)) < log(2)
    # A ramp makes such a step too, but counts that were fixed show that it is one.
    has_turned = turn >= _FEWEST_BEFORE_A_TURN and is_daily.all() and (sizes % 10).any()
    return (periods[turn][0], periods[0][0]) if has_turned else None


def _chance_of_so_still(ledger: Ledger, block: Block) -> float:
    """From how the first two cells' shares and lead move. The axes are cells, then periods."""
    # Imported here, to keep SciPy out of every command's start.
    from scipy.special import chdtrc

    samples, means = block.samples[:2], block.means[:2]
    variance = 1.0
    if ledger.run.problem.scale.bounded:
        variance = max(np.average(block.variances, weights=block.samples), 1e-12)
    both = samples.sum(axis=0)
    shares = samples[0] / both
    moves = (
        _moves(means[0] - means[1], variance * (1 / samples).sum(axis=0)),
        _moves(shares, shares * (1 - shares) / both),
    )
    steps = np.diff(samples)
    is_regular = any(len({*own}) < max(0.75 * len(own), 2) for own in steps.tolist())
    is_regular |= not (samples % 10).any()
    # Both must be still, since some systems assign visitors more evenly than chance would.
    if is_regular or not all(_STILL < np.median(own) < _QUIET for own in moves):
        return 1.0
    each = np.concatenate(moves)
    nats = -sum(log(max(erf(move / sqrt(2)), _STILL)) for move in each.tolist())
    # Fisher's test allows for the jump at the start of a week, and the other is keener without.
    return float(min(chdtrc(2 * len(each), 2 * nats), 1 - chdtrc(len(each), each @ each)))


def _moves(values: Floats, variances: Floats) -> Floats:
    """From each period to the next, in the standard errors that separate periods would have."""
    moves: Floats = np.abs(np.diff(values)) / np.sqrt(variances[1:] + variances[:-1])
    return moves
