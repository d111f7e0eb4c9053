"""Creating, listing and revoking keys."""

import hashlib
import re
import secrets
from typing import Annotated, Literal

from pydantic import Field

from psne.errors import InvalidInputError
from psne.models.fields import NAME_PATTERN, Input, Label

from ..store import Database
from ..store.keys import Key, add_key, all_keys, revoke_key

# A secret starts with its key's id, so whoever finds a leaked one can tell which to revoke.
_ID_OR_SECRET = re.compile(r"(?:psne_)?([0-9a-f]{12})(?:_[0-9a-f]+)?")


class Grant(Input):
    """What a new key may do, and a name to know it by."""

    role: Literal["admin", "worker", "reader"]
    experiment: Annotated[str, Field(pattern=NAME_PATTERN)] | None = None
    name: Label | None = None


def digest_of(secret: str | bytes) -> str:
    """A secret has 256 random bits, so a salt or a slow hash would add nothing."""
    return hashlib.sha256(secret.encode() if isinstance(secret, str) else secret).hexdigest()


def create(database: Database, grant: Grant, now: float) -> tuple[Key, str]:
    """The key, and its secret, which is kept nowhere."""
    key_id = secrets.token_hex(6)
    secret = f"psne_{key_id}_{secrets.token_hex(32)}"
    key = Key(key_id, digest_of(secret), created_at=now, **grant.model_dump())
    with database.writing() as transaction:
        add_key(transaction, key)
    return key, secret


def listed(database: Database) -> list[Key]:
    with database.reading() as transaction:
        return all_keys(transaction)


def revoke(database: Database, id_or_secret: str, now: float) -> str:
    """Returns the key's id."""
    if given := _ID_OR_SECRET.fullmatch(id_or_secret):
        with database.writing() as transaction:
            if revoke_key(transaction, given[1], now):
                return given[1]
    raise InvalidInputError("id: this database has no such key; `psne keys list` shows the ids")
