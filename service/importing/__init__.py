"""The use case of importing a vote file: all of it or none, and each vote once."""

from tempfile import TemporaryFile
from typing import IO

from psne import amending
from psne.errors import WrongStateError
from psne.transfer import Import, ImportReply

from ..experiments import Experiments
from ..store.imports import add_import, past_imports
from ..work import Work
from .staging import StagedFile


def check_importable(experiments: Experiments, name: str) -> None:
    """Refuses before a large file is received in vain."""
    with experiments.current(name) as live:
        amending.check_importable(live.ledger)


def import_votes(
    experiments: Experiments, name: str, file: IO[bytes], wanted: Import
) -> ImportReply:
    """The file, and all but the end of the log, are read before taking the lock."""
    with experiments.reading(name) as (live, transaction):
        read, settings = live.head, live.ledger.labels
        has_taken_ids = any(past.has_ids for past in past_imports(transaction, read))
    with TemporaryFile() as scratch:
        staged = StagedFile(file, wanted, settings, scratch)
        if has_taken_ids or staged.identities.are_given.any():
            staged.identities.look_through(step for _, step in experiments.log(name, read))
        with experiments.changing(name) as work:
            if work.live.head.id != read.id:
                raise WrongStateError(
                    "name: the experiment was deleted and created again; import the file again"
                )
            staged.identities.look_through(
                work.transaction.steps_after(work.live.head, read.version)
            )
            imported = _count_new_votes(work, staged)
    rows, known = staged.rows, int(staged.are_known.sum())
    return ImportReply(
        read=rows.read,
        imported=imported,
        already_present=known - imported,
        skipped=rows.read - known,
        reasons=[*rows.reasons, *staged.unknown],
        ignored=rows.ignored,
        status=experiments.status(name),
    )


def _count_new_votes(work: Work, staged: StagedFile) -> int:
    amending.check_importable(work.ledger)
    fingerprint, have_ids = staged.fingerprint, staged.identities.are_given
    earlier = past_imports(work.transaction, work.live.head)
    # Two exports may say the same and yet be different outcomes, so ids have the last word.
    are_old = staged.identities.are_seen | (fingerprint.counted_by(earlier) & ~have_ids)
    are_new = staged.are_known & ~are_old
    if not are_new.any():
        return 0
    if (are_new & ~have_ids).any():
        fingerprint.refuse_lookalikes(earlier)
    for part in staged.parts(are_new):
        work.record(amending.import_outcomes(work.ledger, part))
    work.record(amending.end_import(work.ledger))
    record = fingerprint.record(are_old | are_new, has_ids=bool(have_ids.any()))
    add_import(work.transaction, work.live.head, record)
    return int(are_new.sum())
