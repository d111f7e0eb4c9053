"""The temporary folder through which a server's workers sum their metrics.

Each counts in files there, mapped into its memory. Systems clean their temporary folders, and a
worker then goes on counting in a file that has lost its name. So the parent holds every file open,
and keeps publishing a copy of any that was removed.
"""

import atexit
import logging
import os
import shutil
import time
from pathlib import Path
from tempfile import mkdtemp
from threading import Event, Thread
from typing import BinaryIO

from prometheus_client.metrics_core import Metric
from prometheus_client.multiprocess import MultiProcessCollector

logger = logging.getLogger(__name__)

# prometheus_client reads it on import.
_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
# Written last, so a folder that has it is whole.
_READY_FILE = "whole"
_ROUND_SECONDS = 0.25
_ROUNDS_WAITED = 12


def share_with_workers() -> None:
    """Call it before they start. A dead worker's file stays, so that no counter falls."""
    keeper = _Keeper(Path(mkdtemp(prefix="psne-metrics-")))
    os.environ[_VARIABLE] = str(keeper.folder)
    keeper.start()
    atexit.register(keeper.finish)


def counts_of_all_workers() -> list[Metric] | None:
    """None in a server of one process."""
    if _VARIABLE not in os.environ:
        return None
    for _ in range(_ROUNDS_WAITED):
        if Path(os.environ[_VARIABLE], _READY_FILE).exists():
            break
        time.sleep(_ROUND_SECONDS)
    return list(MultiProcessCollector(None).collect())  # type: ignore[no-untyped-call]


class _Keeper(Thread):
    def __init__(self, folder: Path) -> None:
        super().__init__(daemon=True)
        self.folder = folder
        self._owner = folder.stat().st_uid
        self._held: dict[Path, BinaryIO] = {}
        self._finished = Event()
        self._restore()

    def run(self) -> None:
        has_failed = False
        while not self._finished.wait(_ROUND_SECONDS):
            try:
                self._restore()
            except OSError as error:
                if not has_failed:
                    logger.error("The folder of metrics cannot be restored: %s", error)
                has_failed = True

    def finish(self) -> None:
        self._finished.set()
        self.join()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _restore(self) -> None:
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        if self.folder.lstat().st_uid != self._owner:
            raise PermissionError(f"another user has made {self.folder}")
        for path in set(self.folder.glob("*.db")) - self._held.keys():
            self._held[path] = path.open("rb", buffering=0)
        for path, file in self._held.items():
            if not os.fstat(file.fileno()).st_nlink:
                file.seek(0)
                (copy := path.with_suffix(".copy")).write_bytes(file.read())
                copy.replace(path)
        (self.folder / _READY_FILE).touch()
