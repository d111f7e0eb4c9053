"""Scratch databases, and servers of our own on loopback."""

import re
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import create_engine, make_url


class Server(NamedTuple):
    port: int
    pid: int

    def peak_megabytes(self) -> float:
        """Linux only."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1000


@contextmanager
def scratch_database(postgres: str | None) -> Iterator[str]:
    """The SQLAlchemy URL of an empty database: on that PostgreSQL server, or else in SQLite."""
    if postgres is None:
        # In the checkout, since a temporary folder may be in memory, where a sync costs nothing.
        Path("build").mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=Path("build").absolute()) as folder:
            yield f"sqlite:///{folder}/scratch.db"
        return
    url = make_url(postgres).set(drivername="postgresql+psycopg")
    name = f"psne_benchmark_{secrets.token_hex(4)}"
    with create_engine(url, isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def serving(*arguments: str) -> Iterator[Server]:
    command = [sys.executable, "-m", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            (port,) = re.findall(r"http://127\.0\.0\.1:(\d+)", process.stdout.readline())
            yield Server(int(port), process.pid)
        finally:
            process.terminate()
