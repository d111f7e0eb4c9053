"""Uploaded files, in parts, so that neither storing nor serving one holds all of it."""

from collections.abc import Collection

from sqlalchemy import bindparam, select

from psne.models.media import Media

from .statements import IDS, own, upsert
from .tables import media, media_parts
from .transaction import Head, Transaction

# Stored files are cut at this size, so it can never change.
PART_BYTES = 512 * 1024

_READ = select(*media.c["id", "type", "bytes"]).where(own(media), media.c.id.in_(IDS))
_READ_PART = select(media_parts.c.data).where(
    own(media_parts), media_parts.c.id == bindparam("id"), media_parts.c.part == bindparam("part")
)
# An id fixes the bytes, so whatever an earlier or rival upload wrote is right.
_ADD = upsert(media)
_ADD_PART = upsert(media_parts)


def media_among(transaction: Transaction, head: Head, ids: Collection[str]) -> dict[str, Media]:
    return {row.id: Media.of(*row) for row in transaction.among(_READ, head, list(ids))}


def add_part(transaction: Transaction, head: Head, media_id: str, part: int, data: bytes) -> None:
    transaction.run(_ADD_PART, head, id=media_id, part=part, data=data)


def add_media(transaction: Transaction, head: Head, file: Media) -> None:
    """Records a file. Call this only after all of its parts are stored."""
    transaction.run(_ADD, head, id=file.id, type=file.type, bytes=file.bytes)


def read_part(transaction: Transaction, head: Head, media_id: str, part: int) -> bytes | None:
    return transaction.run(_READ_PART, head, id=media_id, part=part).scalar()
