"""Finds the systems in files and folders, and reads each one's outputs."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple

from ...errors import InvalidInputError
from ...models.items import MOST_CONTENTS
from ...models.media import MEDIA_SUFFIXES
from ..items import LARGEST_FILE_BYTES
from ..tables import NoHeaderError, Record, column_key, open_table
from ..tables.cells import listed, shown
from ..tables.streams import unpacked
from ..tables.table import ROWS_SEARCHED_FOR_HEADER
from ..tables.text import Text
from .columns import Columns, label_at, output_at, prompt_at
from .folders import File, Folder

_TABLES = (".jsonl", ".ndjson", ".json", ".csv", ".tsv", ".xlsx")
_PROMPT_NAMES = ("prompts", "questions", "question", "sources", "source")
# lm-evaluation-harness ends each file's name with the time of the run.
_TIME_OF_RUN = re.compile(r"_\d{4}-\d\d-\d\dT[\d.-]+$")


class Output(NamedTuple):
    """`content` is None where the system gave none, and a file where it is an image or a clip."""

    id: str | None
    prompt: str | File | None
    content: str | File | None


@dataclass(slots=True)
class Systems:
    outputs: dict[str, list[Output]] = field(default_factory=dict)
    prompts: list[Output] | None = None
    notes: list[str] = field(default_factory=list)


def read_systems(
    given: Sequence[File | Folder], columns: Columns, prompts: File | Folder | None
) -> Systems:
    reader = _Reader(columns)
    entries = list(given)
    while len(entries) == 1 and isinstance(entries[0], Folder):
        entries = reader.systems_within(entries[0])
    if not prompts and len(entries) > 1:
        prompts = next((each for each in entries if each.bare.name.lower() in _PROMPT_NAMES), None)
    entries = [each for each in entries if not prompts or each.path != prompts.path]
    found = reader.found
    if prompts:
        found.prompts = reader.prompts(prompts)
        found.notes.append(f"The prompts are from {prompts.path}.")
    if len(entries) == 1 or columns.option:
        for file in (f for e in entries for f in (e.files if isinstance(e, Folder) else [e])):
            reader.all_systems_in(file)
    else:
        for name, entry in zip(_names(entries), entries, strict=True):
            found.outputs[name] = reader.rows(entry, columns, of_prompts=False)
    if len(found.outputs) < 2:
        raise InvalidInputError(
            f"there is nothing to compare in {listed(found.outputs) or 'these files'}; give a file "
            "or folder for each system, or one table with a column that names the system"
        )
    if reader.output_columns:
        found.notes.insert(0, f"The outputs are from {listed(sorted(reader.output_columns))}.")
    return found


def _names(entries: Sequence[File | Folder]) -> list[str]:
    """Files of one name, as in a/out.json and b/out.json, go by where their paths differ."""
    paths = [entry.bare.parts[::-1] for entry in entries]
    for depth in range(max(map(len, paths), default=0)):
        names = [parts[min(depth, len(parts) - 1)] for parts in paths]
        if len(set(names)) == len(names):
            return names
    for names in ([entry.path.name for entry in entries], [str(entry.path) for entry in entries]):
        if len(set(names)) == len(names):
            return names
    raise InvalidInputError("a file or folder is given twice; give each system once")


class _Reader:
    def __init__(self, columns: Columns) -> None:
        self.found = Systems()
        self.output_columns: set[str] = set()
        self._columns = columns
        self._count = 0

    def systems_within(self, folder: Folder) -> list[File | Folder]:
        """Its folders, if it has several, or else its tables. Other files are beside the point."""
        children = folder.children()
        folders = [each for each in children if isinstance(each, Folder)]
        files = [each for each in children if isinstance(each, File)]
        tables = [each for each in files if each.suffix in _TABLES]
        texts = [each for each in files if each.suffix == ".txt"]
        kept: list[File | Folder] = [*folders] if len(folders) > 1 else [*(tables or texts)]
        kept = kept or [*folders]
        if not kept:
            raise InvalidInputError(
                f"{folder.path} holds no tables or folders; give a file or folder for each system"
            )
        kept += [e for e in children if e not in kept and e.bare.name.lower() in _PROMPT_NAMES]
        self._note_ignored([each for each in children if each not in kept])
        return kept

    def prompts(self, entry: File | Folder) -> list[Output]:
        rows = self.rows(entry, Columns(self._columns.id, self._columns.prompt), of_prompts=True)
        return [Output(row.id, row.prompt or row.content, None) for row in rows]

    def all_systems_in(self, file: File) -> None:
        """A row for each output, or a column for each system."""
        with self._table(file, self._columns) as (header, found, records):
            self._columns.check(found, header)
            if found.option and found.output:
                self.output_columns.add(found.output)
                for record in records:
                    if not (option := label_at(record, found.option)):
                        raise InvalidInputError(f"a row has no {shown(found.option)}; fill it in")
                    outputs = self.found.outputs.setdefault(option, [])
                    outputs.append(self._output(file, record, found))
                return
            if found.option:
                raise _no_outputs(header)
            naming = {column_key(name) for name in (found.id, found.prompt, "") if name is not None}
            options = [name for name in header if column_key(name) not in naming]
            if found.output:
                # Its other columns are one system's scores and settings, not further systems.
                self.found.outputs[file.bare.name] = []
                return
            for record in records:
                for option in options:
                    outputs = self.found.outputs.setdefault(option, [])
                    outputs.append(self._output(file, record, replace(found, output=option)))

    def rows(self, entry: File | Folder, columns: Columns, *, of_prompts: bool) -> list[Output]:
        if isinstance(entry, File):
            return self._of_file(entry, columns, of_prompts)
        for suffixes in (MEDIA_SUFFIXES, _TABLES, {file.suffix for file in entry.files}):
            if files := [file for file in entry.files if file.suffix in suffixes]:
                break
        else:
            raise InvalidInputError(f"{entry.path} is empty; leave it out")
        if suffixes is _TABLES:
            # A harness's scores lie beside its samples.
            files = [file for file in files if not file.path.name.startswith("results_")] or files
        used = set(files)
        self._note_ignored([file for file in entry.files if file not in used])
        if suffixes is not _TABLES:
            return [Output(_id_in(entry, file), None, self._whole(file)) for file in files]
        if len(files) == 1:
            return self._of_file(files[0], columns, of_prompts)
        return [
            row._replace(id=f"{_TIME_OF_RUN.sub('', file.bare.name)}/{row.id or position}")
            for file in files
            for position, row in enumerate(self._of_file(file, columns, of_prompts), 1)
        ]

    def _of_file(self, file: File, columns: Columns, of_prompts: bool) -> list[Output]:
        if file.suffix in MEDIA_SUFFIXES:
            raise InvalidInputError(
                f"{file.path} is one image or clip; give a folder of them for each system"
            )
        if file.suffix == ".txt":
            with file.opened() as stream:
                return [self._counted(None, None, line.rstrip("\r\n")) for line in _lines(stream)]
        with self._table(file, columns) as (header, found, records):
            # Outputs need no prompts where those have a file of their own.
            (replace(columns, prompt=None) if self.found.prompts else columns).check(found, header)
            if not (found.output or (of_prompts and found.prompt)):
                raise _no_outputs(header)
            if found.output and not of_prompts:
                self.output_columns.add(found.output)
            return [self._output(file, record, found) for record in records]

    @contextmanager
    def _table(
        self, file: File, columns: Columns
    ) -> Iterator[tuple[Sequence[str], Columns, Iterator[Record]]]:
        with file.opened() as stream:
            try:
                with open_table(stream, columns.is_header, most_bytes=LARGEST_FILE_BYTES) as table:
                    records = (record for _, record in table)
                    first = list(islice(records, ROWS_SEARCHED_FOR_HEADER))
                    if not first:
                        raise NoHeaderError
                    yield table.header, columns.found_in(first), chain(first, records)
            except NoHeaderError as error:
                raise _no_outputs(error.columns) if error.columns else error from None

    def _output(self, file: File, record: Record, found: Columns) -> Output:
        return self._counted(
            label_at(record, found.id) if found.id else None,
            _or_media(file, prompt_at(record, found.prompt)) if found.prompt else None,
            _or_media(file, output_at(record, found.output)) if found.output else None,
        )

    def _whole(self, file: File) -> str | File:
        self._counted(None, None, None)
        if file.suffix in MEDIA_SUFFIXES:
            return file
        with file.opened() as stream:
            return "".join(_lines(stream)).rstrip("\r\n")

    def _counted(
        self, id_: str | None, prompt: str | File | None, content: str | File | None
    ) -> Output:
        self._count += 1
        if self._count > MOST_CONTENTS:
            raise InvalidInputError(f"there are over {MOST_CONTENTS:,} outputs; use fewer items")
        return Output(id_, prompt, content)

    def _note_ignored(self, entries: Sequence[File | Folder]) -> None:
        if entries:
            more = f" and {len(entries) - 1:,} more" * (len(entries) > 1)
            self.found.notes.append(f"Not read: {entries[0].path}{more}.")


def _lines(stream: IO[bytes]) -> Iterator[str]:
    text = Text(unpacked(stream.read, LARGEST_FILE_BYTES), None)
    if "\0" in text.head:
        raise InvalidInputError("this is neither text, nor an image or a clip that raters can open")
    return (line.removeprefix("\ufeff") for line in text.lines())


def _id_in(folder: Folder, file: File) -> str:
    return file.bare.relative_to(folder.path).as_posix()


def _or_media(table: File, text: str | None) -> str | File | None:
    """A cell may name an image or a clip that lies beside its table."""
    if text and not table.stream and os.path.splitext(text)[1].lower() in MEDIA_SUFFIXES:
        path = Path(table.path.parent, text)
        return File(path) if os.path.isfile(path) else text
    return text


def _no_outputs(header: Iterable[str]) -> InvalidInputError:
    return InvalidInputError(
        f"none of the columns {listed(header)} is known to hold outputs",
        "name the one that does with {output_column}",
    )
