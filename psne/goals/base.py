"""The contract of a goal: when it is reached, and what is worth sampling until then."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np

from ..judge.base import Judge
from ..matrix.problem import Cell, GoalName, Problem, Verdict
from ..samplers.base import Proposal, Request

# The nats that a mixture of bets typically loses to the best single bet. An estimate of the samples
# needed adds them to its threshold. No guarantee rests on them, and each use has its own value.
MIXTURE_COST = 1.2  # for a cell of a comparison, in a forecast or a ranking's plan
MIXTURE_COST_IN_A_MIX = 1.0  # for a cell that an equilibrium's mix meets
MIXTURE_COST_FOR_ITEMS = 1.5  # for a pair, when estimating how many items to add


class Goal(ABC):
    """A goal indexes the active options from 0, and reads its data only from `judge`.

    The judge weighs single cells and finds winners, whatever the goal, so the status can always
    say how the leader stands. `auto` asks the goal what to sample.
    """

    name: ClassVar[GoalName]
    # The settings that only this goal reads, each with the reason to give another goal's user.
    parameters: ClassVar[Mapping[str, str]] = {}
    # If set, the goal is proved for samples that are compared within periods or batches.
    allows_batches: ClassVar[bool] = False
    # If set, the goal multiplies several pairs' evidence, so they may share no item or rater.
    multiplies_pairs: ClassVar[bool] = False
    # If false, an option that cannot win may still be part of the goal's answer.
    rules_out: ClassVar[bool] = True
    # Asking for a verdict again is not worthwhile until this many samples are answered.
    next_look = 0

    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.problem = judge.problem

    @classmethod
    def posed(cls, problem: Problem) -> Problem:
        """Returns the problem with the bets that suit this goal."""
        return problem

    @classmethod
    def check(cls, problem: Problem) -> None:
        """Raise `ValueError("field: cause; remedy")` for a problem that the goal cannot serve."""

    @property
    def threshold(self) -> float:
        """The evidence that one comparison needs, in nats."""
        return self.judge.thresholds.passing[0]

    @abstractmethod
    def supports(self, verdict: Verdict) -> bool:
        """Says whether the samples certify this verdict. They may certify others too."""

    @abstractmethod
    def provisional(self) -> Verdict | None:
        """Gives the uncertified verdict of the answered samples, ignoring outstanding ones."""

    @abstractmethod
    def verdict(self) -> Verdict | None:
        """Gives the verdict that holds even if every outstanding sample comes back at its worst."""

    @abstractmethod
    def plan(self, request: Request, rng: np.random.Generator) -> list[Proposal]:
        """Proposes as many queries as the request allows."""

    @abstractmethod
    def likeliest(self) -> Cell:
        """Gives the leader: the likeliest winner, or what comes nearest to one."""

    @abstractmethod
    def needed(self) -> list[Cell]:
        """Lists the cells that a verdict is waiting for, the most pressing first."""

    def guess(self) -> Verdict | None:
        """Gives the likeliest verdict, for a goal whose answer is more than a leader."""
        return None

    def useful(self) -> Iterable[Cell]:
        """Lists cells that may matter later, for a rater who cannot judge the `needed` ones."""
        return ()

    def queries_ahead(self) -> int:
        """Gives the fewest queries for which a plan is worth computing."""
        return 1
