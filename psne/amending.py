"""Changes to an experiment's data: imports, voids, options and items.

Each takes a ledger and returns the step to store, which is empty if nothing changed. Unless it
says otherwise, one that raises has left the ledger as it was.
"""

from collections.abc import Iterable
from dataclasses import replace

from .amendments import OptionChange, Voids
from .errors import InvalidInputError, WrongStateError
from .ledger import Ledger
from .log import Imported, ImportEnded, ItemsSet, OptionsChanged, Step, count_entry
from .messages import Outcome
from .outcomes import tally_of
from .problem import MOST_SAMPLES, Cell
from .recount import Recount
from .settings import MOST_LABELS


def set_items(ledger: Ledger, count: int) -> Step:
    """Queries that are already out would show the old items, so they are withdrawn."""
    _check_not_cancelled(ledger)
    if ledger.run.books.answered or ledger.amendments.voids != Voids():
        raise WrongStateError(
            "items: there are answers already, and other items would change what is measured; "
            "create another experiment for them"
        )
    withdrawn = ledger.withdraw(list(ledger.open))
    ledger.amendments = replace(
        ledger.amendments,
        count=ledger.amendments.count + 1,
        items=count,
        outdated_queries=ledger.counts.issued,
    )
    return [*withdrawn, ItemsSet(count)]


def import_outcomes(ledger: Ledger, outcomes: Iterable[tuple[Cell, Outcome]]) -> Step:
    """Count part of a file. Each outcome's `query_id` is a new id for it.

    `end_import` must follow the last part. If this raises `OutcomeRefusedError`, it is for the
    outcome that it took last, and the ledger must be thrown away.
    """
    check_importable(ledger)
    books, voids = ledger.run.books, ledger.amendments.voids
    step: Step = []
    for cell, outcome in outcomes:
        tally = tally_of(outcome, ledger.run.problem, MOST_SAMPLES)
        if books.answered + tally.samples > MOST_SAMPLES:
            raise InvalidInputError("the file holds more samples than an experiment can count")
        step.append(Imported(outcome, cell, tally, counted=outcome.rater not in voids.raters))
        count_entry(books, step[-1])
    return step


def end_import(ledger: Ledger) -> Step:
    """The judge looks once, at the whole file, so the order of its rows cannot matter."""
    return ledger.amend(ImportEnded(), ledger.amendments)


def void(ledger: Ledger, recount: Recount) -> Step:
    """`recount` has read the log up to now."""
    check_voidable(ledger)
    entry = recount.entry(ledger.run.books)
    if recount.voids == ledger.amendments.voids:
        return []
    # A verdict should not wait for answers that will not count.
    withdrawn = ledger.withdraw([q for q in ledger.open if entry.rater and q.rater == entry.rater])
    return [*withdrawn, *ledger.amend(entry, replace(ledger.amendments, voids=recount.voids))]


def change_options(ledger: Ledger, wanted: OptionChange) -> Step:
    """Adding a label that is in play, or retiring one that is not, changes nothing."""
    _check_algorithm(ledger, "change its options")
    _check_not_cancelled(ledger)
    change = _spelt_out(ledger, wanted)
    if not (change.added or change.restored or change.retired):
        return []
    _check_sizes(ledger, change, wanted)
    options = (*ledger.amendments.options, change)
    return ledger.amend(change, replace(ledger.amendments, options=options))


def check_importable(ledger: Ledger) -> None:
    _check_algorithm(ledger, "import votes")
    _check_not_cancelled(ledger)


def check_voidable(ledger: Ledger) -> None:
    _check_algorithm(ledger, "void an outcome")


def _check_algorithm(ledger: Ledger, action: str) -> None:
    sampler = ledger.run.sampler
    if not sampler.reads_only_tallies:
        raise WrongStateError(
            f"algorithm: {sampler.name} builds its state from each answer in turn, so it cannot "
            f"{action}; create an experiment with algorithm auto, and import this one's export"
        )


def _check_not_cancelled(ledger: Ledger) -> None:
    if ledger.state == "cancelled":
        raise WrongStateError("state: the experiment was cancelled; create another to go on")


def _spelt_out(ledger: Ledger, wanted: OptionChange) -> OptionsChanged:
    labels: list[str] | None = getattr(ledger.labels, wanted.of)
    if labels is None:
        fields = "rows or columns" if ledger.settings.kind == "game" else "options"
        raise InvalidInputError(f"of: this experiment has no {wanted.of}; send {fields}")
    index = {label: k for k, label in enumerate(labels)}
    axis = int(wanted.of == "columns")
    add, retire, retired = wanted.add or [], wanted.retire or [], ledger.run.lineup.retired[axis]
    if unknown := [label for label in retire if label not in index]:
        raise InvalidInputError(
            f"retire: {unknown[0]!r} is not among the {wanted.of}; check its spelling"
        )
    return OptionsChanged(
        axis,
        added=[label for label in add if label not in index],
        restored=[index[label] for label in add if index.get(label) in retired],
        retired=[index[label] for label in retire if index[label] not in retired],
    )


def _check_sizes(ledger: Ledger, change: OptionsChanged, wanted: OptionChange) -> None:
    lineup = ledger.run.lineup
    in_play, across = len(lineup.in_play[change.axis]), len(lineup.in_play[1 - change.axis])
    if in_play + len(lineup.retired[change.axis]) + len(change.added) > MOST_LABELS:
        raise InvalidInputError(
            f"add: an experiment can have {MOST_LABELS:,} {wanted.of}, counting retired ones; "
            "create another"
        )
    fewest = 1 if ledger.settings.kind == "game" and across > 1 else 2
    if in_play + len(change.added) + len(change.restored) - len(change.retired) < fewest:
        raise InvalidInputError(
            f"retire: that leaves nothing to compare; keep at least {fewest} of the {wanted.of}"
        )
