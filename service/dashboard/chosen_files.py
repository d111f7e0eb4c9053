"""Finds the file that a table names by its path, among the files that a form sent."""

import posixpath
from collections.abc import Iterable
from typing import IO

from psne.errors import InvalidInputError

_Path = tuple[str, ...]
_REMEDY = "choose the folder that holds them all, or give them different names"


class ChosenFiles:
    """A browser sends a file's name alone, or its path from a folder if that was chosen."""

    def __init__(self, named: Iterable[tuple[str, IO[bytes]]]) -> None:
        self._files = [(_parts_of(name), file) for name, file in named]
        self._found_as: dict[_Path, _Path] = {}

    def find(self, path: str) -> IO[bytes]:
        """Refuses to guess, since the wrong clip in a check would fail every honest worker."""
        wanted = _parts_of(path)
        fits = [(_fit(wanted, sent), sent, file) for sent, file in self._files]
        if not (best := max((fit for fit, _, _ in fits), default=0)):
            raise InvalidInputError("it is not among the media files; choose it there")
        (sent, file), *others = [(sent, file) for fit, sent, file in fits if fit == best]
        if others or self._found_as.setdefault(sent, wanted) != wanted:
            raise InvalidInputError(f"another file has the same name; {_REMEDY}")
        file.seek(0)
        return file


def _parts_of(path: str) -> _Path:
    parts = posixpath.normpath(path.replace("\\", "/")).split("/")
    return tuple(part for part in parts if part not in ("", ".."))


def _fit(wanted: _Path, sent: _Path) -> int:
    """How many parts two paths share, or 0 unless one ends with the other.

    A path that starts in the chosen folder itself fits better than one that starts deeper.
    """
    shared = min(len(wanted), len(sent))
    return shared + (sent[1:] == wanted) if wanted[-shared:] == sent[-shared:] else 0
