"""How δ is spent where samples come in batches. See docs/theory/proof.md, part 5."""

from math import log

from ...judge.base import Thresholds
from ...matrix.problem import Problem
from ..independent.thresholds import DRIFT_SHARE, REFUTING_SHARE, SECOND_KIND_SHARE, thresholds_for


def thresholds_with_batches(
    problem: Problem, *, came_first: bool, has_drifted: bool
) -> tuple[Thresholds, Thresholds]:
    """The thresholds for evidence from batches, and those for the loose samples.

    If batches `came_first`, before any loose sample, δ is split evenly over the cells.
    """
    loose, size = thresholds_for(problem), problem.history or problem
    cells, rivals = size.rows * size.columns, size.rows + size.columns - 2
    is_a_line = cells == rivals + 1
    passing = loose.passing
    if len(passing) > 1 and (came_first or has_drifted):
        chance = (1 - DRIFT_SHARE) * (1 if is_a_line else 1 - REFUTING_SHARE) * problem.delta
        passing = (log(cells / chance),)
    if has_drifted:
        passing = (passing[0] + log(1 / DRIFT_SHARE - 1),)
    share = 1 - SECOND_KIND_SHARE if came_first else SECOND_KIND_SHARE
    # A line's bounds only inform the status. Those on loose samples leave this much of δ.
    left_in_a_line = 1 if came_first else 1 / (cells + 1)
    chance = problem.delta * (left_in_a_line if is_a_line else share * REFUTING_SHARE)
    # After a change of options any cell may be the solution.
    refuting = log(rivals * (cells if problem.history else 1) / chance)
    second = log(1 / SECOND_KIND_SHARE - 1) if came_first else 0
    return Thresholds(passing, refuting), Thresholds(passing, loose.refuting + second)
