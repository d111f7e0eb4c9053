"""The answers that are more than a winner: a ranking's places, and a mix."""

from typing import TypedDict

import numpy as np

from ..goals.equilibrium.bounds import Side
from ..goals.equilibrium.goal import MOST_LINES, weights_of
from ..goals.equilibrium.mixes import maximin, means_of
from ..judge.estimates import Estimates
from ..ledger import Ledger
from ..matrix import problem
from ..models.status import Estimate, Mix, Safest
from .tables import name_active


class GoalFields(TypedDict, total=False):
    places: list[list[str]]
    mix: Mix
    value: Estimate
    safest: Safest


def goal_fields(ledger: Ledger) -> GoalFields:
    """Gives the verdict's places or mix, or without a verdict the likeliest ones."""
    run = ledger.run
    if not run.tallies.answered:
        return {}
    if run.state == "no_solution":
        return _mix_fields(ledger, None)
    found = run.verdict if run.state == "identified" else run.goal.provisional() or run.goal.guess()
    if found and found.places:
        return {"places": [[_label(ledger, 0, k) for k in place] for place in found.places]}
    return _mix_fields(ledger, found.mix) if found and found.mix else {}


def _mix_fields(ledger: Ledger, mix: problem.Mix | None) -> GoalFields:
    run = ledger.run
    if max(run.problem.rows, run.problem.columns) > MOST_LINES or ledger.kind.name == "arms":
        return {}
    views = [means_of(side) for side in Side.both(run.tallies)]
    means, scale = views[0], run.problem.scale
    if mix is None:
        weights = [weights_of(maximin(view)) for view in views]
        mix = problem.Mix(weights[0], weights[-1], -np.inf, np.inf)
    rows, columns = (
        {_label(ledger, axis, k): weight for k, weight in side}
        for axis, side in enumerate((mix.rows, mix.columns))
    )
    if run.problem.is_duel:
        named, value = Mix(options=rows), (0.5, 0.5, 0.5)
        means = np.where(np.eye(len(means)), np.inf, means)
    else:
        mean = sum(x * y * means.item(i, j) for i, x in mix.rows for j, y in mix.columns)
        named = Mix(rows=rows, columns=columns)
        value = min(max(mean, mix.low), mix.high), mix.low, mix.high
    worst = means.min(axis=1)
    safest = _label(ledger, 0, int(worst.argmax()))
    estimate = Estimate(**Estimates(*np.array(value)[:, None]).fields(0, scale.origin, scale.unit))
    at_worst = scale.from_unit(worst.max())
    return {"mix": named, "value": estimate, "safest": Safest(label=safest, worst=at_worst)}


def _label(ledger: Ledger, axis: int, k: int) -> str:
    return name_active(ledger, axis, k).label
