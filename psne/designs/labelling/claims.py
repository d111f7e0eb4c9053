"""What a claim about items demands, whether its samples are votes or raters."""

from typing import Any

import numpy as np

from ...errors import InvalidInputError, WrongStateError
from ...goals import GOALS
from ...goals.base import MIXTURE_COST_FOR_ITEMS
from ...matrix.problem import Problem
from ...samplers.base import Sampler
from ..base import Design, Records
from ..sources import UNNAMED, Fate

_FEWEST_MORE = 10


def check_pairs_stand_alone(problem: Problem, sampler: type[Sampler[Any]], field: str) -> None:
    """Refuses what is not proved where pairs share items or raters, as `field` makes them do."""
    if not problem.is_duel:
        raise InvalidInputError("it is proved only for duels", "leave it out", field=field)
    sampler.check_adapts(f"serve this {field}")
    if GOALS[problem.goal].multiplies_pairs:
        raise InvalidInputError(
            f"an {problem.goal} multiplies the evidence of several pairs, which is not proved "
            "where they share items or raters",
            "use the unit vote" if field == "unit" else "use the claim long-run, with no panel",
            field="goal",
        )


def check_items_are_named(problem: Problem, records: Records, answered: int) -> None:
    rows = records.sources.rows
    fits = rows["item"] >= 0 if problem.claim == "these-items" else rows["item"] != UNNAMED
    lacking = answered - int(rows["samples"][fits & (rows["fate"] == Fate.ANSWERED)].sum())
    if problem.claim != "long-run" and lacking > 0:
        raise WrongStateError(
            f"{lacking:,} of the samples are on none of this experiment's items, so "
            f"{problem.claim} cannot count them",
            "keep the claim, or create another experiment",
            field="claim",
        )


def check_has_items(problem: Problem, records: Records) -> None:
    if problem.claim != "long-run" and not records.items[-1]:
        raise WrongStateError(
            f"the claim {problem.claim} is about items, and there are none yet",
            "send them first{@add_items}",
            field="items",
        )


def check_item(problem: Problem, item: str | None, is_own: bool) -> None:
    """Refuses an imported vote whose item the claim cannot count."""
    if problem.claim != "long-run" and not item:
        raise InvalidInputError(
            f"the claim {problem.claim} is about items, and this vote names no item",
            "give {item} the file's column of items",
        )
    if problem.claim == "these-items" and not is_own:
        raise InvalidInputError(
            f"the claim is about the experiment's items, and {item!r} is none of them",
            "add that item first{@add_items}, or leave its rows out",
        )


def samples_to_settle(design: Design) -> int:
    """Supposes that each open pair keeps its lead, or at least one of a standard error."""
    block = design.judge.tallies.block_at(design.goal.needed())
    samples = np.maximum(block.samples, 1)
    spread = np.maximum(block.variances, 0.25 / samples)
    leads = np.abs(block.means - 0.5) + design.problem.epsilon
    squared_errors = np.maximum(leads**2 * samples / spread, 1)
    total = samples * 2 * (design.goal.threshold + MIXTURE_COST_FOR_ITEMS) / squared_errors
    return int(np.max([*(total - samples), *(samples / 10), _FEWEST_MORE]))
