"""What is stored of raters: their comments, their counts, and a digest of each link."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, exists, func, select, update

from psne.models.raters import LinkRecord

from .statements import IDS, insert_own, own, upsert
from .tables import comments, experiments, links, raters, workers
from .transaction import Head, Transaction

_IS_LIVE = links.c.revoked_at.is_(None)
_IS_A_WORKERS = exists().where(
    workers.c.experiment_id == links.c.experiment_id, workers.c.rater == links.c.rater
)
_FIND = (
    select(links.c.digest, experiments.c.name, links.c.rater, links.c.revoked_at.is_not(None))
    .join_from(links, experiments)
    .where(links.c.digest == bindparam("digest"), _IS_LIVE | _IS_A_WORKERS)
)
_READ_INVITED = select(links.c.rater).where(own(links), _IS_LIVE, ~_IS_A_WORKERS).distinct()
_READ_COUNTS = select(*raters.c["rater", "samples", "skips"]).where(
    own(raters), raters.c.rater.in_(IDS)
)


class LiveLink(NamedTuple):
    digest: str
    experiment: str
    rater: str
    is_revoked: bool


def add_link(transaction: Transaction, head: Head, digest: str, rater: str, now: float) -> None:
    transaction.run(insert_own(links), head, digest=digest, rater=rater, created_at=now)


def live_link(transaction: Transaction, digest: str) -> LiveLink | None:
    """A crowd worker's link is found even if it is revoked, since it still shows their code."""
    row = transaction.connection.execute(_FIND, {"digest": digest}).first()
    return LiveLink(*row) if row else None


def invited_raters(transaction: Transaction, head: Head) -> list[str]:
    """Names the holders of live personal links. A crowd's workers are not among them."""
    return sorted(transaction.run(_READ_INVITED, head).scalars())


def count_links(transaction: Transaction, head: Head) -> int:
    counting = select(func.count()).where(links.c.experiment_id == head.id)
    return transaction.connection.execute(counting).scalar_one()


def link_records(transaction: Transaction, head: Head, offset: int, limit: int) -> list[LinkRecord]:
    made = select(*links.c["rater", "created_at", "revoked_at"]).where(own(links))
    in_order = made.order_by(links.c.created_at, links.c.rater, links.c.digest)
    found = transaction.run(in_order.offset(offset).limit(limit), head)
    return [LinkRecord.model_validate(dict(row)) for row in found.mappings()]


def mark_revoked(transaction: Transaction, head: Head, rater: str, now: float) -> int:
    """Revokes a rater's live links, and counts them. A revoked link keeps its date."""
    live = update(links).where(own(links), links.c.rater == rater, _IS_LIVE)
    return transaction.run(live.values(revoked_at=now), head).rowcount


def linked_raters(transaction: Transaction, head: Head) -> list[str]:
    """Names everyone who has a link, even a revoked one. A crowd's workers are among them."""
    return sorted(transaction.run(select(links.c.rater).where(own(links)), head).scalars())


def has_link(transaction: Transaction, head: Head, rater: str) -> bool:
    """Says whether the rater has a link, even a revoked one."""
    theirs = select(links.c.digest).where(own(links), links.c.rater == rater)
    return transaction.run(theirs.limit(1), head).first() is not None


def folded_counts(
    transaction: Transaction, head: Head, names: Sequence[str]
) -> dict[str, tuple[int, int]]:
    """These raters' samples and skips when last folded, at a cost that no crowd can raise."""
    found = transaction.among(_READ_COUNTS, head, names)
    return {rater: (samples, skips) for rater, samples, skips in found}


_ADD = upsert(comments)
_READ = select(*comments.c["query_id", "comment"]).where(
    own(comments), comments.c.query_id.in_(IDS)
)


def add_comments(transaction: Transaction, head: Head, by_query: Mapping[str, str]) -> None:
    """A query's first comment stays, as its first answer does."""
    rows = ({"query_id": key, "comment": comment} for key, comment in by_query.items())
    transaction.run_each(_ADD, head, rows)


def comments_on(transaction: Transaction, head: Head, query_ids: Sequence[str]) -> dict[str, str]:
    return {row.query_id: row.comment for row in transaction.among(_READ, head, query_ids)}
