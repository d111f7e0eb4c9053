"""The contract of a goal: when it is reached, and what is worth sampling until then."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np

from ..judge import Judge
from ..matrix.problem import Cell, GoalName, Problem, Verdict
from ..samplers.base import Proposal, Request


class Goal(ABC):
    """It goes by active index, and is a function of what its `judge` has been shown.

    The judge weighs single cells and finds winners, whatever the goal, so the status can always
    say how the leader stands. `auto` asks the goal what to sample.
    """

    name: ClassVar[GoalName]
    # The settings that only this goal reads, each with the reason to give another goal's user.
    parameters: ClassVar[Mapping[str, str]] = {}
    # If set, it is proved for samples that are compared within periods or batches.
    allows_batches: ClassVar[bool] = False
    # If set, it multiplies the evidence of several pairs, which must then share no item or rater.
    multiplies_pairs: ClassVar[bool] = False
    # If not, an option that cannot win may still be part of its answer.
    rules_out: ClassVar[bool] = True
    # It is not worth asking for a verdict again before so many samples are answered.
    next_look = 0

    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.problem = judge.problem

    @classmethod
    def posed(cls, problem: Problem) -> Problem:
        """The problem with this goal's bets."""
        return problem

    @classmethod
    def check(cls, problem: Problem) -> None:
        """Raise `ValueError("field: cause; remedy")` for what it cannot serve."""

    @property
    def threshold(self) -> float:
        """In nats: the evidence that one comparison needs."""
        return self.judge.thresholds.passing[0]

    @abstractmethod
    def supports(self, verdict: Verdict) -> bool:
        """Whether this is certified, as `verdict` would have it. Others may be too."""

    @abstractmethod
    def provisional(self) -> Verdict | None:
        """What the answered samples say, ignoring those outstanding. It is not certified."""

    @abstractmethod
    def verdict(self) -> Verdict | None:
        """The verdict that holds even if every outstanding sample comes back at its worst."""

    @abstractmethod
    def plan(self, request: Request, rng: np.random.Generator) -> list[Proposal]:
        """As many queries as the request allows."""

    @abstractmethod
    def likeliest(self) -> Cell:
        """The leader: the likeliest winner, or what comes nearest to one."""

    @abstractmethod
    def needed(self) -> list[Cell]:
        """The cells that a verdict is waiting for, the most pressing first."""

    def guess(self) -> Verdict | None:
        """The likeliest verdict, for a goal whose answer is more than a leader."""
        return None

    def useful(self) -> Iterable[Cell]:
        """Others that it may yet need, for a rater who cannot judge those."""
        return ()

    def queries_ahead(self) -> int:
        """The fewest queries that make a plan worth its cost."""
        return 1
