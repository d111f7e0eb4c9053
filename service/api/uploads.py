"""Receives a file that is a request's whole body, on disk and not in memory."""

import errno
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from .openapi import refusal

_NO_ROOM = "the server has no room for this file; free some space in its temporary folder"


class Uploads(NamedTuple):
    most_bytes: int
    too_large: str

    @property
    def errors(self) -> dict[int | str, dict[str, Any]]:
        return {
            413: refusal(413, "The file is too large.", self.too_large),
            507: refusal(507, "The server's temporary folder is full.", _NO_ROOM),
        }

    def check_headers(self, request: Request) -> None:
        declared = request.headers.get("content-length", "")
        self._check_size(float(declared) if declared.isdecimal() else 0)
        if request.headers.get("content-type", "").lower().startswith("multipart/"):
            raise HTTPException(
                422, "body: send the file itself, as `curl --data-binary @FILE` does"
            )

    @asynccontextmanager
    async def receiving(self, request: Request) -> AsyncIterator[IO[bytes]]:
        try:
            with TemporaryFile() as file:
                async for chunk in request.stream():
                    self._check_size(file.tell() + len(chunk))
                    await run_in_threadpool(file.write, chunk)
                yield file
        except ClientDisconnect:
            raise HTTPException(422, "body: it was cut short; send the file again") from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise HTTPException(507, _NO_ROOM) from error
            raise

    def _check_size(self, size: float) -> None:
        if size > self.most_bytes:
            raise HTTPException(413, self.too_large)
