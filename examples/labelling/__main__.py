"""Which style of reply do raters prefer? Queries go out in files, and come back hours later."""

import random
import subprocess
from tempfile import TemporaryDirectory

import psne

from ..harness import PSNE, run
from .raters import APPEAL, STYLES, TICKETS, fill_in

BATCH = 150
# Well above the raters' longest delay, so that no query expires while they have it.
LEASE_HOURS = 72


def label(url, name, seed):
    with psne.Client(url) as client, TemporaryDirectory() as folder:
        study = client.duel(name, options=list(STYLES), lease_seconds=LEASE_HOURS * 3600, seed=seed)
        study.set_items(
            {"prompt": ticket, "contents": {s: text.format(fix=fix) for s, text in STYLES.items()}}
            for ticket, fix in TICKETS.items()
        )

        def command(*words):
            print("$ psne", *words)
            subprocess.run([PSNE, *words, "--url", url], cwd=folder, check=True)

        rng, hour, batch = random.Random(seed), 0, 0
        while study.status().state == "running":
            batch += 1
            queries, answers = f"queries-{batch}.csv", f"answers-{batch}.csv"
            print(f"\nSimulated hour {hour}: batch {batch} goes out.")
            command("ask", name, f"--count={BATCH}", f"--out={queries}")
            hour += fill_in(f"{folder}/{queries}", f"{folder}/{answers}", rng)
            print(f"\nSimulated hour {hour}: batch {batch} comes back.")
            command("tell", name, answers)
        return study.status(), max(APPEAL, key=APPEAL.get)


if __name__ == "__main__":
    run(label, "labelling")
