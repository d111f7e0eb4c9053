"""Uploaded images, audio and video. A file's type is read from its bytes, never from its name."""

import hashlib
import os
import re
from typing import IO, Self

from pydantic import BaseModel, Field

from ..errors import InvalidInputError
from .items import Content
from .mp4 import tracks_of

LARGEST_MEDIA_BYTES = 256 * 1024 * 1024
TOO_LARGE = f"it is over {LARGEST_MEDIA_BYTES >> 20} MB; shorten or compress it"

# Only what browsers show and cannot run, which leaves SVG out. The first match wins.
_SIGNATURES = {
    "image/png": rb"\x89PNG\r\n\x1a\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a",
    "image/webp": rb"RIFF....WEBP",
    "image/avif": rb"....ftypavi[fs]",
    "audio/wav": rb"RIFF....WAVE",
    "audio/mpeg": rb"ID3[\x02-\x04]|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "audio/aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "audio/flac": rb"fLaC[\x00\x80]",
    "audio/ogg": rb"OggS\x00",
    "audio/mp4": rb"....ftypM4[AB] ",
    "video/mp4": rb"....ftyp(?:iso[m2-9]|mp4[12]|avc1|dash|M4V |MSNV|3g[p2].)",
    "video/webm": rb"\x1a\x45\xdf\xa3.{0,48}webm",
}
_HEAD_BYTES = 64
# A 3GP file may hold AMR sound, or H.263 or MPEG-4 video, and browsers play none of those.
_PLAYABLE_IN_3GP = {b"mp4a", b"avc1"}
KIND_OF_SUFFIX = {
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".gif", ".webp", ".avif"), "image"),
    **dict.fromkeys((".wav", ".mp3", ".aac", ".flac", ".ogg", ".oga", ".opus", ".m4a"), "audio"),
    **dict.fromkeys((".mp4", ".m4v", ".webm"), "video"),
}
MEDIA_SUFFIXES = frozenset(KIND_OF_SUFFIX)


class Media(BaseModel):
    """An uploaded file."""

    id: str = Field(description="The SHA-256 of its bytes.")
    type: str = Field(examples=["audio/wav"])
    bytes: int
    content: Content = Field(description="What to put in an item, to show it.")

    @classmethod
    def of(cls, id: str, type: str, size: int) -> Self:
        content = Content.parse({type.partition("/")[0]: f"media:{id}"})
        return cls(id=id, type=type, bytes=size, content=content)


def media_type_of(file: IO[bytes]) -> str | None:
    """The type of a seekable file, or None if it may not be uploaded."""
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    matches = (name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL))
    if (media_type := next(matches, None)) != "video/mp4":
        return media_type
    # Phones write sound alone under the same brands as video.
    tracks = [track for track in tracks_of(file) if track.handler in (b"soun", b"vide")]
    codecs = {track.codec for track in tracks}
    if head[8:10] == b"3g" and not (codecs and codecs <= _PLAYABLE_IN_3GP):
        return None
    return "audio/mp4" if {track.handler for track in tracks} == {b"soun"} else media_type


def describe_media(file: IO[bytes]) -> Media:
    """What uploading all of this seekable file would give. It is left at its start."""
    if (size := file.seek(0, os.SEEK_END)) > LARGEST_MEDIA_BYTES:
        raise InvalidInputError(f"file: {TOO_LARGE}")
    if not (media_type := media_type_of(file)):
        raise InvalidInputError(
            "file: by its content, this is no image, audio or video that psne takes; convert it "
            "to PNG, JPEG, GIF, WebP, AVIF, WAV, MP3, AAC, FLAC, Ogg, M4A, MP4 or WebM"
        )
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    file.seek(0)
    return Media.of(digest.hexdigest(), media_type, size)
