"""Sends calls, with retries: the only place where the clients touch the network."""

import asyncio
import time
from collections.abc import Mapping
from typing import Any

import httpx

from ..errors import InvalidInputError, PsneError
from .calls import Call, ReplyT
from .retries import Attempt, Retries, is_temporary

DEFAULT_URL = "http://127.0.0.1:8000"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def http_options(url: str, timeout: float, headers: Mapping[str, str] | None) -> dict[str, Any]:
    try:
        base = httpx.URL(url)
    except httpx.InvalidURL:
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host or (base.port or 0) >= 2**16:
        raise InvalidInputError(f"url: give the server's full address, such as {DEFAULT_URL}")
    return {
        "base_url": base,
        "timeout": timeout,
        "headers": {"content-type": "application/json", **(headers or {})},
        # A proxy from the environment would reach its own loopback, not ours.
        "trust_env": base.host not in _LOOPBACK,
    }


class Connection:
    def __init__(self, http: httpx.Client, retry_seconds: float) -> None:
        self.http = http
        self._retry_seconds = retry_seconds

    def send(self, call: Call[ReplyT], *, retry: bool = True) -> ReplyT:
        retries = _retries(self.http, call, self._retry_seconds if retry else 0)
        while True:
            attempt: Attempt
            try:
                attempt = self.http.request(call.method, call.path, content=call.body)
            except httpx.RequestError as error:
                attempt = error
            if isinstance(attempt, httpx.Response) and not is_temporary(attempt):
                return call.read(attempt)
            time.sleep(retries.pause_after(attempt))


class AsyncConnection:
    def __init__(self, http: httpx.AsyncClient, retry_seconds: float) -> None:
        self.http = http
        self._retry_seconds = retry_seconds

    async def send(self, call: Call[ReplyT], *, retry: bool = True) -> ReplyT:
        retries = _retries(self.http, call, self._retry_seconds if retry else 0)
        while True:
            attempt: Attempt
            try:
                attempt = await self.http.request(call.method, call.path, content=call.body)
            except httpx.RequestError as error:
                attempt = error
            if isinstance(attempt, httpx.Response) and not is_temporary(attempt):
                return call.read(attempt)
            await asyncio.sleep(retries.pause_after(attempt))


def _retries(http: httpx.Client | httpx.AsyncClient, call: Call[Any], seconds: float) -> Retries:
    if http.is_closed:
        raise PsneError("this client is closed; make a new one")
    return Retries(http.base_url, seconds, call.takes_leases)
