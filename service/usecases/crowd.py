"""The use cases of a study link: opening it, joining by it, and listing its workers."""

import secrets
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from psne.errors import InvalidInputError, WrongStateError
from psne.ledger import Ledger
from psne.ledger.raters import RaterTotals
from psne.models.crowd import Crowd, CrowdSettings, Worker, WorkerPage, WorkerState

from ..access.keys import digest_of
from ..errors import NoSuchExperimentError
from ..live.experiments import Experiments
from ..live.loaded import LoadedExperiment
from ..live.unit_of_work import UnitOfWork
from ..store import Head, Transaction
from ..store import crowds as stored
from ..store.crowds import StoredCrowd
from ..store.raters import add_link, has_link
from .links import check_has_rater_page
from .media import check_uploaded
from .turns.assignments import code_for, counts_of, derived_secret
from .turns.messages import Arrival, ArrivalReply, DeadLinkError
from .turns.tabs import held_by

# The others say what is measured, and whose votes stand.
ALWAYS_CHANGEABLE = ("max_workers", "completion_code", "failed_code", "redirect")
# No two of these look alike.
_CODE_CHARACTERS = "ACDEFHJKMNPRTWXY3479"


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
        stored.save_crowd(transaction, head, crowd := old._replace(settings=settings))
        return _described(transaction, head, crowd, base_url)


def find_crowd(experiments: Experiments, name: str, base_url: str) -> Crowd | None:
    with experiments.database.reading() as transaction:
        crowd = stored.crowd_of(transaction, head := transaction.find(name))
        return crowd and _described(transaction, head, crowd, base_url)


def list_workers(experiments: Experiments, name: str, offset: int, limit: int) -> WorkerPage:
    with experiments.reading(name) as (loaded, transaction):
        if not (crowd := stored.crowd_of(transaction, loaded.head)):
            return WorkerPage(workers=[], total=0, next_offset=None)
        total = stored.count_workers(transaction, loaded.head)
        workers = list(_workers(loaded, transaction, crowd.settings, offset, limit))
    end = offset + limit
    return WorkerPage(workers=workers, total=total, next_offset=end if end < total else None)


def count_unchecked(loaded: LoadedExperiment, transaction: Transaction) -> int:
    """The workers whose votes a verdict rests on, and who could still fail their checks."""
    ledger, crowd = loaded.ledger, stored.crowd_of(transaction, loaded.head)
    if not (ledger.verdict and ledger.has_ended and crowd and crowd.settings.checks):
        return 0
    everyone = stored.count_workers(transaction, loaded.head)
    workers = _workers(loaded, transaction, crowd.settings, 0, everyone)
    return sum(map(crowd.settings.may_yet_void, workers))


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
    transaction, head, rater = work.transaction, work.loaded.head, arrival.worker
    secret = f"psne_link_{derived_secret(crowd, rater, 'link')[:16].hex()}"
    if stored.progress_of(transaction, head, rater):
        if not arrival.may_resume:
            return ArrivalReply(outcome="known")
    elif _is_a_rater(work, rater):
        # A stranger could otherwise vote as a colleague, or get them voided.
        return ArrivalReply(outcome="taken")
    elif stored.count_workers(transaction, head) >= crowd.settings.max_workers:
        return ArrivalReply(outcome="full")
    else:
        stored.add_worker(transaction, head, rater, work.now)
        add_link(transaction, head, digest_of(secret), rater, work.now)
    return ArrivalReply(outcome="joined", secret=secret)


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
    if settings.checks and settings.allowed_failures >= len(settings.checks):
        raise InvalidInputError(
            "allowed_failures: a worker could fail every check; allow fewer, or add checks"
        )


def _check_unchanged(old: CrowdSettings, new: CrowdSettings) -> None:
    for field, value in new:
        if field not in ALWAYS_CHANGEABLE and value != getattr(old, field):
            raise WrongStateError(
                f"{field}: workers have joined, and all must be judged by the same rules; "
                "leave it as it was, or create another experiment"
            )


def _described(transaction: Transaction, head: Head, crowd: StoredCrowd, base_url: str) -> Crowd:
    # In the query, since a platform adds its own parameters to the end.
    url = f"{base_url.rstrip('/')}/rate?study={crowd.token}"
    return Crowd(url=url, workers=stored.count_workers(transaction, head), settings=crowd.settings)


def _workers(
    loaded: LoadedExperiment,
    transaction: Transaction,
    settings: CrowdSettings,
    offset: int,
    limit: int,
) -> Iterator[Worker]:
    totals = loaded.rater_totals(transaction)
    for rater, joined_at, progress in stored.workers_in(transaction, loaded.head, offset, limit):
        is_void = loaded.ledger.is_void(rater) and progress.state != "failed"
        state: WorkerState = "void" if is_void else progress.state
        code = code_for(settings, is_set_aside=state != "finished")
        counts = totals.get(rater, RaterTotals())
        yield Worker(
            worker=rater,
            joined_at=datetime.fromtimestamp(joined_at, UTC),
            state=state,
            votes=counts.samples,
            skips=counts.skips,
            checks_passed=progress.checks_passed,
            checks_failed=progress.checks_failed,
            code=None if state == "working" else code,
            comments=progress.comments,
        )
