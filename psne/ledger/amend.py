"""Changes to an experiment's data: imports, voids, options and items.

Each takes a ledger and returns the step to store, which is empty if nothing changed. Unless it
says otherwise, one that raises has left the ledger as it was.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from ..designs import design_for
from ..designs.base import Finding
from ..designs.item_groups import ItemGroups
from ..errors import InvalidInputError, PsneError, WrongStateError
from ..matrix.lineup import OptionsChanged
from ..matrix.problem import MOST_SAMPLES
from ..models.ask_tell import CERTIFIED
from ..models.changes import OptionChange, Void
from ..models.settings import MOST_LABELS, MOST_PERIODS, Settings
from . import Ledger
from .checkpoint import Amendments, Voids, asked_of, question_of
from .entries import (
    BatchStarted,
    DriftSeen,
    Halted,
    ImportEnded,
    ItemsAdded,
    ItemsSet,
    QuestionChanged,
    Step,
    count_entry,
)
from .history import Recount
from .imported import ImportedVotes, Votes

_UNGROUPED = ItemGroups()


def set_items(ledger: Ledger, count: int, groups: ItemGroups = _UNGROUPED) -> Step:
    """Queries that are already out would show the old items, so they are withdrawn."""
    check_not_cancelled(ledger)
    ledger.design.check_way("items")
    if ledger.answered or ledger.amendments.voids != Voids():
        raise WrongStateError(
            "items: there are answers already, and other items would change what is measured; "
            "create another experiment for them"
        )
    withdrawn = ledger.withdraw(list(ledger.open_queries))
    amendments = replace(
        ledger.amendments,
        items=count,
        item_groups=groups,
        outdated_queries=ledger.counts.issued,
        earlier_items=(),
    )
    return [*withdrawn, *ledger.take_items(ItemsSet(count), amendments)]


def add_items(ledger: Ledger, ids: Sequence[str], groups: ItemGroups = _UNGROUPED) -> Step:
    """New items take the next positions, and the votes that were imported under their ids.

    `groups` covers the old items and the new.
    """
    check_not_cancelled(ledger)
    ledger.design.check_way("items")
    amendments, design = ledger.amendments, ledger.design
    if not design.counts_items:
        if not has_data(ledger):
            return set_items(ledger, amendments.items + len(ids), groups)
        also = " or {claim=these-items}{@set_goal}" * (ledger.settings.unit == "vote")
        raise WrongStateError(
            "there are answers already, drawn from the present items, and more items would change "
            "what is measured",
            f"first change to {{claim=new-items}}{{@set_goal}}{also}, which keeps the votes and "
            "adds delta to the chance of a false verdict, or start afresh under another {name}"
            if _could_count_items(ledger)
            else "create another experiment for them",
            field="items",
        )
    foreign, is_census = ledger.registers.sources.foreign.numbers, design.is_census
    adopted = {id_: k for k, id_ in enumerate(ids, amendments.items) if id_ in foreign}
    entry = ItemsAdded(amendments.items + len(ids), adopted, is_census)
    withdrawn = ledger.withdraw(list(ledger.open_queries)) if is_census else []
    amendments = replace(
        amendments,
        items=entry.count,
        item_groups=groups,
        earlier_items=(*amendments.earlier_items, amendments.items),
        redrawn_after=ledger.counts.issued,
    )
    return [*withdrawn, *ledger.amend(entry, amendments)]


def _could_count_items(ledger: Ledger) -> bool:
    with suppress(PsneError):
        settings_for(ledger, replace(question_of(ledger.settings), claim="new-items"))
        return True
    return False


def settings_for(ledger: Ledger, question: QuestionChanged) -> Settings:
    """The settings that the question leads to, if the samples so far can answer it."""
    _check_algorithm(ledger, "change its goal or claim")
    new = asked_of(ledger.labels, question)
    records, old = ledger.registers, ledger.run.problem
    design_for(new.problem).check_records(new.problem, old, records, ledger.answered)
    return new


def import_votes(ledger: Ledger, votes: Votes, positions: Mapping[str, int]) -> ImportedVotes:
    """Count some of a file's votes, at least one. `end_import` must follow the last of them.

    `positions` has the experiment's own items by id.
    """
    check_importable(ledger)
    run, imported = ledger.run, ImportedVotes(votes, ledger.amendments.voids.raters, positions)
    names = compress(zip(votes.raters, votes.item_ids, strict=True), imported.counted)
    for rater, item_id in names if run.design.checks_votes else ():
        run.design.check_vote(rater, item_id, item_id in positions)
    if run.all_tallies.answered + imported.samples > MOST_SAMPLES:
        raise InvalidInputError("the file holds more samples than an experiment can count")
    imported.count(run.all_tallies, ledger.registers.batches)
    imported.note_in(ledger.registers.sources)
    ledger.unsquared += imported.unsquared
    # The next query must come after the draws that were kept.
    ledger.counts.issued = issued = max([ledger.counts.issued, *votes.places])
    if max(votes.places, default=0) > 0 and not run.design.is_census:
        # They need not have been drawn from our items, which a later claim could be about.
        ledger.amendments = replace(ledger.amendments, redrawn_after=issued)
    return imported


def start_batches(ledger: Ledger, batches: Iterable[BatchStarted], *, has_drifted: bool) -> Step:
    """Starts a file's batches, or opens those of the same names to more of its votes."""
    records = ledger.registers
    step: Step = [DriftSeen()] * (has_drifted and not records.drift.has_drifted) + [*batches]
    records.drift.has_drifted |= has_drifted
    for entry in step:
        count_entry(ledger.run.all_tallies, records.batches, entry)
    if len(records.batches.periods) > MOST_PERIODS:
        cause = f"an experiment holds {MOST_PERIODS:,} periods"
        raise InvalidInputError(cause, "create another, or give {period} the column of dates")
    return step


def end_import(
    ledger: Ledger, doubts: dict[str, list[Finding]], revises: bool = False, carried: int = 0
) -> Step:
    """The judge looks once, at the whole file, so the order of its rows cannot matter."""
    old = ledger.amendments
    amendments = replace(old, doubts=doubts, carried=old.carried + carried)
    return ledger.amend(ImportEnded(), amendments, revises + carried)


def recount_for(ledger: Ledger, void: Void) -> Recount:
    _check_algorithm(ledger, "void an outcome")
    ledger.design.check_void(void.rater)
    return Recount(ledger.run.problem, ledger.amendments.voids, void)


def void(ledger: Ledger, recount: Recount, *, is_by_rule: bool = False) -> Step:
    """Stops counting some outcomes. `recount` has read the log up to now.

    A void `is_by_rule` if that rule was fixed in advance and reads no vote, as a crowd's checks
    are. It is then a further look only if it can take back a verdict that awaited no checks.
    """
    entry = recount.entry(ledger.run.all_tallies, ledger.registers.panel)
    if recount.voids == ledger.amendments.voids:
        return []
    ledger.registers.batches = recount.batches
    ledger.registers.sources = recount.source_reader.sources
    amendments = replace(ledger.amendments, voids=recount.voids)
    if recount.is_empty:
        # No vote is left of the files that were in doubt.
        amendments = replace(amendments, doubts={})
    # A verdict should not wait for answers that will not count.
    unwanted = [q for q in ledger.open_queries if entry.rater and q.rater == entry.rater]
    if ledger.design.counts_items and entry.rater in ledger.panel:
        # Their items are dealt to the others.
        amendments = replace(amendments, redrawn_after=ledger.counts.issued)
        unwanted = list(ledger.open_queries)
    was_final = ledger.state in CERTIFIED and not (ledger.awaited and ledger.awaited.unchecked)
    is_a_change = bool(entry.cells) and (was_final or not is_by_rule)
    return [*ledger.withdraw(unwanted), *ledger.amend(entry, amendments, changes=is_a_change)]


def change_options(ledger: Ledger, wanted: OptionChange) -> Step:
    """Adding a label that is in play, or retiring one that is not, changes nothing."""
    _check_algorithm(ledger, "change its options")
    check_not_cancelled(ledger)
    change = _spelt_out(ledger, wanted)
    if not (change.added or change.restored or change.retired):
        return []
    _check_sizes(ledger, change, wanted)
    options = (*ledger.amendments.options, change)
    return ledger.amend(change, replace(ledger.amendments, options=options))


def has_data(ledger: Ledger) -> bool:
    """Whether any answer or period is stored, even one that is void."""
    return bool(ledger.answered or ledger.registers.periods) or ledger.amendments.voids != Voids()


def present_settings(ledger: Ledger) -> Settings:
    """The settings with the labels that are in play, and the budget as it has been raised."""
    every = ledger.labels.row_labels, ledger.labels.column_labels
    labels = {
        field: [every[axis][k] for k in ledger.in_play(axis)]
        for axis, field in enumerate(ledger.kind.label_fields)
    }
    return Settings.parse(ledger.settings.model_dump() | labels | {"budget": ledger.budget})


def started_over(ledger: Ledger, settings: Settings) -> Ledger:
    """A new ledger to take this one's place. It keeps the items, and knows no earlier query."""
    check_not_cancelled(ledger)
    if has_data(ledger):
        raise WrongStateError(
            "settings: there is data already, and settings that are chosen after seeing it would "
            "break the guarantee; create another experiment"
        )
    items = ledger.amendments.items
    if items and settings.row_labels != ledger.labels.row_labels:
        raise InvalidInputError(
            "options: the items hold a content for each of them; leave the options as they were, "
            "or create another experiment"
        )
    amendments = Amendments(count=ledger.amendments.count + 1, items=items, changes=0)
    amendments = replace(amendments, item_groups=ledger.amendments.item_groups)
    fresh = Ledger(settings, ledger.seed, amendments, ledger.seed)
    if items:
        fresh.design.check_way("items")
    if ledger.state == "paused":
        fresh.obey(Halted("paused"))
    return fresh


def check_importable(ledger: Ledger) -> None:
    _check_algorithm(ledger, "import votes")
    ledger.design.check_way("import")
    check_not_cancelled(ledger)


def _check_algorithm(ledger: Ledger, action: str) -> None:
    if not ledger.can_be_amended:
        raise WrongStateError(
            f"algorithm: {ledger.settings.algorithm} builds its state from each answer in turn, "
            f"so it cannot {action}; create an experiment with algorithm auto, and import this "
            "one's export"
        )


def check_not_cancelled(ledger: Ledger) -> None:
    if ledger.state == "cancelled":
        raise WrongStateError("state: the experiment was cancelled; create another to go on")


def _spelt_out(ledger: Ledger, wanted: OptionChange) -> OptionsChanged:
    labels: list[str] | None = getattr(ledger.labels, wanted.of)
    if labels is None:
        fields = " or ".join(ledger.kind.label_fields)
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
    if ledger.settings.control in (wanted.retire or ()):
        raise InvalidInputError("retire: lifts are given against the control; keep it in play")
    if change.added:
        # The goal and the design may have limits of their own.
        ledger.labels.with_more(*([change.added, []] if change.axis == 0 else [[], change.added]))
    fewest = 1 if len(ledger.kind.roles) > 1 and across > 1 else 2
    if in_play + len(change.added) + len(change.restored) - len(change.retired) < fewest:
        raise InvalidInputError(
            f"retire: that leaves nothing to compare; keep at least {fewest} of the {wanted.of}"
        )
