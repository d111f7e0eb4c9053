"""Decodes a stream in whichever encoding it turns out to have."""

import codecs
import io
import re
from collections.abc import Iterator

from ...errors import InvalidInputError
from .cells import shown
from .streams import CHUNK, Bytes
from .table import LONGEST_ROW

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_LINE = re.compile(r"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]++")
_CHUNKS_IN_A_BLOCK = 8
_REMEDY = "save the file as UTF-8, or name its encoding with {encoding}"


class Text:
    """Unmarked text is UTF-8 or Windows-1252, as its first character beyond ASCII shows."""

    def __init__(self, stream: Bytes, encoding: str | None) -> None:
        known = "utf-8" if stream.was_text else _marked(stream.head) or encoding
        known = known or _wide(stream.head)
        self._encoding = known or "utf-8"
        self._is_known = known is not None
        self._is_windows: bool | None = None
        self._line = 1
        try:
            self._file = io.TextIOWrapper(
                io.BufferedReader(stream, CHUNK), self._encoding, "surrogateescape", newline=""
            )
            self.head = stream.head.decode(self._encoding, "replace").lstrip("\ufeff")
        except (LookupError, ValueError):
            raise InvalidInputError(
                f"{shown(self._encoding)} is not an encoding", "give {encoding} one such as cp1251"
            ) from None

    def lines(self) -> Iterator[str]:
        """With their endings."""
        return (line for block in self.blocks() for line in lines_of(block))

    def blocks(self) -> Iterator[str]:
        """Whole lines with their endings, a few chunks at a time."""
        rest, size = "", CHUNK
        while more := self.chunk(max(size, len(rest))):
            size = _CHUNKS_IN_A_BLOCK * CHUNK
            text = rest + more
            # A carriage return at the very end may be the start of a longer ending.
            end = text.rfind("\n") + 1 or text.rfind("\r", 0, len(text.rstrip("\r"))) + 1
            if end:
                yield text[:end]
            rest = text[end:]
            if len(rest) > LONGEST_ROW:
                raise too_long(self._line)
        if rest:
            yield rest

    def chunk(self, size: int) -> str:
        """This many characters, or fewer at the end."""
        try:
            text = self._file.read(size)
            if text.isascii() or (not self._is_windows and not _UNDECODED.search(text)):
                self._is_windows = self._is_windows if text.isascii() else False
                self._line += text.count("\n") or text.count("\r")
                return text
            return "".join(map(self._checked, lines_of(text)))
        except UnicodeError:
            raise InvalidInputError(
                f"from line {self._line} on, the text is cut short or is not "
                f"{self._encoding if self._is_known else 'UTF-8 or Windows-1252'}",
                _REMEDY,
            ) from None

    def _checked(self, line: str) -> str:
        line = line if line.isascii() else self._decoded(line)
        self._line += line.endswith(("\n", "\r"))
        return line

    def _decoded(self, text: str) -> str:
        is_undecoded = _UNDECODED.search(text) is not None
        if self._is_known:
            if is_undecoded:
                raise UnicodeError
            return text
        if self._is_windows is None:
            self._is_windows = is_undecoded
        if is_undecoded != self._is_windows:
            raise InvalidInputError(
                f"line {self._line}: the file mixes UTF-8 with another encoding", _REMEDY
            )
        return text.encode(errors="surrogateescape").decode("cp1252") if is_undecoded else text


def lines_of(text: str) -> list[str]:
    """With their endings. Python's csv module on Windows is apt to end them in CR CR LF."""
    return _LINE.findall(text)


def too_long(line: int) -> InvalidInputError:
    return InvalidInputError(
        f"line {line}: this row is over {LONGEST_ROW:,} characters long; "
        "close any quote that is left open, or remove the long column"
    )


def _marked(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def _wide(head: bytes) -> str | None:
    """UTF-16 without a mark: each ASCII character has a zero byte, always on the same side."""
    even, odd = head[:1024:2].count(0), head[1:1024:2].count(0)
    if abs(even - odd) * 16 <= len(head[:1024]):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
