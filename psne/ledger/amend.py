"""Changes to an experiment's data: imports, voids, options, items and the question.

Each takes a ledger and returns the step to store, which is empty if nothing changed. Unless it
says otherwise, one that raises has left the ledger as it was.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..designs import design_for
from ..errors import InvalidInputError, WrongStateError
from ..matrix.lineup import OptionsChanged
from ..matrix.problem import MOST_SAMPLES
from ..models.changes import OptionChange, Question, Void
from ..models.settings import MOST_LABELS, Settings
from . import Ledger
from .checkpoint import Amendments, Voids, asked_of
from .entries import (
    Halted,
    ImportEnded,
    ItemsAdded,
    ItemsSet,
    QuestionChanged,
    Step,
)
from .history import Recount
from .imported import ImportedVotes, Votes


def set_items(ledger: Ledger, count: int) -> Step:
    """Queries that are already out would show the old items, so they are withdrawn."""
    check_not_cancelled(ledger)
    ledger.run.design.check_way("items")
    if ledger.answered or ledger.amendments.voids != Voids():
        raise WrongStateError(
            "items: there are answers already, and other items would change what is measured; "
            "create another experiment for them"
        )
    withdrawn = ledger.withdraw(list(ledger.open_queries))
    amendments = replace(
        ledger.amendments, items=count, outdated_queries=ledger.counts.issued, earlier_items=()
    )
    return [*withdrawn, *ledger.take_items(ItemsSet(count), amendments)]


def add_items(ledger: Ledger, ids: Sequence[str]) -> Step:
    """They take the next positions. Votes that were imported under one of these ids are its own."""
    check_not_cancelled(ledger)
    ledger.run.design.check_way("items")
    amendments, design = ledger.amendments, ledger.run.design
    if not design.counts_items:
        if not has_data(ledger):
            return set_items(ledger, amendments.items + len(ids))
        raise WrongStateError(
            "items: there are answers already, and under the claim long-run more items would "
            "change what is measured; first change the claim to new-items or these-items"
        )
    foreign, is_census = ledger.registers.sources.foreign.numbers, design.is_census
    adopted = {id_: k for k, id_ in enumerate(ids, amendments.items) if id_ in foreign}
    entry = ItemsAdded(amendments.items + len(ids), adopted, is_census)
    withdrawn = ledger.withdraw(list(ledger.open_queries)) if is_census else []
    amendments = replace(
        amendments,
        items=entry.count,
        earlier_items=(*amendments.earlier_items, amendments.items),
        redrawn_after=ledger.counts.issued,
    )
    return [*withdrawn, *ledger.amend(entry, amendments)]


def change_question(ledger: Ledger, wanted: Question) -> Step:
    """Every sample is kept, and the judge starts afresh on them."""
    check_not_cancelled(ledger)
    old = ledger.settings
    goal = wanted.goal or old.goal
    entry = QuestionChanged(
        goal,
        wanted.top if wanted.goal or "top" in wanted.model_fields_set else old.top,
        old.epsilon if wanted.epsilon is None else wanted.epsilon,
        wanted.claim or old.claim,
    )
    if entry == QuestionChanged(old.goal, old.top, old.epsilon, old.claim):
        return []
    _check_algorithm(ledger, "change its goal or claim")
    new = asked_of(ledger.labels, entry)
    design_for(new.problem).check_records(new.problem, ledger.registers, ledger.answered)
    withdrawn: Step = []
    amendments = replace(ledger.amendments, question=entry)
    if new.claim != old.claim:
        if new.panel or any(amendments.earlier_items):
            # The items so far were not drawn evenly from all of a line's.
            amendments = replace(amendments, redrawn_after=ledger.counts.issued)
        # They were dealt under other rules.
        withdrawn = ledger.withdraw(list(ledger.open_queries))
    return [*withdrawn, *ledger.amend(entry, amendments)]


def import_votes(ledger: Ledger, votes: Votes, positions: Mapping[str, int]) -> ImportedVotes:
    """Count some of a file's votes, at least one. `end_import` must follow the last of them.

    `positions` has the experiment's own items by id.
    """
    check_importable(ledger)
    run, imported = ledger.run, ImportedVotes(votes, ledger.amendments.voids.raters, positions)
    for rater, item_id in (
        zip(votes.raters, votes.item_ids, strict=True) if run.design.open_index else ()
    ):
        check_countable(ledger.settings, rater, item_id, is_own=item_id in positions)
    if run.all_tallies.answered + imported.samples > MOST_SAMPLES:
        raise InvalidInputError("the file holds more samples than an experiment can count")
    imported.count(run.all_tallies, ledger.registers.batches)
    imported.note_in(ledger.registers.sources)
    ledger.unsquared += imported.unsquared
    return imported


def check_countable(
    settings: Settings, rater: str | None, item_id: str | None, *, is_own: bool
) -> None:
    """Refuses a vote that a claim or a panel would pass over in silence."""
    if settings.claim != "long-run" and not item_id:
        raise InvalidInputError(
            f"the claim {settings.claim} counts each item once, and this vote names no item; "
            "name the file's column of items (--item)"
        )
    if settings.claim == "these-items" and not is_own:
        raise InvalidInputError(
            f"the claim is about the experiment's items, and {item_id!r} is none of them; "
            "add that item first, or leave its rows out"
        )
    if settings.panel and rater not in settings.panel:
        who = f"{rater!r} is not on it" if rater else "this vote names no rater"
        raise InvalidInputError(f"the experiment has a panel, and {who}; leave those rows out")


def end_import(ledger: Ledger) -> Step:
    """The judge looks once, at the whole file, so the order of its rows cannot matter."""
    return ledger.amend(ImportEnded(), ledger.amendments)


def recount_for(ledger: Ledger, void: Void) -> Recount:
    _check_algorithm(ledger, "void an outcome")
    ledger.run.design.check_void(void.rater)
    return Recount(ledger.run.problem, ledger.amendments.voids, void)


def void(ledger: Ledger, recount: Recount) -> Step:
    """`recount` has read the log up to now."""
    entry = recount.entry(ledger.run.all_tallies, ledger.registers.panel)
    if recount.voids == ledger.amendments.voids:
        return []
    ledger.registers.batches = recount.batches
    ledger.registers.sources = recount.source_reader.sources
    amendments = replace(ledger.amendments, voids=recount.voids)
    # A verdict should not wait for answers that will not count.
    unwanted = [q for q in ledger.open_queries if entry.rater and q.rater == entry.rater]
    if ledger.run.design.redeals_without(entry.rater):
        # Their items are dealt to the others.
        amendments = replace(amendments, redrawn_after=ledger.counts.issued)
        unwanted = list(ledger.open_queries)
    return [*ledger.withdraw(unwanted), *ledger.amend(entry, amendments)]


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
    """Void answers count, since they are kept."""
    return bool(ledger.answered or ledger.registers.periods) or ledger.amendments.voids != Voids()


def present_settings(ledger: Ledger) -> Settings:
    """With the labels that are in play, and the budget as it has been raised."""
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
    amendments = Amendments(count=ledger.amendments.count + 1, items=items)
    fresh = Ledger(settings, ledger.seed, amendments, ledger.seed)
    if items:
        fresh.run.design.check_way("items")
    if ledger.state == "paused":
        fresh.obey(Halted("paused"))
    return fresh


def check_importable(ledger: Ledger) -> None:
    _check_algorithm(ledger, "import votes")
    ledger.run.design.check_way("import")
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
