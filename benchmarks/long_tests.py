"""A test of the most arms over 1,000 periods, against an earlier revision. It needs git, and Linux.

Each request is timed on a server that has just started, or just done the one before. Meanwhile a
second client reads the split, and asks another experiment for queries.
"""

import argparse
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from psne.designs.traffic.limits import MOST_ARMS

from .service.servers import scratch_database, serving
from .shared import print_header, print_row

ALL = "/v1/experiments"
ARMS = [f"arm {k}" for k in range(MOST_ARMS)]
PERIODS, _PERIODS_AT_ONCE = 1000, 100
_MEMORY = "peak megabytes"


def period(day: int, seed: int = 0) -> dict[str, Any]:
    rng = np.random.default_rng([day, seed])
    counts = rng.poisson(1000, len(ARMS))
    sums = rng.binomial(counts, np.linspace(0.05, 0.045, len(ARMS)))
    each = zip(ARMS, counts.tolist(), sums.tolist(), strict=True)
    totals = [{"option": arm, "count": count, "sum": total} for arm, count, total in each]
    return {"period": str(date(2027, 1, 1) + timedelta(day)), "totals": totals}


@contextmanager
def checkout(revision: str) -> Iterator[Path]:
    """Python looks in the working folder first, so the packages get their installed names there."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", revision])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for package in ("service", "migrations"):
            Path(folder, package).rename(Path(folder, f"psne_{package}"))
        yield Path(folder)


@contextmanager
def started(source: Path, database: str) -> Iterator[tuple[httpx.Client, Any]]:
    arguments = "psne_service", "serve", "--database", database, "--port", "0"
    with (
        chdir(source),
        serving(*arguments) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{server.port}", timeout=600) as http,
    ):
        yield http, server


@contextmanager
def bystander(http: httpx.Client) -> Iterator[dict[str, float]]:
    """Yields the longest wait for each of its two requests, and how many were refused."""
    seen, stop = {"split": 0.0, "other": 0.0, "refused": 0.0}, threading.Event()

    def repeat(name: str, method: str, path: str, body: object) -> None:
        while not stop.wait(0.2):
            start = time.perf_counter()
            seen["refused"] += http.request(method, path, json=body).is_error
            seen[name] = max(seen[name], time.perf_counter() - start)

    requests = (
        ("split", "GET", f"{ALL}/long/split", None),
        ("other", "POST", f"{ALL}/other/queries", {"count": 1}),
    )
    threads = [threading.Thread(target=repeat, args=each) for each in requests]
    for thread in threads:
        thread.start()
    try:
        yield seen
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def measure(source: Path, postgres: str | None) -> dict[str, tuple[float, str]]:
    """The seconds of each request, with its fate and the bystander's, and the peak memory."""
    found = {}
    with scratch_database(postgres) as database:
        with started(source, database) as (http, _):
            settings = {"kind": "arms", "options": ARMS, "periods": True, "control": ARMS[70]}
            http.post(ALL, json={"name": "long", **settings}).raise_for_status()
            http.post(ALL, json={"name": "other", "kind": "duel", "options": ["a", "b"]})
            for first in range(0, PERIODS, _PERIODS_AT_ONCE):
                periods = [period(first + k) for k in range(_PERIODS_AT_ONCE)]
                http.post(f"{ALL}/long/periods", json={"periods": periods}).raise_for_status()
        restated = {"periods": [period(PERIODS // 2, seed=1)], "replace": True}
        with started(source, database) as (http, server):
            for name, method, path, body in (
                ("first status", "GET", f"{ALL}/long", None),
                ("page", "GET", "/experiments/long", None),
                ("restatement", "POST", f"{ALL}/long/periods", restated),
            ):
                with bystander(http) as seen:
                    start = time.perf_counter()
                    code = http.request(method, path, json=body).status_code
                    seconds = time.perf_counter() - start
                waits = "split {split:.2f} s, other {other:.2f} s, {refused:.0f} refused"
                found[name] = seconds, f"{code}; {waits.format(**seen)}"
            return found | {_MEMORY: (server.peak_megabytes(), "")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="c709843", help="the earlier revision")
    parser.add_argument("--postgres", help="the URL of a server, in place of SQLite")
    options = parser.parse_args()
    now = measure(Path.cwd(), options.postgres)
    with checkout(options.against) as source:
        before = measure(source, options.postgres)
    print_header("seconds", "now", "before", "ratio", "meanwhile, now", "meanwhile, before")
    for name, (ours, note) in now.items():
        theirs, old_note = before[name]
        print_row(name, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.3f}", note, old_note)


if __name__ == "__main__":
    main()
