"""The log: everything that happened in an experiment, one step for each request."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from .judge import judge_for
from .messages import Outcome
from .problem import Cell, Problem, Verdict
from .samplers import SAMPLERS
from .samplers.base import Ticket
from .tallies import Tallies, Tally

Halt = Literal["paused", "cancelled"]


# The two common entries are not frozen, only because that triples the cost of making one.
@dataclass(slots=True)
class Issued:
    """A query was handed out. If `flipped`, the duel was shown with the cell's row on the right."""

    query_id: str
    cell: Cell
    flipped: bool
    samples: int
    ticket: Ticket
    rater: str | None
    expires_at: float
    type: Literal["issued"] = "issued"


@dataclass(slots=True)
class Answered:
    """An outcome, or a skip, was accepted. `held` is 0 if its lease had run out."""

    outcome: Outcome
    cell: Cell
    held: int
    tally: Tally
    type: Literal["answered"] = "answered"


@dataclass(frozen=True, slots=True)
class Expired:
    query_id: str
    cell: Cell
    held: int
    type: Literal["expired"] = "expired"


@dataclass(frozen=True, slots=True)
class Concluded:
    verdict: Verdict
    type: Literal["concluded"] = "concluded"


@dataclass(frozen=True, slots=True)
class Halted:
    """The owner paused or cancelled the experiment, or, with None, resumed it."""

    halt: Halt | None
    type: Literal["halted"] = "halted"


@dataclass(frozen=True, slots=True)
class BudgetRaised:
    budget: int
    type: Literal["budget_raised"] = "budget_raised"


Order = Halted | BudgetRaised
Entry = Annotated[Issued | Answered | Expired | Concluded | Order, Field(discriminator="type")]
# The judge looks once in a step, after all of its expiries and outcomes are counted.
Step = list[Entry]

STEP_JSON: TypeAdapter[Step] = TypeAdapter(Step)


def count_entry(tallies: Tallies, entry: Entry) -> None:
    match entry:
        case Issued():
            tallies.hold(entry.cell, entry.samples)
        case Answered():
            tallies.close(entry.cell, entry.held, entry.tally)
        case Expired():
            tallies.hold(entry.cell, -entry.held)


def replay(
    problem: Problem, algorithm: str, steps: Iterable[Step]
) -> tuple[Tallies, Verdict | None]:
    """Rebuild the tallies and the standing verdict from the log alone.

    The judge's verdicts are worked out afresh. A guess at the end of the budget and the verdict
    of a sampler that certifies come from the sampler, so those are read from the log.
    """
    tallies = Tallies(problem)
    is_judged = not SAMPLERS[algorithm].certifies
    judge, verdict, is_cancelled = judge_for(tallies), None, False
    for step in steps:
        recorded = None
        for entry in step:
            count_entry(tallies, entry)
            match entry:
                case Concluded():
                    recorded = entry.verdict
                case BudgetRaised():
                    verdict = None
                case Halted(halt="cancelled"):
                    is_cancelled = True
        if verdict is None and is_judged and not is_cancelled:
            verdict = judge.verdict()
        if recorded and (not is_judged or recorded.state == "budget_exhausted"):
            verdict = verdict or recorded
    return tallies, verdict
