"""Imports and voids, which can take seconds, so they read what they can before taking the lock."""

from tempfile import TemporaryFile
from typing import IO

from psne.files.imports import StagedFile, count_new_votes, reply_to
from psne.ledger import Ledger, amend
from psne.models.changes import Void, VoidReply
from psne.models.votes import Import, ImportReply

from ..live.experiments import Experiments
from ..live.unit_of_work import UnitOfWork
from ..store import Head, Transaction
from ..store.imports import add_import, past_imports
from ..store.items import StoredItems


def import_votes(
    experiments: Experiments, name: str, file: IO[bytes], wanted: Import
) -> ImportReply:
    """The file, and all but the end of the log, are read before taking the lock."""
    with experiments.reading(name) as (loaded, transaction):
        read, settings, design = loaded.head, loaded.ledger.labels, loaded.ledger.design
        has_taken_ids = any(past.has_ids for past in past_imports(transaction, read))
        item_ids = _positions(transaction, read, loaded.ledger)
    with TemporaryFile() as scratch:
        staged = StagedFile(file, wanted, settings, design, item_ids, scratch)
        if has_taken_ids or staged.identities.are_given.any():
            staged.identities.look_through(step for _, step in experiments.log(name, read))
        with experiments.changing_at_length(name) as work:
            work.transaction.check_continues(name, read)
            meanwhile = work.transaction.steps_after(work.loaded.head, read.version)
            staged.identities.look_through(meanwhile)
            imported = _count_new_votes(work, staged)
    return reply_to(staged, imported, experiments.status(name))


def _positions(transaction: Transaction, head: Head, ledger: Ledger) -> dict[str, int]:
    ids = StoredItems(transaction, head).ids() if ledger.amendments.items else []
    return {id_: position for position, id_ in enumerate(ids)}


def _count_new_votes(work: UnitOfWork, staged: StagedFile) -> int:
    transaction, head = work.transaction, work.loaded.head
    # The items may have changed while the file was read.
    earlier, positions = past_imports(transaction, head), _positions(transaction, head, work.ledger)
    imported, past = count_new_votes(work.ledger, work.record, staged, earlier, positions)
    if past:
        add_import(transaction, work.loaded.head, past)
    return imported


def void_outcomes(experiments: Experiments, name: str, void: Void) -> VoidReply:
    return VoidReply(voided=make_void(experiments, name, void), status=experiments.status(name))


def make_void(experiments: Experiments, name: str, void: Void, *, is_by_rule: bool = False) -> int:
    """Returns how many samples stopped counting.

    A long log takes seconds to read, so all but its end is read before taking the lock.
    """
    with experiments.current(name) as loaded:
        recount = amend.recount_for(loaded.ledger, void)
        read, voids = loaded.head, loaded.ledger.amendments.voids
    recount.read(step for _, step in experiments.log(name, read))
    with experiments.changing_at_length(name) as work:
        ledger, head, after = work.ledger, work.loaded.head, read.version
        if not work.transaction.continues(head, read) or ledger.amendments.voids != voids:
            recount, after = amend.recount_for(ledger, void), 0
        recount.read(work.transaction.steps_after(head, after))
        before = ledger.answered
        work.record(amend.void(ledger, recount, is_by_rule=is_by_rule))
        return before - ledger.answered
