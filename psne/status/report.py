"""Puts an experiment's status together, and the shorter reports that follow from it."""

from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from ..ledger import Ledger
from ..ledger.splits import split_of
from ..matrix.problem import Cell
from ..models.ask_tell import CERTIFIED
from ..models.periods import Share, Split
from ..models.status import MOST_LISTED, Answer, Doubt, Queries, Range, Samples, Status, Totals
from ..presenter.status import StatusWords
from ..remedies import IN_WORDS, Spelling
from ..run import Run
from ..samplers.auto import Auto
from .answers import goal_fields
from .basis import basis_of, closest_of, holders_of
from .forecast import forecast, two_digits
from .lifts import lifts_of
from .no_solution import draws_of
from .rivals import Rivalry
from .tables import Standings, name_cell, name_line
from .warnings import findings_of


def status_of(ledger: Ledger, spelling: Spelling = IN_WORDS) -> Status:
    settings, run = ledger.settings, ledger.run
    leader = leader_of(run)
    axes = range(len(ledger.kind.roles))
    retired = [(axis, index) for axis in axes for index in sorted(run.lineup.retired[axis])]
    rivalry = Rivalry(ledger, leader) if leader else None
    # The forecast is of `auto`; other samplers take far more.
    is_modelled = isinstance(run.sampler, Auto) and not ledger.has_ended
    seeks_winner = settings.goal == "winner"
    is_modelled &= seeks_winner and not run.design.is_census
    if seeks_winner:
        blocking = rivalry.blocking() if rivalry else []
    else:
        blocking = [] if run.state in CERTIFIED else run.goal.needed()
    standings, findings = Standings(ledger), findings_of(ledger, rivalry)
    items_needed = run.design.items_needed() if ledger.is_out_of_items else None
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
        samples=Samples(answered=ledger.answered, outstanding=ledger.outstanding),
        answer=answer_of(ledger, leader) if leader else None,
        message="",
        seed=ledger.seed,
        lease_seconds=settings.lease_seconds,
        queries=Queries(**asdict(ledger.counts)),
        standings=[standings.describe(number) for number in listed.tolist()],
        rivals=rivalry.rivals() if rivalry else [],
        blocking=[name_cell(ledger, cell) for cell in blocking[:MOST_LISTED]],
        retired=[name_line(ledger, *line) for line in retired[:MOST_LISTED]],
        items=ledger.amendments.items,
        totals=Totals(
            standings=len(standings),
            ruled_out=int(standings.ruled_out.sum()),
            rivals=len(rivalry) if rivalry else 0,
            blocking=len(blocking),
            retired=len(retired),
        ),
        near_tie=rivalry.near_tie() if rivalry and run.judged and seeks_winner else None,
        samples_needed=forecast(run.judge, rivalry.comparisons, run.design.votes_in_a_sample)
        if rivalry and is_modelled and not run.judge.provisional()
        else None,
        round_samples=None if ledger.has_ended else run.sampler.round_samples(),
        warnings=[each.spelt(spelling) for each in findings],
        doubts=[Doubt(code=f.code, message=f.spelt(spelling)) for f in findings if f.code],
        changes=ledger.changes,
        delta_bound=min(float(f"{(ledger.changes + 1) * settings.delta:.12g}"), 1),
        better=settings.better,
        outcome=Range(**settings.outcome.model_dump()) if settings.outcome else None,
        cumulative=settings.cumulative,
        matures_after=settings.matures_after,
        split=settings.split,
        control=settings.control,
        lifts=lifts_of(ledger, run, rivalry, MOST_LISTED),
        periods=settings.periods,
        min_periods=settings.min_periods,
        goal=settings.goal,
        top=settings.top,
        **goal_fields(ledger),
        draws=draws_of(ledger),
        claim=settings.claim,
        unit=settings.unit,
        panel=ledger.panel or None,
        basis=basis_of(ledger),
        out_of_items=ledger.is_out_of_items,
        items_needed=items_needed and two_digits(items_needed),
        closest=closest_of(ledger) if items_needed else None,
        raters_at_work=len(ledger.registers.sittings.open),
        holders=holders_of(ledger),
        waiting_for=ledger.awaited_raters(),
    )
    status.message = StatusWords(status).message()
    return status


def leader_of(run: Run) -> Cell | None:
    """Gives the leader by active index. A provisional verdict outranks the sampler's guess."""
    provisional = run.goal.provisional() if run.judged and not run.verdict else None
    return (provisional and provisional.cell) or run.guess()


def answer_of(ledger: Ledger, cell: Cell) -> Answer:
    i, j = ledger.run.lineup.permanent(cell)
    return Answer(i=i, j=j, **ledger.labels.labels_of((i, j), ledger.kind.answer_fields))


def leader_label(ledger: Ledger) -> str | None:
    """Names the leader, without the cost of a whole status."""
    leader = leader_of(ledger.run)
    return str(answer_of(ledger, leader)) if leader else None


def split_page(ledger: Ledger, status: Callable[[], Status] | None = None) -> Split:
    """`status` gives the ledger's status, if the caller may have it already."""
    shares = [
        Share(i=i, j=j, share=share, **ledger.labels.labels_of((i, j)))
        for (i, j), share in split_of(ledger)
    ]
    doubts = (status() if status else status_of(ledger)).doubts if ledger.state in CERTIFIED else []
    return Split(state=ledger.state, shares=shares, better=ledger.settings.better, doubts=doubts)


class Progress(NamedTuple):
    """`evidence` is the leader's log e-value against its hardest rival, and must reach `needed`.

    `settled` counts the rivals against which the evidence is enough. None of this is certified.
    """

    answered: int
    leader: str
    evidence: float
    needed: float
    settled: int
    rivals: int


def progress_of(ledger: Ledger) -> Progress | None:
    """Returns None without a leader, for other goals, and if the sampler certifies by itself."""
    run = ledger.run
    if not run.judged or run.problem.goal != "winner" or not (leader := leader_of(run)):
        return None
    evidence, needed = run.judge.rivals(leader).evidence, run.judge.thresholds.passing[0]
    settled = int((evidence >= needed).sum())
    # As in the status, the last rival is settled only by the verdict.
    most = len(evidence) if run.state == "identified" else len(evidence) - 1
    return Progress(
        ledger.answered,
        str(answer_of(ledger, leader)),
        float(evidence.min()),
        needed,
        min(settled, most),
        len(evidence),
    )
