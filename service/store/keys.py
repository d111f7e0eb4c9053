"""API keys and the dashboard's sessions, of which only digests are stored."""

from dataclasses import asdict, dataclass, field

from sqlalchemy import bindparam, delete, func, insert, select, update

from .tables import api_keys, sessions
from .transaction import Transaction


@dataclass(frozen=True, slots=True)
class Key:
    id: str
    digest: str = field(repr=False)
    name: str | None
    role: str
    experiment: str | None
    created_at: float
    revoked_at: float | None = None


def add_key(transaction: Transaction, key: Key) -> None:
    transaction.connection.execute(insert(api_keys), asdict(key))


def all_keys(transaction: Transaction) -> list[Key]:
    """Oldest first, and revoked ones too."""
    in_order = select(api_keys).order_by(api_keys.c.created_at, api_keys.c.id)
    return [Key(*row) for row in transaction.connection.execute(in_order)]


def keys_version(transaction: Transaction) -> tuple[object, ...]:
    """Changes whenever a key is added or revoked, even in place of one that a restore took back."""
    created, revoked = api_keys.c.created_at, api_keys.c.revoked_at
    marks = func.count(), func.count(revoked), func.max(created), func.max(revoked)
    return tuple(transaction.connection.execute(select(*marks)).one())


def revoke_key(transaction: Transaction, key_id: str, now: float) -> bool:
    """Whether there is such a key. One that is already revoked keeps its date."""
    revoked_at = func.coalesce(api_keys.c.revoked_at, now)
    revoking = update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=revoked_at)
    return transaction.connection.execute(revoking).rowcount > 0


_FIND_KEY = select(sessions.c.key_id).where(
    sessions.c.digest == bindparam("digest"), sessions.c.expires_at > bindparam("now")
)


def add_session(transaction: Transaction, digest: str, key_id: str, now: float, end: float) -> None:
    """Also deletes the sessions that have expired."""
    transaction.connection.execute(delete(sessions).where(sessions.c.expires_at <= now))
    values = {"digest": digest, "key_id": key_id, "expires_at": end}
    transaction.connection.execute(insert(sessions), values)


def session_key_id(transaction: Transaction, digest: str, now: float) -> str | None:
    """None if the session is unknown or has expired."""
    return transaction.connection.execute(_FIND_KEY, {"digest": digest, "now": now}).scalar()


def delete_session(transaction: Transaction, digest: str) -> None:
    transaction.connection.execute(delete(sessions).where(sessions.c.digest == digest))
