"""Signs that a shop's totals are not what they are taken for."""

from collections import Counter
from collections.abc import Sequence
from math import exp, log, pi

import numpy as np

from ...calendar import a_year_off, namesakes
from ...designs.base import Finding
from ...designs.traffic.counting import Totals, own_parts
from ...designs.traffic.periods import fits_split
from ...ledger import Ledger
from ...ledger.columns import doubt_about
from ...ledger.periods import by_date, unsquared
from ...matrix.arrays import Floats
from ...matrix.problem import Cell
from ...matrix.tallies import Block
from ...models.ask_tell import CERTIFIED
from ..rivals import Rivalry

_PERIODS_READ = 60
# Running totals grow by at least this factor from the first period, and fall by at most this one.
_GROWTH, _REVISED = 1.4, 0.99
# In nats, how much likelier running totals must make the leads than separate periods would. Counts
# that come to rise this many times as fast as at first are more likely a ramp.
_LIKE_RUNNING, _LIKE_RUNNING_IN_A_RAMP, _UNLIKE_RUNNING, _STEEP = -1.2, 1.4, -10.0, 1.6
# Two periods' totals are a doubt if any two would be equal less often than this.
_COINCIDENCE = 0.02
_FEWEST_DISTINCT, _MOSTLY = 4, 0.7


def skewed_periods(ledger: Ledger) -> list[tuple[str, Totals, Sequence[tuple[Cell, float]]]]:
    """Where the team chooses the split, only a period that states its shares can miss them."""
    is_own = ledger.settings.split == "own"
    if not any(period.is_skewed for period in ledger.registers.periods):
        return []
    periods = by_date(ledger)
    parts = own_parts([(p.name, dict(p.cells)) for p in periods], ledger.run.problem)
    return [
        (period.name, part, period.asked)
        for period, part in zip(periods, parts, strict=True)
        if period.is_skewed and (period.has_shares or not is_own) and part
    ]


def look_like_running_totals(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    """A running total holds the one before it, so its leads move less than new visitors' do."""
    periods = periods_of(ledger)[-_PERIODS_READ:]
    # Two periods say little, and a doubt that matters to no verdict would only alarm.
    if len(periods) < (2 if ledger.state in CERTIFIED else 3):
        return None
    if not (block := block_of(periods)):
        return None
    if ledger.settings.cumulative:
        if not ledger.registers.periods:
            block = Block(*(np.cumsum(field, axis=1) for field in block))
        return _do_not_run(ledger, block)
    counts = block.samples.sum(axis=0)
    steps = np.diff(counts, prepend=0)
    has_grown = counts[-1] >= _GROWTH * counts[0] or len(periods) == _PERIODS_READ
    if not (has_grown and (block.samples[:, 1:] >= _REVISED * block.samples[:, :-1]).all()):
        return None
    is_steep = steps[2:].max(initial=0) > _STEEP * steps[1]
    if _odds_of_running(ledger, block) < (_LIKE_RUNNING_IN_A_RAMP if is_steep else _LIKE_RUNNING):
        return None
    return Finding(
        f"The counts rise in every period, from {counts[0]:,.0f} to {counts[-1]:,.0f}, as running "
        "totals do. If they are, visitors are counted many times, and a verdict can be false.",
        "If each period includes the earlier ones, use {cumulative}. If traffic is really growing, "
        "this clears once it stops.",
        "running_totals",
    )


def _do_not_run(ledger: Ledger, block: Block) -> Finding | None:
    counts = block.samples.sum(axis=0)
    if counts[-1] >= _GROWTH * counts[0] or _odds_of_running(ledger, block) > _UNLIKE_RUNNING:
        return None
    return Finding(
        "These are taken for running totals, but they hardly grow, and their rates jump as those "
        "of separate periods do.",
        "If each period stands alone, use {cumulative=false}.",
        "not_running_totals",
    )


def _odds_of_running(ledger: Ledger, block: Block) -> float:
    """The log likelihood ratio of how the means move. Its axes are cells, and then periods."""
    variance = 1.0
    if ledger.run.problem.scale.bounded:
        variance = max(np.average(block.variances, weights=block.samples), 1e-12)
    moves = np.diff(block.means, axis=1)
    earlier, later = 1 / block.samples[:, :-1], 1 / block.samples[:, 1:]

    def log_density(variances: Floats) -> float:
        """A move that all cells share is the level's, and says nothing."""
        weights = 1 / (variance * variances)
        misfits = moves - (weights * moves).sum(axis=0) / weights.sum(axis=0)
        spread = np.log(weights).sum() - np.log(weights.sum(axis=0)).sum()
        return float(spread - (weights * misfits**2).sum()) / 2

    # A little is allowed for revisions.
    return log_density(np.abs(earlier - later) + later / 500) - log_density(earlier + later)


def orders_come_late(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    """One correction is no pattern, but a verdict should wait a period to see if another comes."""
    patience, periods = ledger.settings.matures_after, by_date(ledger)
    ages = [age for period in periods for age in period.grew_after if age > patience]
    is_a_habit = min(len(ages), ledger.changes) >= 2
    newest = periods[-2 - patience :]
    has_just_grown = len(newest) == 2 + patience and 1 + patience in newest[0].grew_after
    if ledger.settings.cumulative or not (is_a_habit or (has_just_grown and ledger.verdict)):
        return None
    return Finding(
        "Periods that already counted were restated, with other sums for the same visitors. "
        "If orders come late, the newest periods favour the option whose buyers are quicker, "
        "and a verdict can be false.",
        f"Use {{matures_after={max(ages) + 1}}}, or more if orders can take longer.",
        "late_outcomes",
    )


def late_orders_were_left_out(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    """One sum that differs may be a correction that the file still lacks."""
    behind = [period for period in ledger.registers.periods if period.sums_behind]
    if sum(period.sums_behind for period in behind) < 2:
        return None
    return Finding(
        f"A later file had more orders for the same visitors, as in {behind[-1].name!r}, and the "
        "stored figures were kept. That favours the option whose buyers are quicker, and a verdict "
        "can be false.",
        "Say how long orders take with {matures_after}, and restate those periods.",
        "late_outcomes",
    )


def nothing_matures(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    """Waiting helps only if the late orders are sent. There may be none, so this is no doubt."""
    periods = ledger.registers.periods
    requests = {period.came_after for period in periods if period.evidence}
    if ledger.settings.cumulative or not ledger.settings.matures_after or len(requests) < 3:
        return None
    if any(period.grew_after for period in periods):
        return None
    return Finding(
        "No period has had its sums restated, so any orders that came late are missing. That "
        "favours the option whose buyers are quicker.",
        "Send the last few periods again each time, or report each only once it is complete.",
    )


def date_stands_apart(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if not (name := a_year_off([period.name for period in ledger.registers.periods])):
        return None
    cause = f"The period {name!r} is about a year from all the others."
    return Finding(cause, "If its year is wrong, delete it, or its day could count twice.")


def deleted_period_is_back(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    """One that was sent alone was meant. One among others may only have been left in the file."""
    if not (deleted := ledger.registers.deleted_names):
        return None
    for period in ledger.registers.periods:
        if period.name in deleted and period.came_with_others:
            return Finding(
                f"The period {period.name!r} was deleted, and has come back with other periods.",
                "If that was not meant, delete it again, and from now on send files with {keep}.",
            )
    return None


def sums_have_no_range(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if not (ledger.is_range_assumed and not ledger.kind.has_sides and unsquared(ledger)):
        return None
    return Finding(
        "Some sums are not whole numbers, so they do not count conversions. No range was stated, "
        "so one visitor's value is taken to be from 0 to 1. If these are revenue, profit or rates, "
        "a verdict can be false.",
        "Give the least and the most that one visitor can bring, as {low} and {high}, even if they "
        "are 0 and 1. In place of a rate, send the rate times the count.",
        "no_range",
    )


def period_is_there_twice(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    periods = periods_of(ledger)
    twins = namesakes([period.name for period in ledger.registers.periods])
    if not (twins := twins or _with_equal_totals(ledger, periods)):
        return None
    first, second = twins[0]
    return Finding(
        f"The periods {first!r} and {second!r} seem to be one, by their names or their totals. "
        "Its visitors then count twice, and a verdict can be false.",
        "Delete one of them, or correct its totals.",
        "repeated_period",
    )


def _with_equal_totals(ledger: Ledger, periods: list[tuple[str, Totals]]) -> list[tuple[str, str]]:
    """Running totals that stand still add nothing, so they do no harm.

    Within one file a copy stands out only if the rest differ: a made-up file may repeat itself.
    """
    if ledger.settings.cumulative:
        return []
    keys = [frozenset(own.items()) for _, own in periods]
    if (distinct := len(set(keys))) == len(periods):
        return []
    stands_out = distinct >= max(_FEWEST_DISTINCT, _MOSTLY * len(periods))
    requests = {period.name: period.came_after for period in ledger.registers.periods}
    first_with: dict[frozenset[object], int] = {}
    counts = Counter(tuple(tally.samples for tally in own.values()) for _, own in periods)
    for k, (name, own) in enumerate(periods):
        earlier = first_with.setdefault(keys[k], k)
        if earlier != k and (stands_out or requests.get(name) != requests.get(periods[earlier][0])):
            pairs = len(periods) - 1 if earlier == k - 1 else len(periods) * (len(periods) - 1) / 2
            # Counts that are the same in most periods were fixed, and so are no coincidence.
            do_counts_vary = len(counts) > max(len(periods) / 2, 1)
            if pairs * _chance_of_equal(ledger, own, do_counts_vary) < _COINCIDENCE:
                return [(periods[earlier][0], name)]
    return []


def _chance_of_equal(ledger: Ledger, totals: Totals, do_counts_vary: bool) -> float:
    """That a second draw of a whole number is the same goes as one over its deviation."""
    nats = 0.0
    for samples, total, squares in totals.values():
        if not ledger.run.problem.scale.bounded or abs(total - round(total)) > 1e-6:
            return 0.0
        variances = squares - total**2 / samples, samples * do_counts_vary
        nats += sum(log(max(4 * pi * variance, 1)) / 2 for variance in variances)
    return exp(-nats)


def rows_repeat(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if not (repeating := [period for period in ledger.registers.periods if period.repeated_rows]):
        return None
    return Finding(
        f"Rows of the period {repeating[0].name!r} were in its file twice, so their visitors may "
        "count twice, and a verdict can be false.",
        "Remove the repeats, or add them up if they are different visitors, and restate it.",
        "repeated_rows",
    )


def column_was_not_read(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    if not (unread := [c for period in ledger.registers.periods for c in period.unread_columns]):
        return None
    afterwards = "Then send the file again, and restate any periods that this changes."
    return doubt_about(unread[-1], is_duel=False, afterwards=afterwards)


def split_has_moved(ledger: Ledger, _: Rivalry | None) -> Finding | None:
    """Compares each period's counts with those of the whole test."""
    if not ledger.settings.cumulative:
        return None
    parts = [batch.tallies for batch in ledger.registers.batches.periods if batch.tallies]
    so_far: Counter[Cell] = Counter()
    for part in parts:
        so_far.update({cell: tally.samples for cell, tally in part.items()})
    in_play = [cell for cell in so_far if ledger.run.lineup.active(cell)]
    whole = sum(so_far[cell] for cell in in_play)
    usual = [(cell, so_far[cell] / whole) for cell in in_play]
    if all(fits_split(part, usual) for part in parts):
        return None
    return Finding(
        "The split has moved. Running totals book a late order to a later period, where it then "
        "meets another number of visitors, so a verdict can be false.",
        "Keep the split steady in a new experiment, or report each period's own visitors.",
        "unsteady_split",
    )


def block_of(periods: list[tuple[str, Totals]]) -> Block | None:
    """The latest periods, by cell and then period. None unless they share two cells."""
    latest = [own for _, own in periods[-_PERIODS_READ:]]
    if len(cells := sorted(set(latest[0]).intersection(*latest))) < 2:
        return None
    return Block(*np.array([[(*own[cell], 0) for cell in cells] for own in latest], float).T)


def periods_of(ledger: Ledger) -> list[tuple[str, Totals]]:
    """Oldest first: those that were reported, even if still young, or else those of files."""
    batches = ledger.registers.batches.periods
    periods = [(p.name, dict(p.cells)) for p in by_date(ledger)]
    periods = periods or [(batch.name or "", batch.tallies) for batch in batches]
    kept = ((name, {c: t for c, t in own.items() if t.samples}) for name, own in periods)
    return [(name, own) for name, own in kept if own]
