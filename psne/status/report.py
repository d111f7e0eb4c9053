"""Puts an experiment's status together."""

from dataclasses import asdict

import numpy as np

from ..checkpoint import QueryCounts
from ..ledger import Ledger
from ..messages import CERTIFIED
from ..problem import Cell
from ..run import Run
from ..samplers.auto import Auto
from .contest import Contest
from .forecast import forecast
from .models import MOST_LISTED, Answer, Queries, SampleRange, Samples, Status, Totals
from .standings import Standings, name_line

# A few abandoned queries are normal. Past both of these, they put the promise in doubt.
_WORRYING_SHARE = 0.05
_WORRYING_COUNT = 5

_NO_SOLUTION = {
    "duel": "No option beats all the others",
    "game": "No pair of a row and a column is an equilibrium",
}


def status_of(ledger: Ledger) -> Status:
    settings, run = ledger.settings, ledger.run
    leader = leader_of(run)
    axes = (0, 1) if settings.kind == "game" else (0,)
    retired = [(axis, index) for axis in axes for index in sorted(run.lineup.retired[axis])]
    contest = Contest(ledger, leader) if leader else None
    standings = Standings(ledger)
    listed = np.argsort(standings.ruled_out, kind="stable")[:MOST_LISTED]
    status = Status(
        name=settings.name,
        kind=settings.kind,
        algorithm=settings.algorithm,
        delta=settings.delta,
        epsilon=settings.epsilon,
        budget=run.budget,
        state=ledger.state,
        certified=run.state in CERTIFIED,
        samples=Samples(answered=run.books.answered, outstanding=run.books.outstanding),
        answer=answer_of(ledger, leader) if leader else None,
        message="",
        seed=ledger.seed,
        lease_seconds=settings.lease_seconds,
        queries=Queries(**asdict(ledger.counts)),
        standings=[standings.describe(number) for number in listed.tolist()],
        rivals=contest.rivals() if contest is not None else [],
        blocking=contest.blocking() if contest is not None else [],
        retired=[name_line(ledger, *line) for line in retired[:MOST_LISTED]],
        items=ledger.amendments.items,
        totals=Totals(
            standings=len(standings),
            ruled_out=int(standings.ruled_out.sum()),
            rivals=len(contest) if contest is not None else 0,
            blocking=contest.blocking_count if contest is not None else 0,
            retired=len(retired),
        ),
        near_tie=contest.near_tie() if contest is not None and run.judged else None,
        samples_needed=None if ledger.has_ended else _samples_needed(run, leader),
        round_samples=None if ledger.has_ended else run.sampler.round_samples(),
        warnings=_warnings(ledger.counts),
    )
    status.message = _message(status, run.awaits_outstanding())
    return status


def leader_of(run: Run) -> Cell | None:
    """By seat. A verdict that only waits for outstanding answers outranks the sampler's guess."""
    provisional = run.judge.provisional() if run.judged and not run.verdict else None
    return (provisional and provisional.cell) or run.guess()


def _samples_needed(run: Run, leader: Cell | None) -> SampleRange | None:
    """The model is of `auto`; other samplers take far more."""
    is_modelled = isinstance(run.sampler, Auto) and not run.judge.provisional()
    return forecast(run.judge, leader) if leader and is_modelled else None


def answer_of(ledger: Ledger, seats: Cell) -> Answer:
    i, j = ledger.run.lineup.lasting(seats)
    if ledger.labels.kind == "game":
        return Answer(i=i, j=j, **ledger.labels.labels_of((i, j)))
    return Answer(winner=ledger.labels.row_labels[i], i=i, j=j)


def _message(status: Status, waiting: bool) -> str:
    samples = f"{status.samples.answered:,} sample{'s' * (status.samples.answered != 1)}"
    certified = f"certified at delta {status.delta:g} after {samples}"
    if status.state == "identified":
        role = "equilibrium" if status.kind == "game" else "winner"
        within = f", to within {status.epsilon:g}" if status.epsilon else ""
        return f"The {role} is {status.answer}{within}: {certified}."
    if status.state == "no_solution":
        return f"{_NO_SOLUTION[status.kind]}: {certified}."
    guess = f"the best guess, not certified, is {status.answer}" if status.answer else "no guess"
    if status.state == "budget_exhausted":
        return f"The budget is spent after {samples}; {guess}."
    if status.state != "running":
        return f"{status.state.capitalize()} after {samples}; {guess}."
    if waiting:
        return "The answers so far would settle it; it waits for the answers that are outstanding."
    if status.near_tie:
        guess += f", in a near-tie that epsilon {status.near_tie.epsilon:g} would settle"
    if status.round_samples:
        guess += f"; this round needs up to {status.round_samples:,} samples, so use aggregates"
    return f"Running after {samples}; {guess}."


def _warnings(counts: QueryCounts) -> list[str]:
    if counts.expired < max(_WORRYING_COUNT, _WORRYING_SHARE * counts.issued):
        return []
    return [
        f"{counts.expired:,} of {counts.issued:,} queries expired, and {counts.late:,} of those "
        "were answered late. If the delay depends on the answer, a verdict can be false: "
        "set lease_seconds above the longest delay."
    ]
