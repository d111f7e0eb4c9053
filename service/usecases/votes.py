"""The use case of browsing a duel's votes, with their items and comments."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Annotated, NamedTuple

from pydantic import Field

from psne.ledger.entries import Answered
from psne.ledger.packing import load_step
from psne.models.fields import Input, Label
from psne.models.raters import CastVote, VotePage

from ..live.experiments import Experiments
from ..live.showing import show_items
from ..store import Head, Transaction
from ..store.raters import comments_on
from ..store.transaction import STEPS_AT_ONCE

# For one page, so that a filter that matches little cannot keep the server reading.
_MOST_STEPS_READ = 20_000


class Browse(Input):
    rater: Label | None = Field(None, description="Only this rater's.")
    commented: bool = Field(False, description="Only those with a comment.")
    before: Annotated[str, Field(pattern=r"^[0-9]{1,18}-[0-9]{1,9}$")] | None = Field(
        None, description="The `next` of the previous page."
    )
    limit: int = Field(20, ge=1, le=100, description="The most votes to return.")


class _Found(NamedTuple):
    # The step's version, and the entry's index in it.
    place: tuple[int, int]
    logged_at: float
    entry: Answered
    comment: str | None


def browse_votes(experiments: Experiments, name: str, wanted: Browse) -> VotePage:
    """Imported votes, and outcomes that hold several, are left to the export."""
    # Without the experiment's lock, which raters would be waiting for.
    with experiments.database.reading() as transaction:
        head = transaction.find(name)
        version, index = map(int, (wanted.before or f"{head.version + 1}-0").split("-"))
        oldest = max(min(version, head.version) - _MOST_STEPS_READ, 0)
        matching = _matching(transaction, head, wanted, (version, index), oldest)
        found = list(islice(matching, wanted.limit + 1))
    shown = found[: wanted.limit]
    place = shown[-1].place if found[wanted.limit :] else oldest and (oldest + 1, 0)
    votes = _described(experiments, name, head, shown)
    return VotePage(votes=votes, next="{}-{}".format(*place) if place else None)


def _matching(
    transaction: Transaction, head: Head, wanted: Browse, before: tuple[int, int], oldest: int
) -> Iterator[_Found]:
    """Newest first, in the steps after `oldest`."""
    for until in range(min(before[0], head.version), oldest, -STEPS_AT_ONCE):
        after = max(until - STEPS_AT_ONCE, oldest)
        steps = transaction.stored_steps(head._replace(version=until), after)
        votes = [
            ((version, index), logged_at, entry)
            for version, (logged_at, step) in enumerate(steps, after + 1)
            for index, entry in enumerate(load_step(step))
            if isinstance(entry, Answered)
            and (entry.outcome.winner or entry.outcome.skip)
            and (version, index) < before
            and wanted.rater in (None, entry.rater)
        ]
        comments = comments_on(transaction, head, [each.outcome.query_id for *_, each in votes])
        for place, logged_at, entry in reversed(votes):
            if (comment := comments.get(entry.outcome.query_id)) or not wanted.commented:
                yield _Found(place, logged_at, entry, comment)


def _described(
    experiments: Experiments, name: str, read: Head, found: list[_Found]
) -> list[CastVote]:
    ids = [each.entry.outcome.query_id for each in found]
    with experiments.reading(name) as (loaded, transaction):
        transaction.check_continues(name, read)
        ledger, leases = loaded.ledger, loaded.closed_leases(transaction, ids)
        if not ledger.kind.has_sides:
            return []
        queries = ledger.describe(issued := [leases[key].query for key in ids])
        pairs = zip(queries, issued, strict=True)
        show_items(transaction, loaded, [p for p in pairs if not ledger.is_outdated(p[0].id)])
        voids = ledger.amendments.voids
    return [
        CastVote(
            id=query.id,
            time=datetime.fromtimestamp(logged_at, UTC),
            rater=entry.rater,
            left=query.left or "",
            right=query.right or "",
            winner=entry.outcome.winner,
            seconds=entry.seconds,
            comment=comment,
            void_reason=voids.reason(query.id, entry.rater),
            item=query.item,
        )
        for query, (_, logged_at, entry, comment) in zip(queries, found, strict=True)
    ]
