"""What both examples need around them: options, a server, and a check of the verdict."""

import argparse
import os
import re
import secrets
import shutil
import subprocess
import sys
import sysconfig
from contextlib import contextmanager
from tempfile import TemporaryDirectory

PSNE = shutil.which("psne", path=sysconfig.get_path("scripts")) or "psne"


def run(example, name):
    """`example(url, name, seed)` returns the final status, and the answer that is true."""
    parser = argparse.ArgumentParser(prog=f"python -m examples.{name}")
    parser.add_argument("--url", help="your own server, in place of a temporary one")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print(f"Everything here is simulated. Repeat this run with --seed {options.seed}.")

    with server(options.url) as url:
        status, truth = example(url, f"{name}-{secrets.token_hex(3)}", options.seed)

    print(f"\n{status.message}")
    if status.state != "identified" or str(status.answer) != truth:
        sys.exit(f"That is false: the truth is {truth}. The chance of this is at most delta.")
    print(f"That is right: the simulation's truth is {truth}.")


@contextmanager
def server(url):
    """Yields `url`, or else that of a temporary server on a free loopback port."""
    if url:
        yield url
        return
    with TemporaryDirectory() as folder:
        command = [PSNE, "serve", "--host=127.0.0.1", "--port=0", f"--database={folder}/psne.db"]
        quiet = os.environ | {"PSNE_LOG_LEVEL": "warning"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=quiet) as process:
            try:
                found = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
                yield found[0] if found else sys.exit("The server did not start.")
            finally:
                process.terminate()
