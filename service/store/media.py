"""Uploaded files, in parts, so that neither storing nor serving one holds all of it."""

from collections.abc import Collection

from sqlalchemy import bindparam, select, text

from psne.models.media import Media

from .tables import media, media_parts
from .transaction import Head, Transaction

# Stored files are cut at this size, so it can never change.
PART_BYTES = 512 * 1024
_IDS_AT_ONCE = 1000

_READ = select(*media.c["id", "type", "bytes"]).where(
    media.c.experiment_id == bindparam("experiment"),
    media.c.id.in_(bindparam("ids", expanding=True)),
)
_READ_PART = select(media_parts.c.data).where(
    media_parts.c.experiment_id == bindparam("experiment"),
    media_parts.c.id == bindparam("id"),
    media_parts.c.part == bindparam("part"),
)
# An id fixes the bytes, so whatever an earlier or rival upload wrote is right.
_ADD = text(
    """
    INSERT INTO media (experiment_id, id, type, bytes) VALUES (:experiment, :id, :type, :bytes)
    ON CONFLICT DO NOTHING
    """
)
_ADD_PART = text(
    """
    INSERT INTO media_parts (experiment_id, id, part, data) VALUES (:experiment, :id, :part, :data)
    ON CONFLICT DO NOTHING
    """
)


def media_among(transaction: Transaction, head: Head, ids: Collection[str]) -> dict[str, Media]:
    wanted = list(ids)
    found: dict[str, Media] = {}
    for start in range(0, len(wanted), _IDS_AT_ONCE):
        which = {"experiment": head.id, "ids": wanted[start : start + _IDS_AT_ONCE]}
        found |= {row.id: Media.of(*row) for row in transaction.connection.execute(_READ, which)}
    return found


def add_part(transaction: Transaction, head: Head, media_id: str, part: int, data: bytes) -> None:
    values = {"experiment": head.id, "id": media_id, "part": part, "data": data}
    transaction.connection.execute(_ADD_PART, values)


def add_media(transaction: Transaction, head: Head, file: Media) -> None:
    """Records a file. Call this only after all of its parts are stored."""
    values = {"experiment": head.id, **file.model_dump(exclude={"content"})}
    transaction.connection.execute(_ADD, values)


def read_part(transaction: Transaction, head: Head, media_id: str, part: int) -> bytes | None:
    which = {"experiment": head.id, "id": media_id, "part": part}
    data: bytes | None = transaction.connection.scalar(_READ_PART, which)
    return data
