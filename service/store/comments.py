"""What raters wrote beside their answers."""

from collections.abc import Mapping, Sequence

from sqlalchemy import select

from .statements import IDS, own, upsert
from .tables import comments
from .transaction import Head, Transaction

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
