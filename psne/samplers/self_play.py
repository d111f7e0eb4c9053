"""Two bandit learners that play each other: one picks the row, and the other the column."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..matrix.arrays import Floats
from ..matrix.problem import Cell, cells_of
from ..matrix.tallies import Tally
from .base import Proposal, Request, Sampler, SavedFloats, SavedRng, Ticket, aggregate_size

# Keeps every chance above 0, so that a duel always has a cell off the diagonal to draw.
_LEAST_EXPONENT = -200.0
_TOLERANCE = 1e-13


@dataclass(slots=True)
class Diagonal:
    """A duel's known ties are never drawn; each learner pays their expected loss instead.

    Drawing them would stall: learners that agree on a winner play almost nothing else.
    """

    row_mix: SavedFloats
    column_mix: SavedFloats
    plays: SavedFloats


@dataclass(slots=True)
class SelfPlayState:
    """`span` is the range of values that is mapped to losses from 0 to 1."""

    rng: SavedRng
    plays: float
    row_losses: SavedFloats
    column_losses: SavedFloats
    span: tuple[float, float] | None
    diagonal: Diagonal | None


class SelfPlay(Sampler[SelfPlayState]):
    """A query is one play, whose loss is its mean. A partial answer is that share of a play.

    A ticket holds the query's size, its play's number, and the chances of its row and its column.
    """

    state_type = SelfPlayState

    @staticmethod
    @abstractmethod
    def mix(losses: Floats, step: float) -> Floats:
        """The chance of each action at play number `step`, given its estimated total loss."""

    @staticmethod
    def loss_weight(actions: int, step: float) -> float:
        """What the loss of play number `step` counts for in the total."""
        return 1.0

    @staticmethod
    def implicit_exploration(actions: int, step: float) -> float:
        """What is added to an action's chance before its loss is divided by it."""
        return 0.0

    def start(self, rng: np.random.Generator) -> SelfPlayState:
        rows, columns = self.problem.rows, self.problem.columns
        span = (0.0, 1.0) if self.problem.scale.bounded else None
        diagonal = Diagonal(*np.zeros((3, rows))) if self.problem.is_duel else None
        return SelfPlayState(rng, 0.0, np.zeros(rows), np.zeros(columns), span, diagonal)

    def propose(self, request: Request) -> list[Proposal]:
        state = self.state
        step = state.plays + 1
        # Learning needs many plays, so aggregates grow with the plays and not with the samples.
        size = aggregate_size(int(state.plays), request)
        queries = min(request.queries, request.room // size)
        row_mix, column_mix = self.mix(state.row_losses, step), self.mix(state.column_losses, step)

        row_weights, askable = row_mix, 1.0
        if state.diagonal:
            state.diagonal.row_mix, state.diagonal.column_mix = row_mix, column_mix
            row_weights = row_mix * _sums_of_the_others(column_mix)
            askable = float(row_weights.sum())

        proposals = []
        for i, in_row in _draw(state.rng, row_weights, queries):
            column_weights = column_mix.copy()
            if state.diagonal:
                column_weights[i] = 0
            for j, copies in _draw(state.rng, column_weights, in_row):
                chances = (_rounded(row_mix[i] / askable), _rounded(column_mix[j] / askable))
                proposals.append(Proposal((i, j), size, (size, step, *chances), copies))
        return proposals

    def observe(self, cell: Cell, ticket: Ticket, tally: Tally, late: bool) -> None:
        state = self.state
        size, step, row_chance, column_chance = ticket
        plays = tally.samples / size
        payoff = self._payoff(tally.total / tally.samples)
        state.plays += plays
        self._charge(state.row_losses, cell[0], plays * (1 - payoff), row_chance, step)
        self._charge(state.column_losses, cell[1], plays * payoff, column_chance, step)
        if diagonal := state.diagonal:
            tie = plays / 2 * self.loss_weight(self.problem.rows, step)
            state.row_losses += tie * diagonal.column_mix
            state.column_losses += tie * diagonal.row_mix
            diagonal.plays += plays * diagonal.row_mix * diagonal.column_mix

    def guess(self) -> Cell | None:
        """The most-played cell, and the first of equals."""
        if not self.tallies.answered:
            return None
        if self.state.diagonal:
            option = int(self.state.diagonal.plays.argmax())
            return option, option
        i, j, block = self.tallies.answered_cells()
        most = block.samples == block.samples.max()
        return min(cells_of(i[most], j[most]))

    def _charge(self, losses: Floats, action: int, loss: float, chance: float, step: float) -> None:
        divisor = chance + self.implicit_exploration(len(losses), step)
        losses[action] += self.loss_weight(len(losses), step) * loss / divisor

    def _payoff(self, mean: float) -> float:
        """From 0 to 1. An unbounded span widens to fit, since clipping could reorder the means."""
        low, high = self.state.span or (mean - 1, mean + 1)
        low, high = self.state.span = min(low, mean), max(high, mean)
        return (mean - low) / (high - low)


class Exp3Ix(SelfPlay):
    """Exp3-IX (Neu, 2015) against itself.

    As in the paper's experiments, each loss keeps the learning rate of its own play. Neu applies
    the current rate to the whole sum.
    """

    name = "exp3-ix"

    @staticmethod
    def mix(losses: Floats, step: float) -> Floats:
        """In proportion to exp(−L)."""
        weights = np.exp(np.maximum(losses.min() - losses, _LEAST_EXPONENT))
        chances: Floats = weights / weights.sum()
        return chances

    @staticmethod
    def loss_weight(actions: int, step: float) -> float:
        """η = √(ln d / (d·t))."""
        return math.sqrt(math.log(actions) / (actions * step))

    @staticmethod
    def implicit_exploration(actions: int, step: float) -> float:
        """γ = η / 2."""
        return Exp3Ix.loss_weight(actions, step) / 2


class TsallisInf(SelfPlay):
    """Tsallis-INF (Zimmert and Seldin, 2021) against itself, with importance-weighted losses."""

    name = "tsallis-inf"

    @staticmethod
    def mix(losses: Floats, step: float) -> Floats:
        """4 / (η·(L − x))² with η = 2/√t, for the x below every L that makes them sum to 1.

        Their sum to the power −½ is concave in x and nearly straight, so Newton's method on it
        closes in from one side in a few steps.
        """
        distances = (losses - losses.min()) / math.sqrt(step) + 1
        while True:
            weights = distances**-2
            total = weights.sum()
            if total < 1 + _TOLERANCE:
                chances: Floats = weights / total
                return chances
            distances += total * (math.sqrt(total) - 1) / (weights / distances).sum()


def _draw(rng: np.random.Generator, weights: Floats, draws: int) -> Iterator[tuple[int, int]]:
    """The indices that come up, and how often."""
    if draws > len(weights):
        counts = rng.multinomial(draws, weights / weights.sum())
        # NumPy leaves what rounding spills to the last index, which may be a duel's diagonal.
        if not weights[-1]:
            counts[weights.argmax()] += counts[-1]
            counts[-1] = 0
    else:
        running = weights.cumsum()
        counts = np.bincount(running.searchsorted(rng.random(draws) * running[-1], side="right"))
    indices = counts.nonzero()[0]
    return zip(indices.tolist(), counts[indices].tolist(), strict=True)


def _rounded(chance: float) -> float:
    """To single precision's digits, but not its range.

    Importance weights amplify a difference in the last digit, such as two processors can make,
    until one seed gives different runs.
    """
    fraction, exponent = math.frexp(chance)
    return math.ldexp(np.float32(fraction), exponent)


def _sums_of_the_others(mix: Floats) -> Floats:
    """1 − mix, without rounding to 0 where one action has nearly all the chance."""
    others = 1 - mix
    top = mix.argmax()
    others[top] = np.delete(mix, top).sum()
    return others
