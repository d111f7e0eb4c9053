"""The time and the peak memory of `psne analyze`, at 100,000 rows and at a million. Linux only.

It is set beside evalica's command line, which the `benchmark` extra installs.
"""

import gzip
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from .shared import print_header, print_row

SIZES = (100_000, 1_000_000)
_COLUMNS = ("left", "right", "winner", "rater")


def votes(rows: int, options: int = 30) -> Iterator[tuple[str, ...]]:
    """Made up, with a rater for every ten votes, so that remembering raters would show."""
    random = Random(0)
    for number in range(rows):
        left, right = random.sample(range(options), 2)
        winner = random.choices(("left", "right", "tie"), (left + 5, right + 5, 5))[0]
        yield f"model-{left}", f"model-{right}", winner, f"rater-{number // 10}"


def csv_lines(rows: Iterator[tuple[str, ...]], delimiter: str = ",") -> Iterator[str]:
    yield delimiter.join(_COLUMNS) + "\n"
    yield from (delimiter.join(row) + "\n" for row in rows)


def _json_lines(rows: Iterator[tuple[str, ...]]) -> Iterator[str]:
    return (json.dumps(dict(zip(_COLUMNS, row, strict=True))) + "\n" for row in rows)


def _json_list(rows: Iterator[tuple[str, ...]]) -> Iterator[str]:
    yield from ("[,"[bool(k)] + line.strip() for k, line in enumerate(_json_lines(rows)))
    yield "]"


_FORMATS = {
    "CSV": (open, "utf-8", csv_lines),
    "TSV in UTF-16": (open, "utf-16", lambda rows: csv_lines(rows, "\t")),
    "gzipped CSV": (gzip.open, "utf-8", csv_lines),
    "JSON Lines": (open, "utf-8", _json_lines),
    "JSON": (open, "utf-8", _json_list),
}


def _run(*arguments: object) -> tuple[bytes, float, float]:
    """A module's output, its seconds of processor time, and its megabytes."""
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def _analyze(path: Path, rows: int) -> tuple[float, float]:
    output, seconds, megabytes = _run("psne_service", "analyze", path, "--json")
    assert json.loads(output)["rows"]["used"] == rows
    return seconds, megabytes


def _with_spare_columns(row: tuple[str, ...], k: int) -> tuple[str, ...]:
    """A browser, a language, the seconds taken, a session and a time."""
    browser, language = ("chrome", "safari", "firefox")[k % 3], ("en", "de", "fi", "ja")[k % 7 % 4]
    return *row[:3], browser, language, str(k * k % 61), f"s{k // 20}", str(1_800_000_000 + k)


def _beside_evalica(path: Path) -> None:
    """Whole commands, taken in turns."""
    print_header("a million votes, with", "seconds", "evalica's", "ratio", "peak MB", "evalica's")
    shapes = {
        "no other column": (_COLUMNS[:3], lambda row, k: row[:3]),
        "100,000 raters": (_COLUMNS, lambda row, k: row),
        "a new item for each": ((*_COLUMNS[:3], "item"), lambda row, k: (*row[:3], f"item-{k}")),
        "five spare columns": ((*_COLUMNS[:3], "a", "b", "c", "d", "e"), _with_spare_columns),
    }
    for name, (columns, shaped) in shapes.items():
        rows = chain([columns], map(shaped, votes(SIZES[-1]), count()))
        with open(path, "w") as file:
            file.writelines(",".join(row) + "\n" for row in rows)
        command = "evalica", "-i", path, "pairwise", "bradley-terry"
        turns = [(_analyze(path, SIZES[-1]), _run(*command)[1:]) for _ in range(3)]
        (ours, our_peak), (theirs, their_peak) = map(min, zip(*turns, strict=True))
        times = f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"
        print_row(name, *times, f"{our_peak:.0f}", f"{their_peak:.0f}")


def _by_format(path: Path) -> None:
    print_header("format", "seconds, start-up aside", "ratio", "peak MB", "ratio")
    for name, (opened, encoding, lines) in _FORMATS.items():
        measured = []
        for rows in (1000, *SIZES):
            with opened(path, "wt", encoding=encoding) as file:
                file.writelines(lines(votes(rows)))
            measured.append(min(_analyze(path, rows) for _ in range(3)))
        (start_up, _), (few, small), (many, large) = measured
        few, many = few - start_up, many - start_up
        times = f"{few:.2f} and {many:.1f}", f"{many / few:.1f}"
        print_row(name, *times, f"{small:.0f} and {large:.0f}", f"{large / small:.2f}")


def main() -> None:
    with TemporaryDirectory() as folder:
        _beside_evalica(Path(folder) / "votes")
        print()
        _by_format(Path(folder) / "votes")


if __name__ == "__main__":
    main()
