"""What counts as one sample. Each design is a folder, and `base.py` states the contract."""

from typing import Any

from ..matrix.problem import Problem
from ..samplers.base import Sampler
from .base import Design, FileFacts, Records, Turn
from .crowd.design import Crowd
from .independent.design import Independent
from .labelling.design import Labelling
from .traffic.design import Traffic
from .traffic.periods import Periods

__all__ = ["Design", "FileFacts", "Records", "Turn", "check_design", "design_for"]

# The most particular comes first.
_DESIGNS = (Periods, Crowd, Labelling, Traffic, Independent)


def design_for(problem: Problem) -> type[Design]:
    return next(design for design in _DESIGNS if design.is_asked_for(problem))


def check_design(problem: Problem, sampler: type[Sampler[Any]]) -> None:
    """Refuses settings that nothing is proved for."""
    for design in _DESIGNS:
        if design.is_asked_for(problem):
            design.check(problem, sampler)
