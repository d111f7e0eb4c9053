"""When to send a call again, and how long to wait first.

Every call is safe to repeat: the server counts an outcome once, however often it is told. A
repeated ask can cost time, because the queries of a lost reply stay leased until they expire.
"""

import logging
import random
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from .errors import ServerUnavailableError

logger = logging.getLogger("psne")

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0
_TURNED_AWAY = (429, 503)
_TEMPORARY = (*_TURNED_AWAY, 502, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
# Its own generator, so that a retry never disturbs the caller's seeded `random`.
_jitter = random.SystemRandom()

Attempt = httpx.Response | httpx.RequestError


def is_temporary(response: httpx.Response) -> bool:
    return response.status_code in _TEMPORARY


class Retries:
    """The failed attempts of one call."""

    def __init__(self, server: httpx.URL, seconds: float, takes_leases: bool) -> None:
        self._server = server.copy_with(userinfo=b"")
        self._seconds = seconds
        self._deadline: float | None = None
        self._takes_leases = takes_leases
        self._backoff = _FIRST_PAUSE_SECONDS

    def pause_after(self, failure: Attempt) -> float:
        """The seconds to wait. Raises `ServerUnavailableError` once the time is up."""
        is_first = self._deadline is None
        if self._deadline is None:
            self._deadline = time.monotonic() + self._seconds
        left = self._deadline - time.monotonic()
        asked = _retry_after(failure)
        trouble = f"no answer from {self._server} ({_describe(failure)})"
        if left <= asked:
            raise ServerUnavailableError(
                f"{trouble}; check the URL, and that `psne serve` is running"
            ) from (failure if isinstance(failure, Exception) else None)
        if is_first:
            logger.warning("psne: %s; retrying for up to %g s", trouble, self._seconds)
        if self._takes_leases and _may_have_been_served(failure):
            logger.warning("psne: if that request took queries, they stay leased until they expire")
        pause = self._backoff * _jitter.uniform(0.5, 1)
        self._backoff = min(2 * self._backoff, _LONGEST_PAUSE_SECONDS)
        return min(max(pause, asked), left)


def _may_have_been_served(failure: Attempt) -> bool:
    if isinstance(failure, httpx.Response):
        return failure.status_code not in _TURNED_AWAY
    return not isinstance(failure, _NEVER_SENT)


def _describe(failure: Attempt) -> str:
    if isinstance(failure, httpx.Response):
        return f"HTTP {failure.status_code}"
    return str(failure) or type(failure).__name__


def _retry_after(failure: Attempt) -> float:
    """The header holds either seconds or a date."""
    if isinstance(failure, httpx.Response):
        header = failure.headers.get("retry-after", "")
        if header.isdecimal():
            return float(header)
        with suppress(ValueError):
            return max(parsedate_to_datetime(header).timestamp() - time.time(), 0.0)
    return 0.0
