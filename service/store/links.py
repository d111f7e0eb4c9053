"""Raters' links, of which only a digest is stored."""

from typing import NamedTuple

from sqlalchemy import (
    bindparam,
    func,
    insert,
    select,
    update,
)

from psne.models.raters import LinkRecord

from .tables import experiments, links, raters
from .transaction import Head, Transaction

_FIND_LIVE = (
    select(links.c.digest, experiments.c.name, links.c.rater)
    .join_from(links, experiments)
    .where(links.c.digest == bindparam("digest"), links.c.revoked_at.is_(None))
)
_READ_COUNTS = select(raters.c.samples, raters.c.skips).where(
    raters.c.experiment_id == bindparam("experiment"), raters.c.rater == bindparam("rater")
)


class LiveLink(NamedTuple):
    digest: str
    experiment: str
    rater: str


def add_link(transaction: Transaction, head: Head, digest: str, rater: str, now: float) -> None:
    values = {"experiment_id": head.id, "digest": digest, "rater": rater, "created_at": now}
    transaction.connection.execute(insert(links), values)


def live_link(transaction: Transaction, digest: str) -> LiveLink | None:
    row = transaction.connection.execute(_FIND_LIVE, {"digest": digest}).first()
    return LiveLink(*row) if row else None


def count_links(transaction: Transaction, head: Head) -> int:
    counting = select(func.count()).where(links.c.experiment_id == head.id)
    return transaction.connection.execute(counting).scalar_one()


def link_records(transaction: Transaction, head: Head, offset: int, limit: int) -> list[LinkRecord]:
    in_order = (
        select(links.c.rater, links.c.created_at, links.c.revoked_at)
        .where(links.c.experiment_id == head.id)
        .order_by(links.c.created_at, links.c.rater, links.c.digest)
    )
    found = transaction.connection.execute(in_order.offset(offset).limit(limit))
    return [LinkRecord.model_validate(dict(row)) for row in found.mappings()]


def mark_revoked(transaction: Transaction, head: Head, rater: str, now: float) -> int:
    """Revokes a rater's live links, and counts them. A revoked link keeps its date."""
    live = links.c.experiment_id == head.id, links.c.rater == rater, links.c.revoked_at.is_(None)
    revoking = update(links).where(*live).values(revoked_at=now)
    return transaction.connection.execute(revoking).rowcount


def has_link(transaction: Transaction, head: Head, rater: str) -> bool:
    """Says whether the rater has a link, even a revoked one."""
    own = select(links.c.digest).where(links.c.experiment_id == head.id, links.c.rater == rater)
    return transaction.connection.scalar(own.limit(1)) is not None


def folded_counts(transaction: Transaction, head: Head, rater: str) -> tuple[int, int]:
    """One rater's samples and skips when last folded, at a cost that no crowd can raise."""
    found = transaction.connection.execute(_READ_COUNTS, {"experiment": head.id, "rater": rater})
    samples, skips = found.first() or (0, 0)
    return samples, skips
