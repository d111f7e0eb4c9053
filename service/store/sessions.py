"""The dashboard's sessions, of which only a digest is stored."""

from sqlalchemy import Column, Double, ForeignKey, Table, Text, bindparam, delete, insert, select

from .keys import api_keys
from .tables import metadata
from .transaction import Transaction

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_id", Text, ForeignKey(api_keys.c.id), nullable=False),
    Column("expires_at", Double, nullable=False),
)

_FIND_KEY = select(sessions.c.key_id).where(
    sessions.c.digest == bindparam("digest"), sessions.c.expires_at > bindparam("now")
)


def add_session(transaction: Transaction, digest: str, key_id: str, expires_at: float) -> None:
    values = {"digest": digest, "key_id": key_id, "expires_at": expires_at}
    transaction.connection.execute(insert(sessions), values)


def session_key_id(transaction: Transaction, digest: str, now: float) -> str | None:
    """None if the session is unknown or has expired."""
    found: str | None = transaction.connection.scalar(_FIND_KEY, {"digest": digest, "now": now})
    return found


def delete_session(transaction: Transaction, digest: str) -> None:
    transaction.connection.execute(delete(sessions).where(sessions.c.digest == digest))


def delete_expired_sessions(transaction: Transaction, now: float) -> None:
    transaction.connection.execute(delete(sessions).where(sessions.c.expires_at <= now))
