"""Sends calls, with retries: the only place where the clients touch the network."""

import asyncio
import os
import re
import time
from collections.abc import Mapping
from contextlib import aclosing, closing
from typing import IO, Any

import httpx

from ..errors import InvalidInputError, PsneError
from ..paths import Upload
from .calls import Call, ReplyT
from .retries import Attempt, Retries, is_temporary

DEFAULT_URL = "http://127.0.0.1:8000"
LOOPBACK = ("localhost", "127.0.0.1", "::1")
# Giving up on a slow call would only make the server start the same work again.
_SLOW_CALL_SECONDS = 3600


def http_options(
    url: str, api_key: str | None, timeout: float, headers: Mapping[str, str] | None
) -> dict[str, Any]:
    try:
        base = httpx.URL(url)
    except httpx.InvalidURL:
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host or (base.port or 0) >= 2**16:
        raise InvalidInputError(f"url: give the server's full address, such as {DEFAULT_URL}")
    sent = httpx.Headers({"content-type": "application/json", **_authorization(api_key)})
    sent.update(headers)
    options = {
        "base_url": base,
        "timeout": timeout,
        "headers": sent,
        # A proxy from the environment would reach its own loopback, not ours.
        "trust_env": base.host not in LOOPBACK,
    }
    if base.host in LOOPBACK and base.scheme == "https":
        # The environment still says whom to trust, in SSL_CERT_FILE or SSL_CERT_DIR.
        options["verify"] = httpx.create_ssl_context(trust_env=True)
    return options


def _authorization(api_key: str | None) -> dict[str, str]:
    key = os.environ.get("PSNE_API_KEY", "") if api_key is None else api_key
    # Checked here, because the HTTP library's complaint about a bad header would quote the key.
    if not (isinstance(key, str) and re.fullmatch("[!-~]*", key.strip())):
        raise InvalidInputError(
            "api_key or PSNE_API_KEY: this is not a key; give the one line that was printed "
            "when the key was created"
        )
    return {"authorization": f"Bearer {key.strip()}"} if key.strip() else {}


class Connection:
    def __init__(self, http: httpx.Client, retry_seconds: float) -> None:
        self.http = http
        self._retry_seconds = retry_seconds

    def send(self, call: Call[ReplyT], *, retry: bool = True) -> ReplyT:
        retries = _retries(self.http, self._retry_seconds if retry else 0)
        while True:
            attempt: Attempt
            try:
                attempt = self._attempt(call)
            except httpx.RequestError as error:
                attempt = error
            if isinstance(attempt, httpx.Response) and not is_temporary(attempt):
                return call.read(attempt)
            time.sleep(retries.pause_after(attempt))

    def _attempt(self, call: Call[Any]) -> httpx.Response:
        body = call.body.chunks() if isinstance(call.body, Upload) else call.body
        with closing(self.http.send(_request(self.http, call, body), stream=True)) as response:
            if file := _destination(call, response):
                for chunk in response.iter_bytes():
                    file.write(chunk)
            else:
                response.read()
        return response


class AsyncConnection:
    def __init__(self, http: httpx.AsyncClient, retry_seconds: float) -> None:
        self.http = http
        self._retry_seconds = retry_seconds

    async def send(self, call: Call[ReplyT], *, retry: bool = True) -> ReplyT:
        retries = _retries(self.http, self._retry_seconds if retry else 0)
        while True:
            attempt: Attempt
            try:
                attempt = await self._attempt(call)
            except httpx.RequestError as error:
                attempt = error
            if isinstance(attempt, httpx.Response) and not is_temporary(attempt):
                return call.read(attempt)
            await asyncio.sleep(retries.pause_after(attempt))

    async def _attempt(self, call: Call[Any]) -> httpx.Response:
        body = call.body.async_chunks() if isinstance(call.body, Upload) else call.body
        request = _request(self.http, call, body)
        async with aclosing(await self.http.send(request, stream=True)) as response:
            if file := _destination(call, response):
                async for chunk in response.aiter_bytes():
                    await asyncio.to_thread(file.write, chunk)
            else:
                await response.aread()
        return response


def _request(http: httpx.Client | httpx.AsyncClient, call: Call[Any], body: Any) -> httpx.Request:
    timeout = http.timeout
    if call.is_slow and timeout.read is not None:
        timeout = httpx.Timeout(max(timeout.read, _SLOW_CALL_SECONDS), connect=timeout.connect)
    return http.build_request(
        call.method, call.path, content=body, headers=call.headers, timeout=timeout
    )


def _destination(call: Call[Any], response: httpx.Response) -> IO[bytes] | None:
    """The file for this reply's body, rid of what an earlier attempt wrote."""
    if call.into is None or not response.is_success:
        return None
    call.into.seek(0)
    call.into.truncate()
    return call.into


def _retries(http: httpx.Client | httpx.AsyncClient, seconds: float) -> Retries:
    if http.is_closed:
        raise PsneError("this client is closed; make a new one")
    return Retries(http.base_url, seconds)
