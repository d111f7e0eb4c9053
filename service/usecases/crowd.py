"""The use cases of a study link: opening it, joining by it, and listing its workers."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from psne.errors import InvalidInputError, WrongStateError
from psne.files.tables.cells import fold
from psne.ledger import Ledger
from psne.models.crowd import Crowd, CrowdSettings, Worker, WorkerPage

from ..access.keys import digest_of
from ..errors import NoSuchExperimentError
from ..live.experiments import Experiments
from ..live.loaded import LoadedExperiment
from ..live.unit_of_work import UnitOfWork
from ..store import Head, Transaction
from ..store import crowds as stored
from ..store.crowds import StoredCrowd, StoredWorker, WorkerProgress
from ..store.raters import add_link, has_link, linked_raters
from .links import check_has_rater_page
from .media import check_uploaded
from .turns.assignments import counts_of, derived_secret
from .turns.endings import REPLACED, code_for, ending_of, leaving_time
from .turns.messages import Arrival, ArrivalReply, DeadLinkError
from .turns.tabs import held_by

# The others say what is measured, and whose votes stand.
ALWAYS_CHANGEABLE = ("max_workers", "completion_code", "failed_code", "redirect")
# No two of these look alike.
_CODE_CHARACTERS = "ACDEFHJKMNPRTWXY3479"
# Places are refilled, so without this one holder of the link could join without end.
_MOST_JOINS_FOR_A_PLACE = 10


def open_crowd(experiments: Experiments, name: str, wanted: CrowdSettings, base_url: str) -> Crowd:
    """Make the link, or change the settings that `wanted` was given. The link stays the same."""
    with experiments.changing(name) as work:
        transaction, head = work.transaction, work.loaded.head
        old = stored.crowd_of(transaction, head) or _new_crowd()
        changes = {field: getattr(wanted, field) for field in wanted.model_fields_set}
        changes["completion_code"] = wanted.completion_code or old.settings.completion_code
        settings = old.settings.model_copy(update=changes)
        _check_suits(work.ledger, settings)
        check_uploaded(transaction, head, "practice or checks", settings.contents())
        if stored.count_workers(transaction, head):
            _check_unchanged(old.settings, settings)
            _keep_codes(work, old.settings)
        stored.save_crowd(transaction, head, crowd := old._replace(settings=settings))
        return _described(transaction, head, crowd, base_url)


def find_crowd(experiments: Experiments, name: str, base_url: str) -> Crowd | None:
    with experiments.database.reading() as transaction:
        crowd = stored.crowd_of(transaction, head := transaction.find(name))
        return crowd and _described(transaction, head, crowd, base_url)


def chosen_settings(experiments: Experiments, name: str) -> CrowdSettings:
    """The settings for a form, which must not turn a default into a choice by showing it."""
    with experiments.database.reading() as transaction:
        crowd = stored.crowd_of(transaction, transaction.find(name))
    return crowd.settings if crowd else CrowdSettings.parse({})


def list_workers(experiments: Experiments, name: str, offset: int, limit: int) -> WorkerPage:
    with experiments.reading(name) as (loaded, transaction):
        if not (crowd := stored.crowd_of(transaction, loaded.head)):
            return WorkerPage(workers=[], total=0, next_offset=None)
        total = stored.count_workers(transaction, loaded.head)
        found = stored.workers_in(transaction, loaded.head, offset, limit)
        workers = list(_workers(loaded, transaction, crowd.settings, found, experiments.clock()))
    end = offset + limit
    return WorkerPage(workers=workers, total=total, next_offset=end if end < total else None)


def join(experiments: Experiments, arrival: Arrival) -> ArrivalReply:
    """The same worker always gets the same link, so they can come back on any device."""
    with experiments.database.reading() as transaction:
        name = stored.experiment_with(transaction, arrival.study)
    if name:
        with suppress(NoSuchExperimentError), experiments.changing(name) as work:
            crowd = stored.crowd_of(work.transaction, work.loaded.head)
            if crowd and crowd.token == arrival.study:
                return _admit(work, crowd, arrival)
    raise DeadLinkError


def _admit(work: UnitOfWork, crowd: StoredCrowd, arrival: Arrival) -> ArrivalReply:
    transaction, head, rater = work.transaction, work.loaded.head, _as_known(work, arrival.worker)
    secret = f"psne_link_{derived_secret(crowd, rater, 'link')[:16].hex()}"
    if stored.progress_of(transaction, head, rater):
        if not arrival.may_resume:
            return ArrivalReply(outcome="known")
    elif _is_a_rater(work, rater):
        # A stranger could otherwise vote as a colleague, or get them voided.
        return ArrivalReply(outcome="taken")
    elif _is_full(work, crowd.settings):
        return ArrivalReply(outcome="full")
    else:
        stored.add_worker(transaction, head, rater, work.now, leaving_time(work.ledger, work.now))
        add_link(transaction, head, digest_of(secret), rater, work.now)
    return ArrivalReply(outcome="joined", secret=secret)


def _as_known(work: UnitOfWork, typed: str) -> str:
    """A name that differs from a known one only in case or spacing is that person's."""
    if has_link(work.transaction, work.loaded.head, typed):
        return typed
    known, wanted = linked_raters(work.transaction, work.loaded.head), fold(typed)
    return next((name for name in known if fold(name) == wanted), typed)


def _is_full(work: UnitOfWork, settings: CrowdSettings) -> bool:
    """A closed tab frees its place at once, since a platform refills a returned one in seconds.

    A worker who comes back is let in even so.
    """
    joined = stored.count_workers(work.transaction, work.loaded.head)
    if joined < settings.max_workers:
        return False
    if joined >= _MOST_JOINS_FOR_A_PLACE * settings.max_workers:
        return True
    freed = sum(
        worker.ending in REPLACED or (worker.ending is None and progress.has_closed_tab)
        for worker, progress in _everyone(work, settings)
    )
    return joined - freed >= settings.max_workers


def _keep_codes(work: UnitOfWork, old: CrowdSettings) -> None:
    """Stores the codes that an earlier release gave and did not store, before they change."""
    for worker, progress in _everyone(work, old):
        if worker.code != progress.code:
            progress.code = worker.code
            stored.save_progress(work.transaction, work.loaded.head, worker.worker, progress)


def _is_a_rater(work: UnitOfWork, rater: str) -> bool:
    is_known = (
        work.ledger.is_void(rater) or held_by(work.ledger, rater) or any(counts_of(work, rater))
    )
    return bool(is_known) or has_link(work.transaction, work.loaded.head, rater)


def _new_crowd() -> StoredCrowd:
    code = "".join(secrets.choice(_CODE_CHARACTERS) for _ in range(8))
    token, secret = f"psne_study_{secrets.token_hex(16)}", secrets.token_hex(32)
    return StoredCrowd(token, secret, CrowdSettings.parse({"completion_code": code}))


def _check_suits(ledger: Ledger, settings: CrowdSettings) -> None:
    check_has_rater_page(ledger)
    if ledger.settings.panel:
        raise WrongStateError(
            "panel: only its raters may answer, so no crowd can; make a link for each of them"
        )
    if settings.checks and not ledger.can_be_amended:
        raise WrongStateError(
            f"checks: {ledger.settings.algorithm} cannot set a worker's votes aside; "
            "leave them out, or create an experiment with algorithm auto"
        )
    if settings.checks and settings.most_failures >= len(settings.checks):
        raise InvalidInputError(
            "allowed_failures: a worker could fail every check; allow fewer, or add checks"
        )


def _check_unchanged(old: CrowdSettings, new: CrowdSettings) -> None:
    before = _spelt_out(old)
    for field, value in _spelt_out(new):
        if field not in ALWAYS_CHANGEABLE and value != getattr(before, field):
            raise WrongStateError(
                f"{field}: workers have joined, and all must be judged by the same rules; "
                "leave it as it was, or create another experiment"
            )


def _described(transaction: Transaction, head: Head, crowd: StoredCrowd, base_url: str) -> Crowd:
    # In the query, since a platform adds its own parameters to the end.
    url = f"{base_url.rstrip('/')}/rate?study={crowd.token}"
    workers = stored.count_workers(transaction, head)
    return Crowd(url=url, workers=workers, settings=_spelt_out(crowd.settings))


def _spelt_out(settings: CrowdSettings) -> CrowdSettings:
    """A default is stored as None, so that it follows the checks if those are changed."""
    return settings.model_copy(update={"allowed_failures": settings.most_failures})


def _workers(
    loaded: LoadedExperiment,
    transaction: Transaction,
    settings: CrowdSettings,
    found: Sequence[StoredWorker],
    now: float,
) -> Iterator[Worker]:
    counts = loaded.votes_and_skips(transaction, [each.rater for each in found])
    for rater, joined_at, progress in found:
        (votes, skips), is_void = counts[rater], loaded.ledger.is_void(rater)
        ending = ending_of(settings, progress, votes, is_void=is_void, now=now)
        is_set_aside = is_void or progress.void_reason
        yield Worker(
            worker=rater,
            joined_at=datetime.fromtimestamp(joined_at, UTC),
            state="void" if is_set_aside and ending != "failed" else progress.state,
            ending=ending,
            votes=votes,
            skips=skips,
            checks_passed=progress.checks_passed,
            checks_failed=progress.checks_failed,
            checks_unloadable=progress.checks_unloadable,
            code=code_for(settings, progress) if ending and ending != "left" else None,
            comments=progress.comments,
        )


def _everyone(work: UnitOfWork, settings: CrowdSettings) -> Iterator[tuple[Worker, WorkerProgress]]:
    found = stored.workers_in(work.transaction, work.loaded.head)
    workers = _workers(work.loaded, work.transaction, settings, found, work.now)
    return zip(workers, (each.progress for each in found), strict=True)
