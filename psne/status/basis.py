"""What a verdict rests on: its items, raters and periods, and the queries that it waits for."""

from collections import defaultdict
from datetime import UTC, datetime

import numpy as np

from ..calendar import in_order
from ..designs.sources import UNNAMED, Fate, repeats_in
from ..designs.traffic.batches import NO_PERIOD
from ..ledger import Ledger
from ..ledger.entries import Issued
from ..ledger.periods import by_date
from ..models.ask_tell import CERTIFIED
from ..models.raters import MODEL_PREFIX, is_model
from ..models.status import MOST_LISTED, Basis, Count, Holder


def basis_of(ledger: Ledger) -> Basis:
    run, sources = ledger.run, ledger.registers.sources
    rows = sources.rows.compress(sources.rows["fate"] == Fate.ANSWERED)
    by_rater = np.bincount(rows["rater"] + 1, rows["samples"])[1:]
    items = rows["item"][rows["item"] != UNNAMED]
    raters = (sources.raters.all[k] for k in np.flatnonzero(by_rater))
    models = [name.removeprefix(MODEL_PREFIX) for name in raters if is_model(name)]
    verdict = run.verdict if run.state in CERTIFIED else None
    reported, batches = by_date(ledger), ledger.registers.batches.periods
    names = [period.name for period in reported if period.evidence]
    names = names or in_order(
        [b.name for b in batches if b.tallies and b.name and b.name != NO_PERIOD]
    )
    return Basis(
        items=int(np.count_nonzero(np.bincount(items - items.min(initial=0)))),
        raters=int(np.count_nonzero(by_rater)),
        models=models[:MOST_LISTED],
        periods=run.design.periods,
        first_period=names[0] if names else None,
        last_period=names[-1] if names else None,
        young_periods=min(ledger.settings.matures_after, len(reported or batches)),
        repeats=repeats_in(rows, ledger.kind.has_sides),
        busiest_rater_share=by_rater.max() / ledger.answered if by_rater.any() else None,
        carries_over=run.design.carries_over(verdict) if verdict else None,
    )


def closest_of(ledger: Ledger) -> Count | None:
    run = ledger.run
    if not (needed := run.goal.needed()):
        return None
    # A crowd's judge holds raters' means, and the reader wants votes.
    tallies = run.tallies if run.problem.unit == "rater" else run.judge.tallies
    (i, j), (wins, ties, losses) = run.lineup.permanent(needed[0]), tallies[needed[0]].duels()
    if wins < losses:
        i, j, wins, losses = j, i, losses, wins
    labels = ledger.labels.row_labels
    return Count(ahead=labels[i], behind=labels[j], wins=wins, losses=losses, ties=ties)


def holders_of(ledger: Ledger) -> list[Holder]:
    """Those who hold the most come first."""
    held: defaultdict[str | None, list[Issued]] = defaultdict(list)
    for query in ledger.open_queries if ledger.is_waiting else ():
        held[query.rater].append(query)
    return [
        Holder(
            rater=rater,
            queries=len(queries),
            until=datetime.fromtimestamp(max(query.expires_at for query in queries), UTC),
        )
        for rater, queries in sorted(held.items(), key=lambda each: -len(each[1]))[:MOST_LISTED]
    ]
