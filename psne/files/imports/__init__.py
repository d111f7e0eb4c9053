"""Counts a vote file in an experiment: all of it or none, and each vote once."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ...calendar import stored_names
from ...designs import FileFacts
from ...designs.sources import UNNAMED
from ...designs.traffic.batches import Batch, BatchStarted
from ...errors import InvalidInputError
from ...ledger import Ledger, amend
from ...ledger.entries import Step
from ...ledger.imported import ImportedVotes, Votes
from ...matrix.problem import Cell
from ...models.status import Status
from ...models.votes import ImportReply
from ..facts import dealing_of
from ..tables.cells import shown
from .fingerprint import PastImport
from .recurring import doubt_about_texts
from .staging import StagedFile

__all__ = ["PastImport", "StagedFile", "count_new_votes", "count_votes", "reply_to"]

# A second round by the same raters agrees with the first less often than this.
_MOSTLY_KNOWN, _FEWEST_KNOWN = 0.9, 20

Recorder = Callable[[Step | ImportedVotes], None]


def count_new_votes(
    ledger: Ledger,
    record: Recorder,
    staged: StagedFile,
    earlier: Sequence[PastImport],
    positions: Mapping[str, int],
) -> tuple[int, PastImport | None]:
    """How many were new, and what to remember of the file. `staged` has looked through the log."""
    amend.check_importable(ledger)
    fingerprint, have_ids = staged.fingerprint, staged.identities.are_given
    alike = [past for past in earlier if past.batch == fingerprint.batch]
    # A short or even run of votes recurs by chance, which other ids then show.
    strangers = [
        past
        for past in alike
        if staged.overlap.has_other_ids(past) and not fingerprint.surely_starts_with(past)
    ]
    alike = [past for past in alike if past not in strangers]
    found_rows, held = staged.overlap.find(alike)
    # Rows that are known one by one outrank a match by place, which could pick other, equal votes.
    whole = [past for past in held if found_rows.sum() >= past.flags().sum()]
    others = [
        past
        for past in alike
        if past not in whole
        if fingerprint.surely_starts_with(past) or not staged.overlap.has_elsewhere(past)
    ]
    were_counted = found_rows | fingerprint.counted_by(others)
    # Two exports may say the same and yet be different outcomes, so ids have the last word.
    are_old = staged.identities.are_seen | (were_counted & ~have_ids)
    are_new = staged.are_known & ~are_old
    _refuse_voided(ledger, staged.identities.voided)
    if not have_ids.all() and (are_new.any() or not were_counted.all()):
        fingerprint.refuse_copies(strangers)
    facts, parts = staged.facts, partial(staged.parts, are_new)
    if (are_new & ~have_ids).any():
        fingerprint.refuse_lookalikes(past for past in others if past not in held)
        if earlier and not fingerprint.batch:
            _refuse_known_votes(ledger, staged.parts(are_new & ~have_ids), positions)
    if not fingerprint.batch:
        facts = _with_stored_names(ledger, facts, parts())
    facts = _with_periods_apart(ledger, facts, fingerprint.batch, parts(), staged.parts(are_old))
    if (are_new & ~have_ids).any():
        unplaced = [past for past in alike if not fingerprint.extends(past)]
        staged.overlap.refuse_repeats(unplaced, are_new & ~have_ids)
    # A file's doubts take the place of those of its earlier versions, so a remedy can clear them.
    key, before = fingerprint.in_order, ledger.amendments.doubts
    versions = [past for past in alike if fingerprint.extends(past)]
    versions += filter(staged.overlap.has_all_of, whole)
    replaced = {past.in_order for past in versions}
    # A column that does not matter in one file does not matter in the others that have it.
    dismissed = [*map(doubt_about_texts, staged.dismissed)]
    kept = ((old, [each for each in own if each not in dismissed]) for old, own in before.items())
    doubts = {old: own for old, own in kept if own and old not in replaced}
    apart = [past for past in earlier if past not in versions and past not in held]
    texts = staged.overlap.recurring_texts(apart) if staged.lacks_items else ()
    recurring = [each for each in map(doubt_about_texts, texts) if each not in dismissed]
    found = [*facts.findings, *recurring]
    found = [each for each in found if are_new.any() or each in before.get(key, ())]
    if found := [each for each in found if each.code]:
        doubts[key] = found
    closes = any(own.form == "open" != new.form for _, own, new in _known(ledger, facts))
    clears = any(each in dismissed for own in before.values() for each in own)
    if not (are_new.any() or closes or clears or before.get(key) != doubts.get(key)):
        return 0, None
    revises = count_votes(ledger, record, facts, parts, staged.blanks, positions)
    # A later export of one experiment repeats the changes that an earlier one brought.
    carried = max(facts.changes - ledger.amendments.carried * bool(are_old.any()), 0)
    record(amend.end_import(ledger, doubts, revises, carried))
    rows = staged.overlap.remember(counted := are_old | are_new, found_rows)
    past = fingerprint.record(counted, rows, has_ids=bool(have_ids.any()))
    return int(are_new.sum()), past if are_new.any() else None


def _known(ledger: Ledger, facts: FileFacts) -> Iterator[tuple[str, Batch, BatchStarted]]:
    """The file's batches that the experiment has already: its text, ours, and the file's."""
    batches = ledger.registers.batches
    for text, batch in facts.batches.items():
        if batch.name in batches.numbers:
            yield text, batches.all[batches.numbers[batch.name]], batch


def _refuse_known_votes(ledger: Ledger, new: Iterable[Votes], positions: Mapping[str, int]) -> None:
    """A file that was sorted and added to has another fingerprint, but the same people's votes."""
    sources = ledger.registers.sources
    rows = sources.rows.compress(
        (sources.rows["rater"] != UNNAMED) & (sources.rows["item"] != UNNAMED)
    )
    stored = {*rows[["i", "j", "rater", "item", "total"]].tolist()}
    items = {id_: sources.foreign_item(id_) for id_ in sources.foreign.all} | {**positions}
    again = votes = 0
    for part in new if stored else ():
        raters = (sources.raters.numbers.get(name or "") for name in part.raters)
        totals = (part.results[code].tally.total for code in part.codes)
        each = zip(part.cells, raters, part.item_ids, totals, strict=True)
        again += sum((*c, r, items.get(id_ or ""), total) in stored for c, r, id_, total in each)
        votes += len(part.cells)
    if again >= max(_FEWEST_KNOWN, _MOSTLY_KNOWN * min(votes, len(rows))):
        raise InvalidInputError(
            f"{again:,} of these votes were imported before, by the same rater on the same item, "
            "so they could count twice",
            "import only the rows that are new, or, if all of them are, give this file a name of "
            "its own with {batch}",
        )


def _refuse_voided(ledger: Ledger, outcomes: list[tuple[str, str | None]]) -> None:
    if counted := [each for each in outcomes if not ledger.amendments.voids.reason(*each)]:
        (id_, rater), more = counted[0], len(counted) - 1
        raise InvalidInputError(
            f"the file has as void {id_}{f' by {rater!r}' * bool(rater)} and {more:,} more, which "
            "an earlier import counted",
            "void them here too{@void}, or import the file into a new experiment",
        )


def _with_stored_names(ledger: Ledger, facts: FileFacts, new: Iterable[Votes]) -> FileFacts:
    """A period that an earlier file spelled another way is still that period."""
    stored = [name for name in ledger.registers.batches.numbers if name]
    periods = {text: b.name for text, b in facts.batches.items() if b.form == "period" and b.name}
    if not (stored and periods):
        return facts
    texts = {text for part in new for text in part.batches}
    names = stored_names(stored, (name for text, name in periods.items() if text in texts))
    renamed = {
        text: replace(facts.batches[text], name=names[name])
        for text, name in periods.items()
        if name in names
    }
    return facts._replace(batches={**facts.batches, **renamed})


def _with_periods_apart(
    ledger: Ledger, facts: FileFacts, label: str | None, new: Iterable[Votes], old: Iterable[Votes]
) -> FileFacts:
    """Rows for a cell and a period that another file gave may be a correction of it.

    So they are refused, unless the file has a `label`, which then gives it periods of its own.
    """
    apart = {text: replace(b, name=f"{label}: {b.name}") for text, b in facts.batches.items()}
    if label and any(_known(ledger, facts._replace(batches=apart))):
        return facts._replace(batches=apart)
    known = ((text, own.tallies) for text, own, _ in _known(ledger, facts) if text)
    stored = {(text, cell) for text, own in known for cell in own if own[cell].samples}
    if stored and (repeated := (_keys_of(new) & stored) - _keys_of(old)) and not label:
        raise InvalidInputError(
            f"the period {shown(min(repeated)[0])} was imported before, so rows could count twice",
            "import only the new periods, or, if these are other visitors, give this file a name "
            "of its own with {batch}; corrections need an experiment by periods",
        )
    return facts._replace(batches=apart) if stored and repeated else facts


def _keys_of(parts: Iterable[Votes]) -> set[tuple[str, Cell]]:
    return {key for part in parts for key in zip(part.batches, part.cells, strict=True)}


def count_votes(
    ledger: Ledger,
    record: Recorder,
    facts: FileFacts,
    parts: Callable[[], Iterable[Votes]],
    blanks: Iterable[Votes],
    positions: Mapping[str, int],
) -> bool:
    """Counts each vote as the design would have it. True if earlier samples now count otherwise."""
    design, batches = ledger.design, ledger.registers.batches
    design.admit(facts)
    keeps_draws = design.keeps_draws(facts) and not (ledger.counts.issued or amend.has_data(ledger))
    dealing = dealing_of(ledger, sorted(positions, key=positions.__getitem__))
    keeps_draws &= dealing in (None, facts.stated.get("dealing"))
    first_row = len(ledger.registers.sources)

    def count(part: Votes, numbers: Sequence[int] = ()) -> None:
        places = design.lots_of(part.raters, part.item_ids)
        if keeps_draws:
            lots = places or [0] * len(part.ids)
            places = [own if own > 0 else lot for own, lot in zip(part.places, lots, strict=True)]
        if part.ids:
            votes = part._replace(batches=numbers, places=places)
            record(amend.import_votes(ledger, votes, positions))

    # Loose samples go first, as they do in an experiment.
    texts: set[str] = set()
    for part in parts():
        texts.update(part.batches)
        count(part.only([t not in facts.batches for t in part.batches]) if facts.batches else part)
    for part in blanks if keeps_draws and design.is_census else ():
        count(part)
    revises = any(own.is_evidence for text, own, _ in _known(ledger, facts) if text in texts)
    texts.update(text for text, own, _ in _known(ledger, facts) if own.form == "open")
    started = {text: batch for text, batch in facts.batches.items() if text in texts}
    record(amend.start_batches(ledger, started.values(), has_drifted=facts.has_drifted))
    numbers = {text: batches.numbers[batch.name or ""] for text, batch in started.items()}
    for part in parts() if started else ():
        part = part.only([text in started for text in part.batches])
        count(part, [numbers[text] for text in part.batches])
    return revises or design.is_revised_from(first_row)


def reply_to(staged: StagedFile, imported: int, status: Status) -> ImportReply:
    rows, known = staged.rows, int(staged.are_known.sum())
    return ImportReply(
        read=rows.read,
        imported=imported,
        already_present=known - imported,
        skipped=rows.read - known,
        reasons=[*rows.reasons, *staged.unknown],
        ignored=rows.ignored,
        capped=rows.capped,
        columns=staged.columns,
        status=status,
    )
