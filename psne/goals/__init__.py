"""What an experiment sets out to certify. Each goal is a folder, and `base.py` the contract."""

from .base import Goal
from .equilibrium.goal import Equilibrium
from .ranking.goal import Ranking
from .winner.goal import Winner

GOALS: dict[str, type[Goal]] = {goal.name: goal for goal in (Winner, Ranking, Equilibrium)}

__all__ = ["GOALS", "Goal"]
