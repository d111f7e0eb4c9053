"""Rebuilds the tallies and the standing verdict from the log alone."""

from psne.designs.traffic.batches import LOOSE
from psne.ledger.entries import (
    Answered,
    BudgetRaised,
    Concluded,
    Halted,
    Imported,
    ImportEnded,
    OptionsChanged,
    Voided,
    count_entry,
)
from psne.run import Run
from psne.samplers import SAMPLERS


def replay(problem, algorithm, steps):
    """Both use permanent indices.

    The judge's verdicts are worked out afresh. A guess at the end of the budget and the verdict
    of a sampler that certifies come from the sampler, so those are read from the log.
    """
    changes, run = [], Run(problem, algorithm, 0)
    records = run.design.records
    is_judged = not SAMPLERS[algorithm].certifies
    verdict, is_cancelled = None, False
    for step in filter(None, steps):
        recorded = None
        for entry in step:
            is_prompt = isinstance(entry, Answered) and entry.held and entry.counted
            if is_prompt and entry.tally.samples and entry.batch == LOOSE and not problem.is_duel:
                records.drift.see(
                    run.all_tallies[entry.cell], entry.tally, bounded=problem.scale.bounded
                )
            count_entry(run.all_tallies, records.batches, entry)
            match entry:
                case Concluded():
                    recorded = entry.verdict
                case Halted(halt="cancelled"):
                    is_cancelled = True
                case BudgetRaised():
                    verdict = None
                case ImportEnded() | Voided() | OptionsChanged():
                    verdict = verdict if verdict and entry.keeps(verdict) else None
                    if isinstance(entry, OptionsChanged):
                        changes.append(entry)
                    cells = run.all_tallies.records(
                        entry.cells if isinstance(entry, Voided) else ()
                    )
                    run = Run(problem, algorithm, 0, cells, changes=changes, records=records)
        # A file may be in any order, so the judge waits for the whole of it.
        if is_judged and not (verdict or is_cancelled or isinstance(step[-1], Imported)):
            run.budget = run.verdict = None
            run.design.resume(run.sampler.snapshot())
            verdict = run.conclude() and run.lineup.permanent_verdict(run.verdict)
        if recorded and (not is_judged or recorded.state == "budget_exhausted"):
            verdict = verdict or recorded
    return run.all_tallies, verdict
