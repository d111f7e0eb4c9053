"""The time and the peak memory of `psne analyze`, at 100,000 rows and at a million. Linux only."""

import gzip
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from .shared import print_header, print_row

SIZES = (100_000, 1_000_000)
_COLUMNS = ("left", "right", "winner", "rater")


def votes(count: int, options: int = 30) -> Iterator[tuple[str, ...]]:
    """Made up, with a rater for every ten votes, so that remembering raters would show."""
    random = Random(0)
    for number in range(count):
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


def _analyze(path: Path, rows: int) -> tuple[float, float]:
    """Seconds of processor time, and megabytes."""
    command = [sys.executable, "-m", "psne_service", "analyze", path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert json.load(process.stdout)["rows"]["used"] == rows
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main() -> None:
    print_header("format", "seconds, start-up aside", "ratio", "peak MB", "ratio")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "votes"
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


if __name__ == "__main__":
    main()
