"""Files and folders, alike whether they are on disk or were uploaded."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from ...errors import InvalidInputError
from ...models.items import MOST_CONTENTS

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")


@dataclass(frozen=True, slots=True)
class File:
    """With a `stream` it is an upload, and its `path` is only a name that is never opened."""

    path: PurePath
    stream: IO[bytes] | None = None

    @property
    def bare(self) -> PurePath:
        """The path without its suffix."""
        return self._unpacked.with_suffix("")

    @property
    def suffix(self) -> str:
        return self._unpacked.suffix.lower()

    @property
    def _unpacked(self) -> PurePath:
        return self.path.with_suffix("") if self.path.suffix.lower() == ".gz" else self.path

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """Errors inside come out with the file's name."""
        try:
            if self.stream:
                self.stream.seek(0)
                yield self.stream
            else:
                with open(self.path, "rb") as stream:
                    yield stream
        except OSError as error:
            raise InvalidInputError(f"cannot read {str(self.path)!r}: {error.strerror}") from None
        except InvalidInputError as error:
            raise error.at(str(self.path)) from None


@dataclass(frozen=True, slots=True)
class Folder:
    """`files` are all those below it, at any depth."""

    path: PurePath
    files: list[File]

    @property
    def bare(self) -> PurePath:
        return self.path

    def children(self) -> list["File | Folder"]:
        below: defaultdict[str, list[File]] = defaultdict(list)
        for file in self.files:
            below[file.path.relative_to(self.path).parts[0]].append(file)
        return [
            files[0] if files[0].path == self.path / name else Folder(self.path / name, files)
            for name, files in below.items()
        ]


def on_disk(path: Path) -> File | Folder:
    if not path.exists():
        raise InvalidInputError(f"there is no file or folder {str(path)!r}; check its spelling")
    # A folder's own name is its option's, which "." and ".." do not tell.
    path = path.resolve() if path.name in ("", "..") else path
    if not path.is_dir():
        return File(path)
    found: list[Path] = []
    for folder, folders, names in os.walk(path, followlinks=True):
        folders[:] = [name for name in folders if not _is_clutter(name)]
        found += (Path(folder, name) for name in names if not _is_clutter(name))
        if len(found) > MOST_CONTENTS:
            raise InvalidInputError(f"{path} holds over {MOST_CONTENTS:,} files; use fewer")
    return Folder(path, [File(each) for each in sorted(found) if each.is_file()])


def uploaded(files: Iterable[tuple[str, IO[bytes]]]) -> list[File | Folder]:
    """A browser names each file of a chosen folder by its path, from that folder on."""
    paths = ((PurePosixPath(name.replace("\\", "/").lstrip("/")), data) for name, data in files)
    kept = [File(p, data) for p, data in paths if p.name and not any(map(_is_clutter, p.parts))]
    return Folder(PurePosixPath(), sorted(kept, key=lambda file: file.path)).children()


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _CLUTTER
