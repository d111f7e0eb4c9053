"""The trials finished so far: a file for each algorithm, and a line of JSON for each trial."""

from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from .figures import ALGORITHMS, MULTIPLES
from .trials import Result, Task

_RESULT = TypeAdapter(Result)


class Journal:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def read(self) -> dict[Task, Result]:
        """A line that an interruption tore is passed over, so its trial runs again."""
        results = {}
        for path in filter(Path.exists, map(self._path, ALGORITHMS)):
            for line in path.read_bytes().splitlines():
                with suppress(ValidationError):
                    result = _RESULT.validate_json(line)
                    if len(result.correct) == len(MULTIPLES):
                        results[result.task] = result
        return results

    def append(self, result: Result) -> None:
        with self._path(result.task.series.algorithm).open("ab") as file:
            # The line break comes first, to part this line from a torn one.
            file.write(b"\n" * (file.tell() > 0) + _RESULT.dump_json(result))

    def _path(self, algorithm: str) -> Path:
        return self._folder / f"{algorithm}.jsonl"
