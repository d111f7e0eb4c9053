"""Reads what tracks an MP4 file holds. The brand in its first bytes does not say."""

import os
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

# A real file has a few dozen boxes on the way to its tracks, and a crafted one millions.
_MOST_BOXES = 64


class Track(NamedTuple):
    # Such as b"soun" or b"vide".
    handler: bytes
    # Such as b"mp4a" or b"avc1".
    codec: bytes


def tracks_of(file: IO[bytes]) -> list[Track]:
    """Those that can be found. A file that is cut short or malformed may give none."""
    whole = range(file.seek(0, os.SEEK_END))
    return [
        Track(_code(file, media, b"hdlr", at=8), _code(file, media, b"minf/stbl/stsd", at=12))
        for track in _boxes(file, _find(file, whole, b"moov"), b"trak")
        if (media := _find(file, track, b"mdia"))
    ]


def _code(file: IO[bytes], within: range, path: bytes, at: int) -> bytes:
    """The four bytes at this offset in a box's body."""
    span = _find(file, within, path)[at : at + 4]
    file.seek(span.start)
    return file.read(len(span))


def _find(file: IO[bytes], within: range, path: bytes) -> range:
    """The body of the first box on this path, or an empty range."""
    for name in path.split(b"/"):
        within = next(_boxes(file, within, name), range(0))
    return within


def _boxes(file: IO[bytes], within: range, name: bytes) -> Iterator[range]:
    """The bodies of the boxes with this name, among those that lie end to end in `within`."""
    start = within.start
    for _ in range(_MOST_BOXES):
        if start + 8 > within.stop:
            return
        file.seek(start)
        size, found = struct.unpack(">I4s", file.read(8))
        body = start + 8
        # A size of 1 means that a longer one follows, and 0 that the box runs to the end.
        if size == 1:
            size, body = int.from_bytes(file.read(8), "big"), body + 8
        end = start + size if size else within.stop
        if end < body:
            return
        if found == name:
            yield range(body, min(end, within.stop))
        start = end
