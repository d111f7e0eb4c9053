"""The use cases of uploaded images, audio and video."""

from collections.abc import Iterable, Iterator
from math import ceil
from typing import IO, NamedTuple

from psne.errors import InvalidInputError
from psne.models.items import UPLOADED, Content
from psne.models.media import Media, describe_media

from ..errors import NoSuchExperimentError, RefusalError, ReplacedError
from ..live.experiments import Experiments
from ..store import Database, Head, Transaction
from ..store import media as stored
from ..store.media import PART_BYTES

# In one transaction. Raters' answers get their turn between those of a large file.
_PARTS_AT_ONCE = 8


class NoSuchMediaError(RefusalError):
    status = 404

    def __init__(self) -> None:
        super().__init__("id: this experiment has no such file; use the id that its upload gave")


def store_media(experiments: Experiments, name: str, file: IO[bytes]) -> Media:
    """The same bytes again change nothing, or complete an upload that was cut short."""
    database, media = experiments.database, describe_media(file)
    with database.reading() as transaction:
        head = transaction.find(name)
        # An earlier release may have given the file another type, by which its items name it.
        if known := stored.media_among(transaction, head, [media.id]):
            return known[media.id]
    parts = range(ceil(media.bytes / PART_BYTES))
    for first in parts[::_PARTS_AT_ONCE]:
        with database.writing() as transaction:
            if transaction.find(name, lock=True).id != head.id:
                raise ReplacedError(name)
            for part in parts[first : first + _PARTS_AT_ONCE]:
                stored.add_part(transaction, head, media.id, part, file.read(PART_BYTES))
            if part == parts[-1]:
                stored.add_media(transaction, head, media)
    return media


def check_uploaded(
    transaction: Transaction, head: Head, field: str, contents: Iterable[Content | None]
) -> None:
    """Each file that the contents name must be stored, and be of the kind that they call it."""
    named = {(key, bool(each.image)) for each in contents if each and (key := each.upload_id)}
    known = stored.media_among(transaction, head, {key for key, _ in named})
    for key, as_image in sorted(named):
        if key not in known:
            raise InvalidInputError(
                f"{field}: media:{key} was not uploaded to this experiment; upload it first"
            )
        # MP4 and WebM can hold sound alone, so audio and video are not told apart.
        if as_image != bool(known[key].content.image):
            raise InvalidInputError(
                f"{field}: media:{key} is {known[key].type}; use the content that its upload gave"
            )


class StoredFile(NamedTuple):
    database: Database
    name: str
    head: Head
    media: Media

    def chunks(self, span: range) -> Iterator[bytes]:
        """It holds no connection while it is waited on."""
        for start in range(span.start - span.start % PART_BYTES, span.stop, PART_BYTES):
            with self.database.reading() as transaction:
                data = stored.read_part(transaction, self.head, self.media.id, start // PART_BYTES)
            if data is None:
                raise NoSuchExperimentError(self.name)
            yield data[max(span.start - start, 0) : span.stop - start]


def find_media(experiments: Experiments, name: str, media_id: str) -> StoredFile:
    ids = [media_id] if UPLOADED.fullmatch(f"media:{media_id}") else []
    with experiments.database.reading() as transaction:
        head = transaction.find(name)
        if not (media := stored.media_among(transaction, head, ids).get(media_id)):
            raise NoSuchMediaError
    return StoredFile(experiments.database, name, head, media)
