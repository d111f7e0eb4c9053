"""Checks an outcome against its experiment and turns it into a tally."""

import math

from ..errors import OutcomeRefusedError
from ..matrix.problem import Problem, Scale
from ..matrix.tallies import Tally
from ..models.ask_tell import Outcome

_ONE_DUEL = {
    "left": Tally.of_duels(1, 0, 0),
    "tie": Tally.of_duels(0, 1, 0),
    "right": Tally.of_duels(0, 0, 1),
}
# Sums arrive rounded, so one that misses the possible by this share is still taken.
_ROUNDING = 1e-6
# Further from zero than this many sigmas, a running sum of doubles starts to lose the noise.
_MOST_SIGMAS = 1e6


def tally_of(outcome: Outcome, problem: Problem, asked: int) -> Tally:
    """In a duel this is the left option's tally. Raises `OutcomeRefusedError` if invalid."""
    if outcome.skip:
        return Tally()
    tally = _duels(outcome) if problem.is_duel else _values(outcome, problem.scale)
    if tally.samples > asked:
        raise OutcomeRefusedError(
            f"this outcome holds {tally.samples} samples, but the query asked for {asked}; "
            f"send at most {asked}"
        )
    return tally


def _duels(outcome: Outcome) -> Tally:
    if outcome.winner is not None:
        return _ONE_DUEL[outcome.winner]
    if outcome.has_duel_counts:
        return Tally.of_duels(*outcome.duels)
    raise OutcomeRefusedError("this is a duel: send winner, or left_wins, right_wins and ties")


def _values(outcome: Outcome, scale: Scale) -> Tally:
    if outcome.value is not None:
        return _one_value(outcome.value, scale)
    if outcome.count is None or outcome.sum is None:
        raise OutcomeRefusedError("this is not a duel: send value, or count and sum")
    count, total, squares = outcome.count, outcome.sum, outcome.sum_of_squares
    if count == 0:
        if total or squares:
            raise OutcomeRefusedError("count is 0, so sum and sum_of_squares must be 0")
        return Tally()
    if squares is not None and squares < total * total / count * (1 - _ROUNDING):
        raise OutcomeRefusedError(
            f"sum_of_squares {squares:g} is impossible: with this count and sum it is at least "
            f"{total * total / count:g}; correct it or leave it out"
        )
    if scale.bounded:
        return _bounded_sums(count, total, squares, scale)
    _check_magnitude("sum", total / count, scale)
    return Tally(count, total / scale.unit)


def _one_value(value: float, scale: Scale) -> Tally:
    x = scale.to_unit(value)
    if not scale.bounded:
        _check_magnitude("value", value, scale)
        return Tally(1, x)
    if not 0 <= x <= 1:
        raise OutcomeRefusedError(
            f"value {value:.15g} is outside this experiment's range, {_range(scale)}"
        )
    return Tally(1, x, x * x)


def _bounded_sums(count: int, total: float, squares: float | None, scale: Scale) -> Tally:
    offset = scale.origin / scale.unit
    unit_total = total / scale.unit - count * offset
    slack = min(_ROUNDING * count, 1e-3) + 1e-12 * count * (1 + abs(offset))
    if not -slack <= unit_total <= count + slack:
        raise OutcomeRefusedError(
            f"sum {total:.15g} is impossible for {count} values in this experiment's range, "
            f"{_range(scale)}"
        )
    unit_total = min(max(unit_total, 0.0), count)
    # Unless told otherwise, assume the widest spread: all values but one at the range's ends.
    widest = math.floor(unit_total) + (unit_total % 1) ** 2
    if squares is None:
        return Tally(count, unit_total, widest)
    unit_squares = squares / scale.unit**2 - 2 * offset * unit_total - count * offset**2
    if unit_squares > widest + _ROUNDING * count * (1 + offset**2):
        raise OutcomeRefusedError(
            f"sum_of_squares {squares:g} is too large for this count and sum in the range "
            f"{_range(scale)}; correct it or leave it out"
        )
    # Shifting to the origin cancels digits. Erring upwards can only weaken the evidence.
    unit_squares += 1e-9 * count * offset**2
    return Tally(count, unit_total, min(max(unit_squares, unit_total**2 / count), widest))


def _check_magnitude(field: str, mean: float, scale: Scale) -> None:
    if abs(mean) > _MOST_SIGMAS * scale.size:
        raise OutcomeRefusedError(
            f"{field} puts a sample over {_MOST_SIGMAS:g} sigmas from 0; "
            "subtract a constant from every value"
        )


def _range(scale: Scale) -> str:
    return "{:.15g} to {:.15g}".format(*scale.ends)


def lacks_squares(outcome: Outcome, tally: Tally) -> bool:
    """Whether a sum came without the squares that would have shown its values to vary less."""
    return outcome.sum is not None and outcome.sum_of_squares is None and is_fractional(tally)


def is_fractional(tally: Tally) -> bool:
    """A whole total may well be of values at the two ends alone, whose squares say nothing more."""
    is_whole = abs(tally.total - round(tally.total)) <= _ROUNDING
    return tally.samples > 1 and tally.squares > 0 and not is_whole
