"""API keys, of which only a digest is stored."""

from dataclasses import asdict, dataclass, field

from sqlalchemy import Column, Double, Table, Text, func, insert, select, update

from .tables import metadata
from .transaction import Transaction

# A revoked key keeps its row, so that a database that has had a key is never open again.
api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("name", Text),
    Column("role", Text, nullable=False),
    # A name and not a reference, since a key may be made before its experiment.
    Column("experiment", Text),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)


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
    """Changes whenever a key is added or revoked."""
    marks = func.count(), func.count(api_keys.c.revoked_at), func.max(api_keys.c.created_at)
    return tuple(transaction.connection.execute(select(*marks)).one())


def revoke_key(transaction: Transaction, key_id: str, now: float) -> bool:
    """Whether there is such a key. One that is already revoked keeps its date."""
    revoked_at = func.coalesce(api_keys.c.revoked_at, now)
    revoking = update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=revoked_at)
    return transaction.connection.execute(revoking).rowcount > 0
